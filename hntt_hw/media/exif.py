"""The parts of EXIF data that matter here: orientation and resolution."""

import contextlib
import struct
import warnings

import numpy as np
from PIL import ExifTags, Image

from .page import Page

Tag = ExifTags.Base


def parse(exif: bytes | None) -> Image.Exif:
    """The tags in `exif`, or as many as can be read."""
    tags = Image.Exif()
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(SyntaxError, struct.error):
        tags.load(exif or b"")
    return tags


def resolution(exif: bytes | None) -> tuple[float, float] | None:
    """Dots per inch across and down, if `exif` gives them."""
    tags = parse(exif)
    scale = {2: 1, 3: 2.54}.get(tags.get(Tag.ResolutionUnit, 2), 0)
    with contextlib.suppress(KeyError, TypeError, ValueError):
        across, down = (scale * float(tags[tag]) for tag in (Tag.XResolution, Tag.YResolution))
        if across > 0 and down > 0:
            return across, down
    return None


def with_resolution(page: Page) -> bytes:
    """The page's EXIF data, with its resolution added if that is missing."""
    if not page.dpi or resolution(page.exif):
        return page.exif or b""
    tags = parse(page.exif)
    tags.update({Tag.XResolution: page.dpi[0], Tag.YResolution: page.dpi[1], Tag.ResolutionUnit: 2})
    return tags.tobytes()


def _orientation_field(exif: bytes) -> tuple[str, int] | None:
    """The struct format and the offset of the orientation's value."""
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


def make_upright(page: Page, orientation: int | None = None) -> None:
    """Turn `page` as its EXIF data says, unless `orientation` overrides that.

    The field is patched in place, because rewriting the block would break the offsets in maker notes.
    """
    if page.exif and (found := _orientation_field(page.exif)):
        layout, offset = found
        orientation = orientation or struct.unpack_from(layout, page.exif, offset)[0]
        patched = bytearray(page.exif)
        struct.pack_into(layout, patched, offset, 1)
        page.exif = bytes(patched)
    if orientation is None or not 2 <= orientation <= 8:
        return

    pixels = page.pixels
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
        page.dpi = page.dpi and (page.dpi[1], page.dpi[0])
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    page.pixels = np.ascontiguousarray(pixels)
    # These may repeat the old orientation or pixel shape.
    page.png_chunks = [chunk for chunk in page.png_chunks if chunk[0] not in (b"pHYs", b"iTXt", b"zTXt")]
