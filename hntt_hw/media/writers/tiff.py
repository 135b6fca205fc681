"""This module writes TIFF, using Pillow only to encode the tags.

No one library writes all that is needed: Pillow lacks 16-bit colour, libvips lacks pages of different sizes, and
both libvips and tifffile lack EXIF directories.
"""

import struct
import warnings
import zlib
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import TiffTags
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from ...model.blocks import bands
from ...model.options import Colour
from ...support.errors import InputError
from ..exif import Tag, parse
from ..page import ALPHA, Page
from ..tiff_tags import IPTC, XMP, descriptive_tags

_MAX_BYTES = 2**32 - 2**24
_DIRECTORY_BYTES = 512
_PLAIN, _DEFLATE = 1, 8
_PHOTOMETRIC = {Colour.GREY: 1, Colour.RGB: 2, Colour.CMYK: 5}


def is_imagej_stack(pages: list[Page]) -> bool:
    """Return whether ImageJ would take these pages for a stack, whose planes it reads end to end."""
    text = str(parse(pages[0].exif).get(Tag.ImageDescription, ""))
    alike = len({(page.pixels.shape, page.pixels.dtype) for page in pages}) == 1
    return len(pages) > 1 and alike and text.startswith("ImageJ=") and f"\nimages={len(pages)}\n" in text


def _stored(samples: NDArray, order: str) -> bytes:
    return samples.astype(f"{order}u{samples.itemsize}").tobytes()


def _directory(
    page: Page, prefix: bytes, rows: int, lengths: list[int], compression: int
) -> ImageFileDirectory_v2:
    height, width, channels = page.pixels.shape
    directory = ImageFileDirectory_v2(prefix=prefix)
    with warnings.catch_warnings(action="ignore"):
        exif = parse(page.exif)
        directory.update(descriptive_tags(exif, lambda tag, _: exif.get_ifd(tag)))
    directory.update(
        {
            Tag.ImageWidth: width,
            Tag.ImageLength: height,
            Tag.BitsPerSample: (8 * page.pixels.itemsize,) * channels,
            Tag.Compression: compression,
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


def _require_under_4_gb(size: int) -> None:
    if size > _MAX_BYTES:
        raise InputError("the picture needs more than the 4 GB that TIFF holds; write PNG instead")


class _Chain:
    """Adds directories at the file's end, each linked from the one before."""

    def __init__(self, file: BinaryIO, order: str) -> None:
        self._file = file
        self._order = order
        self._link = 4

    def add(self, directory: ImageFileDirectory_v2, only_strip: int | None = None) -> None:
        """Append a directory. The caller writes its strips next, unless its one strip is already at `only_strip`."""
        file, start = self._file, self._file.tell() + self._file.tell() % 2
        encoded = bytearray(directory.tobytes(start))
        if only_strip is not None:  # Pillow has no way to point backwards
            entry = 2 + 12 * sorted(directory).index(Tag.StripOffsets)
            struct.pack_into(self._order + "I", encoded, entry + 8, only_strip)
        file.seek(self._link)
        file.write(struct.pack(self._order + "I", start))
        file.seek(start)
        file.write(encoded)
        self._link = start + 2 + 12 * len(directory)


def write(file: BinaryIO, pages: list[Page]) -> None:
    """Write deflated pages, with no predictor: ImageJ misreads one in stacks and in 16-bit colour.

    An ImageJ stack is stored as ImageJ stores it, with its planes uncompressed and adjacent. ImageJ then ignores the
    empty last page in which a seal is stored. The input's byte order is kept, because ImageJ's own tag depends on it.
    """
    prefix, order = (b"MM", ">") if pages[0].big_endian else (b"II", "<")
    file.write(prefix + struct.pack(order + "HI", 42, 0))
    chain, size = _Chain(file, order), pages[0].pixels.nbytes
    if is_imagej_stack(pages) and len(pages) * (size + _DIRECTORY_BYTES) <= _MAX_BYTES:
        start = file.tell()
        file.writelines(_stored(page.pixels, order) for page in pages)
        for number, page in enumerate(pages):
            chain.add(_directory(page, prefix, len(page.pixels), [size], _PLAIN), start + number * size)
        return
    for page in pages:
        rows = list(bands(page.pixels.shape))
        strips = [zlib.compress(_stored(page.pixels[band], order), 3) for band in rows]
        lengths = [len(strip) for strip in strips]
        _require_under_4_gb(file.tell() + sum(lengths))
        chain.add(_directory(page, prefix, rows[0].stop, lengths, _DEFLATE))
        file.writelines(strips)
