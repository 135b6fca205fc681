"""EXIF orientation: applied to the pixels, then reset."""

import struct

import numpy as np

from .page import Page

_ORIENTATION = 0x0112


def _orientation_field(exif: bytes) -> tuple[str, int] | None:
    """The struct format and the offset of the orientation's value."""
    order = "<" if exif[:2] == b"II" else ">"
    try:
        (directory,) = struct.unpack_from(order + "I", exif, 4)
        (count,) = struct.unpack_from(order + "H", exif, directory)
        for entry in range(directory + 2, directory + 2 + 12 * count, 12):
            tag, kind, _, _ = struct.unpack_from(order + "HHII", exif, entry)
            if tag == _ORIENTATION and kind in (3, 4):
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
    if orientation not in range(2, 9):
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
