"""Encodes pictures, and adds chunks to them."""

import io
import struct
import zlib

from PIL import Image


def encoded(pixels, format, **options):
    Image.fromarray(pixels).save(buffer := io.BytesIO(), format, **options)
    return buffer.getvalue()


def with_chunk(png, kind, data, before=b"IEND"):
    at = png.index(before) - 4
    return (
        png[:at]
        + struct.pack(">I", len(data))
        + kind
        + data
        + struct.pack(">I", zlib.crc32(kind + data))
        + png[at:]
    )
