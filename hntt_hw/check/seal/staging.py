"""Converts a file, without changing its samples, to a format that can hold a seal."""

from pathlib import Path

from ...mark.rewriting import notes_on
from ...media import writers
from ...media.readers import open_media
from ...media.readers.still import Still
from ...media.recording import Recording
from ...media.writers.tiff import is_imagej_stack
from ...support.errors import InputError
from .checking import format_of

_SUFFIXES = {
    ".png": "png",
    ".tif": "tif",
    ".tiff": "tif",
    ".webp": "webp",
    ".dng": "dng",
    ".mov": "mov",
    ".mp4": "mp4",
}
_VIDEO = ("mov", "mp4")
_EXTRA_PAGE = (
    "C2PA adds a last page with no picture to a TIFF of several pages, and some programs stop at it; "
    "--sidecar leaves the file as it is"
)
_FFV1 = "some players do not take FFV1 in .{}; --sidecar leaves the file as it is"


def format_for(target: Path) -> str:
    """Return the format that an output's suffix asks for, or raise `InputError` if it cannot hold a seal."""
    if (format := _SUFFIXES.get(target.suffix.lower())) is None:
        raise InputError(
            f"{target}: C2PA cannot be put into this format; use .png, .tif, .webp, .dng, .mov or .mp4, or --sidecar"
        )
    return format


def _still(reader: Still, copy: Path, target: Path, format: str) -> tuple[Path, list[str]]:
    pages = list(reader.pages())
    notes = [_EXTRA_PAGE] if format == "tif" and len(pages) > 1 else []
    # ImageJ reads a compressed stack by its directories, and gives up at C2PA's. A plain one is the larger file.
    is_packed_stack = is_imagej_stack(pages) and copy.stat().st_size < sum(
        page.pixels.nbytes for page in pages
    )
    if format_of(reader.source) == format and not is_packed_stack:
        return copy, notes
    writers.store_image(target, format, pages)
    return target, notes_on(list(reader.items), format) + notes


def stage(copy: Path, name: str, format: str) -> tuple[Path, list[str]]:
    """Return a file in `format` with the same samples as `copy`, and notes for the user on the conversion.

    The result is `copy` itself if nothing needs converting. `name` is what error messages call the input.
    """
    target = copy.with_name(f"converted.{format}")
    with open_media(copy) as reader:
        if format != "tif" and format_of(reader.source) == format:
            return copy, []
        if format_of(reader.source) == "dng":
            raise InputError(f"{name} is a DNG, so it must be sealed as .dng, or with --sidecar")
        if isinstance(reader, Still) and format not in _VIDEO:
            return _still(reader, copy, target, format)
        if not isinstance(reader, Recording) or format not in _VIDEO:
            formats = ".mov or .mp4" if reader.is_video else ".png, .tif or .webp"
            raise InputError(f"{name} must be sealed as {formats}, or with --sidecar")
        from ...media.writers import quicktime  # loads FFmpeg

        return target, [*quicktime.write(target, format, reader), _FFV1.format(format)]
