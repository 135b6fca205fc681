"""Image files: which reader takes which, and which outputs lose nothing."""

import re
import struct
from pathlib import Path

from ..errors import InputError
from ..outputs import atomic
from . import pillow, png, tiff, vips
from .exif import make_upright, resolution
from .page import Page, check_size
from .truncation import refuse_truncated

SUFFIXES = (".png", ".tif", ".tiff", ".webp")

#: Formats by their first bytes. libvips reads those in lower case, and Pillow the rest.
_MAGIC = {
    "png": re.escape(png.SIGNATURE),
    "jpeg": rb"\xff\xd8\xff",
    "tiff": rb"II[*+]\0|MM\0[*+]",
    "webp": rb"RIFF....WEBP",
    "gif": rb"GIF8[79]a",
    "heif": rb"....ftyp(avif|heic|heix|mif1)",
    "BMP": rb"BM....\0\0\0\0",
    "PPM": rb"P[1-6]\s",
    "JPEG2000": rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "QOI": rb"qoif",
}


def kind_of(path: Path) -> str | None:
    """The image format of a file, whatever its name, or None if it is not an image."""
    try:
        with path.open("rb") as file:
            start = file.read(16)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if not start:
        raise InputError(f"{path} is empty")
    if path.suffix.lower() in (".mjpeg", ".mjpg"):  # JPEG files end to end
        return None
    found = next((kind for kind, magic in _MAGIC.items() if re.match(magic, start, re.DOTALL)), None)
    return found or ("TGA" if path.suffix.lower() == ".tga" else None)


def _read_with_vips(path: Path, kind: str) -> list[Page]:
    directories = tiff.read_directories(path) if kind == "tiff" else None
    if directories and all(bits == 12 for _, bits in directories):
        pages = [pillow.read(path, "TIFF", index) for index in range(len(directories))]
        for page, (exif, _) in zip(pages, directories, strict=True):
            page.pixels, page.exif = page.pixels << 4 | page.pixels >> 8, exif
        return pages

    first = vips.open_page(path, kind)
    check_size(path, first.width * first.height)
    count = len(directories) if directories else first.get_n_pages()
    sizes = (vips.open_page(path, kind, index) if directories else first for index in range(count))
    check_size(path, sum(image.width * image.height for image in sizes))
    chunks = png.read_chunks(path) if kind == "png" else None
    refuse_truncated(path)
    if kind == "jpeg":
        pillow.refuse_multi_picture(path)

    pages = []
    for index in range(count):
        image = vips.open_page(path, kind, index) if index else first
        page, orientation = vips.decode(image, path), None
        if chunks is not None:
            png.apply_chunks(page, chunks)
        if directories:
            page.exif = directories[index][0]
        if kind in ("tiff", "heif"):  # libvips has turned a HEIF picture already, and says 1
            orientation = image.get("orientation") if image.get_typeof("orientation") else 1
        if kind in ("webp", "heif"):
            page.dpi = resolution(page.exif)
        make_upright(page, orientation)
        pages.append(page)
    return pages


def read_image(path: Path) -> list[Page]:
    """Every page of an image file, upright, with palettes and samples under 8 bits expanded."""
    kind = kind_of(path)
    if kind is None:
        raise InputError(
            f"{path} is not an image in a known format; for a video, the output must be .mkv or .y4m"
        )
    try:
        return _read_with_vips(path, kind) if kind.islower() else [pillow.read(path, kind)]
    except InputError:
        raise
    except (vips.Error, OSError, ValueError, SyntaxError, IndexError, struct.error) as error:
        cause = (getattr(error, "detail", "") or str(error)).strip().partition("\n")[0]
        raise InputError(
            f"cannot decode {path}, which is truncated, damaged or unsupported ({cause})"
        ) from error


def check_holds(path: Path, pages: list[Page]) -> None:
    """Refuse an output format that would lose some of `pages`."""
    suffix = path.suffix.lower()
    if suffix in (".tif", ".tiff"):
        return
    page, name = pages[0], "PNG" if suffix == ".png" else "WebP"
    if len(pages) > 1:
        raise InputError(
            f"the input has {len(pages)} pages or frames, and {name} would keep one; write a .tif file"
        )
    if page.cmyk:
        raise InputError(f"{name} cannot hold CMYK planes; write a .tif file")
    if suffix == ".webp":
        losses = {
            "16-bit samples": page.pixels.itemsize > 1,
            "sides over 16383 pixels": max(page.pixels.shape[:2]) > 16383,
            "a grey ICC profile": page.pixels.shape[2] < 3 and page.icc is not None,
        }
        for loss, applies in losses.items():
            if applies:
                raise InputError(f"WebP cannot hold {loss}; write a .png or .tif file")


def write_image(path: Path, pages: list[Page]) -> None:
    """Write `pages` atomically, in the format that the suffix names."""
    check_suffix(path, SUFFIXES)
    check_holds(path, pages)
    with atomic(path) as scratch:
        if path.suffix.lower() == ".png":
            png.write_with_metadata(scratch, vips.encode_png(pages[0].pixels), pages[0])
        elif path.suffix.lower() == ".webp":
            pillow.write_webp(scratch, pages[0])
        else:
            tiff.write(scratch, pages)


def check_suffix(path: Path, allowed: tuple[str, ...]) -> None:
    """Refuse an output name whose format is not one of the lossless ones `allowed`."""
    suffix = path.suffix.lower()
    if suffix not in allowed:
        lossy = ".jpg .jpeg .jfif .gif .heic .avif .jp2 .mp4 .m4v .mov .webm .avi .mpg .mpeg .ts .flv .wmv"
        problem = (
            "is a lossy format, which would destroy the mark"
            if suffix in lossy.split()
            else "cannot be written"
        )
        raise InputError(f"{path}: {suffix or 'a name without a suffix'} {problem}; use {', '.join(allowed)}")
