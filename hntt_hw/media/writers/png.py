"""This module writes PNG. libvips encodes the pixels, and the metadata chunks are inserted here."""

import struct
import zlib
from typing import BinaryIO

import numpy as np
import pyvips
from numpy.typing import NDArray

from ..page import Page

_HEADER_BYTES = 33
_INCHES_PER_METRE = 1 / 0.0254


def _encode(pixels: NDArray) -> bytes:
    height, width, channels = pixels.shape
    deep = pixels.itemsize == 2
    image = pyvips.Image.new_from_memory(
        np.ascontiguousarray(pixels).data, width, height, channels, "ushort" if deep else "uchar"
    )
    if channels > 2:
        meaning = "rgb16" if deep else "srgb"
    else:
        meaning = "grey16" if deep else "b-w"
    return image.copy(interpretation=meaning).pngsave_buffer(
        bitdepth=8 * pixels.itemsize, filter="all", keep="none"
    )


def _metadata(page: Page) -> list[tuple[bytes, bytes]]:
    chunks = list(page.png_chunks)
    present = {kind for kind, _ in chunks}
    if page.icc and b"iCCP" not in present:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(page.icc)))
    if page.dpi and b"pHYs" not in present:
        per_metre = (min(round(dpi * _INCHES_PER_METRE), 2**31 - 1) for dpi in page.dpi)
        chunks.append((b"pHYs", struct.pack(">2IB", *per_metre, 1)))
    if page.exif:
        chunks.append((b"eXIf", page.exif))
    if page.xmp:
        chunks.append((b"iTXt", b"XML:com.adobe.xmp\0\0\0\0\0" + page.xmp))
    if page.iptc:  # as ExifTool and ImageMagick store it
        text = f"\niptc\n{len(page.iptc):8}\n{page.iptc.hex(chr(10), -36)}\n"
        chunks.append((b"zTXt", b"Raw profile type iptc\0\0" + zlib.compress(text.encode())))
    return chunks


def write(file: BinaryIO, pages: list[Page]) -> None:
    """Write one page."""
    encoded, pixels_at = _encode(pages[0].pixels), _HEADER_BYTES
    while encoded[pixels_at + 4 : pixels_at + 8] != b"IDAT":
        pixels_at += 12 + int.from_bytes(encoded[pixels_at : pixels_at + 4])
    file.write(encoded[:_HEADER_BYTES])
    for kind, data in _metadata(pages[0]):
        file.write(struct.pack(">I4s", len(data), kind) + data + struct.pack(">I", zlib.crc32(kind + data)))
    file.write(memoryview(encoded)[pixels_at:])
