"""This package writes the lossless output formats, and knows what each of them can hold."""

import importlib
from pathlib import Path

from ...support.errors import InputError
from ...support.outputs import Keep, atomic
from ..page import Page

IMAGE_SUFFIXES = (".png", ".tif", ".tiff", ".webp")
VIDEO_SUFFIXES = (".mkv", ".y4m")
ALL_SUFFIXES = (*IMAGE_SUFFIXES, ".dng", *VIDEO_SUFFIXES)
_LOSSY = ".jpg .jpeg .jfif .gif .heic .avif .jp2 .mp4 .m4v .mov .webm .avi .mpg .mpeg .ts .flv .wmv".split()


def format_of(path: Path, allowed: tuple[str, ...] = ALL_SUFFIXES) -> str:
    """Return the format that an output's suffix asks for. Raise `InputError` unless the suffix is `allowed`."""
    suffix = path.suffix.lower()
    if suffix not in allowed:
        problem = (
            "is a lossy format, which would destroy the mark" if suffix in _LOSSY else "cannot be written"
        )
        raise InputError(f"{path}: {suffix or 'a name without a suffix'} {problem}; use {', '.join(allowed)}")
    return "tif" if suffix == ".tiff" else suffix[1:]


def what_is_lost(format: str, pages: list[Page]) -> str | None:
    """Return a message that says why an image format cannot hold `pages`, or None if it can."""
    if pages[0].dng and format != "dng":
        return "a DNG's samples cannot be developed without its tags, which only DNG holds; write a .dng file"
    if format == "dng" and not pages[0].dng:
        return "DNG holds a sensor's samples, and the input is a developed picture; write a .png or .tif file"
    if format in ("tif", "dng"):
        return None
    page, name = pages[0], "PNG" if format == "png" else "WebP"
    if len(pages) > 1:
        return f"the input has {len(pages)} pages or frames, and {name} would keep one; write a .tif file"
    if page.cmyk or page.extras:
        return f"{name} cannot hold {'CMYK planes' if page.cmyk else 'a band that is not alpha'}; write a .tif file"
    losses = {
        "16-bit samples": page.pixels.itemsize > 1,
        "sides over 16383 pixels": max(page.pixels.shape[:2]) > 16383,
        "a grey ICC profile": page.pixels.shape[2] < 3 and page.icc is not None,
    }
    loss = next((loss for loss, applies in losses.items() if applies and format == "webp"), None)
    return loss and f"WebP cannot hold {loss}; write a .png or .tif file"


def store_image(scratch: Path, format: str, pages: list[Page]) -> None:
    """Write `pages` directly into the file `scratch`. The caller is responsible for giving it its final name."""
    if loss := what_is_lost(format, pages):
        raise InputError(loss)
    with scratch.open("wb") as file:
        importlib.import_module(f".{'tiff' if format == 'tif' else format}", __package__).write(file, pages)


def write_image(path: Path, pages: list[Page], keep: Keep | None = None) -> None:
    """Write `pages` atomically, in the format that the suffix names."""
    format = format_of(path, IMAGE_SUFFIXES)
    with atomic(path, keep) as scratch:
        store_image(scratch, format, pages)
