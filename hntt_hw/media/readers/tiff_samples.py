"""This module decodes the samples of a TIFF directory, with libvips where it can, and otherwise with tifffile."""

import logging
import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...support.errors import InputError
from ..exif import Tag
from ..page import straighten
from . import pillow, vips
from .directories import (
    CMYK,
    GREY,
    PALETTE,
    RGB,
    WHITE_IS_ZERO,
    YCBCR,
    Directories,
    Directory,
    first,
    photometric,
    pieces,
    several,
    size_of,
)
from .still import Still

COLOURS = {WHITE_IS_ZERO: 1, GREY: 1, RGB: 3, PALETTE: 3, CMYK: 4, YCBCR: 3}
#: The compressions that libvips decodes: none, the fax codes, LZW, JPEG, Deflate, PackBits, ThunderScan and WebP.
_IN_LIBVIPS = (1, 2, 3, 4, 32771, 5, 7, 8, 32946, 32773, 32809, 50001)
_JPEG, _PREMULTIPLIED = 7, 1

logging.getLogger("tifffile").addHandler(logging.NullHandler())


def _is_planar(directory: Directory) -> bool:
    return first(directory, Tag.SamplesPerPixel, 1) > 1 and first(directory, Tag.PlanarConfiguration, 1) == 2


def _tile(directory: Directory) -> tuple[int, int]:
    return int(first(directory, Tag.TileLength, 0)), int(first(directory, Tag.TileWidth, 0))


def _has_large_tiles(directory: Directory) -> bool:
    """Return whether the tiles are so much larger than the picture that libvips takes them for damage.

    GDAL gives such tiles to every small cloud-optimised picture.
    """
    return max(_tile(directory)) > min(8192, 256 * math.ceil(max(size_of(directory)) / 128))


def pixels_to_decode(directory: Directory) -> int:
    """Return the number of pixels that this directory counts for, towards the limit on size.

    A tile that is larger than the picture counts in full, and every five bands count as one picture.
    """
    (height, width), tile = size_of(directory), _tile(directory) if _has_large_tiles(directory) else (0, 0)
    return (
        max(height, tile[0])
        * max(width, tile[1])
        * max(1, math.ceil(first(directory, Tag.SamplesPerPixel, 1) / 5))
    )


def _suits_libvips(directory: Directory) -> bool:
    # It refuses separate planes in tiles, and silently scrambles those of a grey picture.
    if first(directory, Tag.PlanarConfiguration, 1) == 2 and Tag.TileOffsets in directory:
        return False
    if _is_planar(directory) and COLOURS[photometric(directory)] == 1:
        return False
    return first(directory, Tag.Compression, 1) in _IN_LIBVIPS and not _has_large_tiles(directory)


def with_tifffile(reader: Still, loader: Directories, directory: Directory) -> NDArray:
    """Return the stored values, decoded by tifffile, with the shape (depth, height, width, channels)."""
    import tifffile

    if (compression := first(directory, Tag.Compression, 1)) not in tifffile.TIFF.DECOMPRESSORS:
        raise reader.lacks_codec(f"TIFF compression {compression}")
    if any(start + length > len(reader.source.data) for start, length in pieces(directory)):
        raise reader.source.truncated()
    try:
        with tifffile.TiffFile(loader.alone(directory)[0], name="input.tif", _multifile=False) as file:
            page = file.pages[0]
            if len(pieces(directory)) < math.prod(page.chunked):  # tifffile would fill in the rest
                raise reader.damaged("strips or tiles are missing")
            return np.concatenate(page.asarray(squeeze=False), axis=3)
    except ImportError as error:  # imagecodecs was built without it
        raise reader.lacks_codec(f"TIFF compression {compression}") from error


def _end_to_end(reader: Still, directory: Directory, count: int) -> NDArray:
    """Return the planes of a stack that has only one directory, and stores its planes end to end."""
    channels, size = first(directory, Tag.SamplesPerPixel, 1), size_of(directory)
    dtype = ("<" if directory.prefix == b"II" else ">") + f"u{first(directory, Tag.BitsPerSample, 1) // 8}"
    start, _ = pieces(directory)[0]
    samples = np.frombuffer(reader.source.data, dtype, count * math.prod(size) * channels, start)
    if _is_planar(directory):
        return np.moveaxis(samples.reshape(count, channels, *size), 1, 3)
    return samples.reshape(count, *size, channels)


def _widened(twelve_bits: NDArray) -> NDArray:
    return twelve_bits << 4 | twelve_bits >> 8


def _as_shown(stored: NDArray, directory: Directory) -> NDArray:
    """Convert one plane's stored values to those that libvips would give."""
    bits = first(directory, Tag.BitsPerSample, 1)
    pixels: NDArray = np.array(stored, np.uint8 if bits <= 8 else np.uint16, order="C")
    if photometric(directory) == PALETTE:
        palette = (np.reshape(directory[Tag.ColorMap], (3, -1)).T >> 8).astype(np.uint8)
        return np.dstack([palette[pixels[..., 0]], (pixels[..., 1:] >> max(0, bits - 8)).astype(np.uint8)])
    if bits < 8:
        pixels *= 255 // ((1 << bits) - 1)
    elif bits == 12:
        pixels = _widened(pixels)
    if photometric(directory) == WHITE_IS_ZERO:
        pixels[..., 0] = ~pixels[..., 0]
    if several(directory.get(Tag.ExtraSamples))[0] == _PREMULTIPLIED:
        straighten(pixels, COLOURS[photometric(directory)])
    return pixels


def planes(
    reader: Still, loader: Directories, directory: Directory, count: int, *, stack: bool
) -> Iterator[NDArray]:
    """Yield `count` arrays of shape (height, width, channels).

    They are the planes of a `stack`, or the planes of a volume, or else the directory's only picture.
    """
    bits = first(directory, Tag.BitsPerSample, 1)
    if photometric(directory) not in COLOURS:
        raise InputError(f"{reader.name} is in Lab or another such space; convert it to grey, RGB or CMYK")
    if count <= 1 and _suits_libvips(directory):
        file, data = loader.alone(directory)
        if bits == 12:
            yield _widened(pillow.decode(reader, "TIFF", file).pixels)
        else:
            yield vips.samples(reader, vips.load(reader, "tiff", data=data))
        return

    is_raw_ycbcr = photometric(directory) == YCBCR and first(directory, Tag.Compression, 1) != _JPEG
    depths = (8, 16) if stack else (1, 2, 4, 8, 12, 16)
    if bits not in depths or first(directory, Tag.SampleFormat, 1) != 1 or is_raw_ycbcr:
        raise InputError(
            f"{reader.name} has unusual samples; convert it to 8- or 16-bit unsigned grey or RGB"
        )
    for plane in _end_to_end(reader, directory, count) if stack else with_tifffile(reader, loader, directory):
        yield _as_shown(plane, directory)
