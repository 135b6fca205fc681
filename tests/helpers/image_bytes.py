"""Encodes pictures, and adds chunks to them."""

import io
import struct
import zlib

from PIL import Image


def encoded(pixels, format, **options):
    """Return the bytes of an image file that holds these pixels, as Pillow writes it."""
    Image.fromarray(pixels).save(buffer := io.BytesIO(), format, **options)
    return buffer.getvalue()


def with_chunk(png, kind, data, before=b"IEND"):
    """Return a PNG file's bytes with a new chunk inserted in front of the chunk named `before`."""
    at = png.index(before) - 4
    return (
        png[:at]
        + struct.pack(">I", len(data))
        + kind
        + data
        + struct.pack(">I", zlib.crc32(kind + data))
        + png[at:]
    )
