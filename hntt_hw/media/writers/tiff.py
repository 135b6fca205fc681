"""Writing TIFF, on Pillow's tag writer.

No one library writes all that is needed: Pillow lacks 16-bit colour, libvips pages of different sizes, and
both libvips and tifffile lack EXIF directories.
"""

import struct
import warnings
import zlib
from typing import BinaryIO

import numpy as np
from PIL import TiffTags
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from ...errors import InputError
from ...model.blocks import bands
from ...options import Colour
from ..exif import Tag, parse
from ..page import ALPHA, Page
from ..tiff_tags import IPTC, XMP, descriptive_tags

_MAX_BYTES = 2**32 - 2**24
_PHOTOMETRIC = {Colour.GREY: 1, Colour.RGB: 2, Colour.CMYK: 5}


def _strips(page: Page, order: str) -> tuple[int, list[bytes]]:
    """Rows in a strip, and the strips: deflated differences between neighbours."""
    strips, rows = [], list(bands(page.pixels.shape))
    for band in rows:
        samples = page.pixels[band]
        differences = np.diff(samples, axis=1, prepend=samples.dtype.type(0))
        strips.append(zlib.compress(differences.astype(f"{order}u{samples.itemsize}").tobytes(), 3))
    return rows[0].stop, strips


def _directory(page: Page, prefix: bytes, rows: int, strips: list[bytes]) -> ImageFileDirectory_v2:
    height, width, channels = page.pixels.shape
    directory = ImageFileDirectory_v2(prefix=prefix)
    with warnings.catch_warnings(action="ignore"):
        exif = parse(page.exif)
        directory.update(descriptive_tags(exif, lambda tag, _: exif.get_ifd(tag)))
    lengths = [len(strip) for strip in strips]
    directory.update(
        {
            Tag.ImageWidth: width,
            Tag.ImageLength: height,
            Tag.BitsPerSample: (8 * page.pixels.itemsize,) * channels,
            Tag.Compression: 8,
            Tag.Predictor: 2,
            Tag.PhotometricInterpretation: _PHOTOMETRIC[page.frame.colour],
            Tag.SamplesPerPixel: channels,
            Tag.PlanarConfiguration: 1,
            Tag.RowsPerStrip: rows,
            Tag.StripByteCounts: tuple(lengths),
            # Pillow counts these from the end of the directory.
            Tag.StripOffsets: tuple(np.cumsum([0, *lengths[:-1]]).tolist()),
        }
    )
    if page.frame.alpha is not None:
        directory[Tag.ExtraSamples] = page.extras or ALPHA
    if page.icc:
        directory[Tag.InterColorProfile] = page.icc
    if page.dpi:
        directory.update({Tag.XResolution: page.dpi[0], Tag.YResolution: page.dpi[1], Tag.ResolutionUnit: 2})
    typed = {XMP: (TiffTags.BYTE, page.xmp), IPTC: (TiffTags.UNDEFINED, page.iptc), **page.tiff_tags}
    for tag, (kind, value) in typed.items():
        if value is not None:
            directory.tagtype[tag] = kind
            directory[tag] = value
    return directory


def write(file: BinaryIO, pages: list[Page]) -> None:
    """Write deflated pages. The byte order stays, because ImageJ's own tag depends on it."""
    prefix, order = (b"MM", ">") if pages[0].big_endian else (b"II", "<")
    file.write(prefix + struct.pack(order + "HI", 42, 0))
    link = 4
    for page in pages:
        rows, strips = _strips(page, order)
        start = file.tell() + file.tell() % 2
        if start + sum(map(len, strips)) > _MAX_BYTES:
            raise InputError("the picture needs more than the 4 GB that TIFF holds; write PNG instead")
        directory = _directory(page, prefix, rows, strips)
        file.seek(link)
        file.write(struct.pack(order + "I", start))
        file.seek(start)
        file.write(directory.tobytes(start))
        file.writelines(strips)
        link = start + 2 + 12 * len(directory)
