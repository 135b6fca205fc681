"""This module handles the parts of EXIF data that matter here: orientation, resolution and the thumbnail."""

import contextlib
import re
import struct
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from PIL import ExifTags, Image

from .page import Page

Tag = ExifTags.Base


def parse(exif: bytes | None) -> Image.Exif:
    """Return the tags in `exif`, or as many of them as can be read."""
    tags = Image.Exif()
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(SyntaxError, struct.error):
        tags.load(exif or b"")
    return tags


def has_thumbnail(exif: bytes | None) -> bool:
    """Return whether `exif` has a second directory, which is where a thumbnail is described."""
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(SyntaxError, struct.error, ValueError):
        return bool(exif and parse(exif).get_ifd(ExifTags.IFD.IFD1))
    return False


def resolution(tags: Mapping[int, Any]) -> tuple[float, float] | None:
    """Return the horizontal and vertical dots per inch, if these EXIF or TIFF tags give them."""
    scale = {2: 1, 3: 2.54}.get(tags.get(Tag.ResolutionUnit, 2), 0)
    with contextlib.suppress(KeyError, TypeError, ValueError):
        across, down = (scale * float(tags[tag]) for tag in (Tag.XResolution, Tag.YResolution))
        if across > 0 and down > 0:
            return across, down
    return None


def with_resolution(page: Page) -> bytes:
    """Return the page's EXIF data, with the page's resolution added if the data lacks one."""
    if not page.dpi or resolution(parse(page.exif)):
        return page.exif or b""
    tags = parse(page.exif)
    tags.update({Tag.XResolution: page.dpi[0], Tag.YResolution: page.dpi[1], Tag.ResolutionUnit: 2})
    return tags.tobytes()


def _orientation_field(exif: bytes) -> tuple[str, int] | None:
    """Return the `struct` format and the offset of the orientation's value, or None if there is none."""
    order = "<" if exif[:2] == b"II" else ">"
    try:
        (directory,) = struct.unpack_from(order + "I", exif, 4)
        (count,) = struct.unpack_from(order + "H", exif, directory)
        for entry in range(directory + 2, directory + 2 + 12 * count, 12):
            tag, kind, _, _ = struct.unpack_from(order + "HHII", exif, entry)
            if tag == Tag.Orientation and kind in (3, 4):
                return order + "HI"[kind - 3], entry + 8
    except struct.error:  # damaged EXIF data orients nothing, in viewers as here
        pass
    return None


def clear_orientation(page: Page) -> int:
    """Reset the orientation in the page's EXIF data, and return what it was.

    The field is patched in place, because rewriting the block would break the offsets in maker notes.
    """
    if not page.exif or not (found := _orientation_field(page.exif)):
        return 1
    layout, offset = found
    (orientation,) = struct.unpack_from(layout, page.exif, offset)
    patched = bytearray(page.exif)
    struct.pack_into(layout, patched, offset, 1)
    page.exif = bytes(patched)
    return orientation


def clear_xmp_orientation(page: Page) -> None:
    """Reset the orientation in the page's XMP data, or some viewers would turn the upright picture again."""
    page.xmp = page.xmp and re.sub(rb"(tiff:Orientation(?:\s*=\s*['\"]|>)\s*)[2-8]", rb"\g<1>1", page.xmp)


def turn(page: Page, orientation: int) -> None:
    """Rotate or flip a page's pixels to upright, given the EXIF orientation (2 to 8) in which they are stored."""
    pixels = page.pixels
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
        page.dpi = page.dpi and (page.dpi[1], page.dpi[0])
        page.png_chunks = [
            (kind, data[4:8] + data[:4] + data[8:] if kind == b"pHYs" else data)
            for kind, data in page.png_chunks
        ]
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    page.pixels = np.ascontiguousarray(pixels)
    clear_xmp_orientation(page)
