"""TIFF directories, on Pillow's tag reader and writer.

No one library writes all that is needed: Pillow lacks 16-bit colour, libvips pages of different sizes, and
both libvips and tifffile lack EXIF directories.
"""

import struct
import warnings
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image, TiffImagePlugin

from ..errors import InputError
from ..model.blocks import bands
from .exif import Tag, parse
from .page import Page
from .truncation import truncated

#: The tags of the main directory that describe the picture and not its storage.
_DESCRIPTIVE = (
    *(Tag.ImageDescription, Tag.Make, Tag.Model, Tag.Software, Tag.DateTime, Tag.Artist, Tag.Copyright),
    *(Tag.DocumentName, Tag.HostComputer, Tag.Rating, Tag.WhitePoint, Tag.PrimaryChromaticities),
    *(Tag.XPTitle, Tag.XPComment, Tag.XPAuthor, Tag.XPKeywords, Tag.XPSubject),
)
_MAX_BYTES = 2**32 - 2**24


def _descriptive_tags(
    main: Mapping[int, Any], follow: Callable[[int, Any], Mapping[int, Any]]
) -> dict[int, Any]:
    """`follow` gives the directory behind a pointer, from the pointer's tag and value."""
    tags: dict[int, Any] = {tag: main[tag] for tag in _DESCRIPTIVE if tag in main}
    for pointer in ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo:
        if pointer in main:
            tags[pointer] = inner = dict(follow(pointer, main[pointer]))
            if (interop := ExifTags.IFD.Interop) in inner:
                inner[interop] = dict(follow(interop, inner[interop]))
    return tags


def read_directories(path: Path) -> list[tuple[bytes | None, int]]:
    """For each page, its EXIF data and bits per sample. A broken chain of pages is an error."""
    pages = []
    with path.open("rb") as file, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        start = file.read(16)
        # Pillow spots BigTIFF only in a little-endian header, so the byte order is given apart.
        header = b"II+\0" + start[4:] if 43 in start[2:4] else b"II*\0" + start[4:8]

        def load(group: int | None, offset: int) -> TiffImagePlugin.ImageFileDirectory_v2:
            directory = TiffImagePlugin.ImageFileDirectory_v2(header, start[:2], group)
            directory.next = -1
            file.seek(offset)
            directory.load(file)
            return directory

        offset, seen = TiffImagePlugin.ImageFileDirectory_v2(header, start[:2]).next, set()
        while offset and offset not in seen:
            seen.add(offset)
            complaints.clear()
            directory = load(None, offset)
            offset = directory.next
            if offset < 0 or any("Truncated" in str(complaint.message) for complaint in complaints):
                raise truncated(path)
            exif = Image.Exif()
            exif.update(_descriptive_tags(directory, load))
            bits = directory.get(Tag.BitsPerSample, (1,))[0]
            pages.append((exif.tobytes().removeprefix(b"Exif\0\0") if exif else None, bits))
    return pages


def _strips(page: Page) -> tuple[int, list[bytes]]:
    """Rows in a strip, and the strips: deflated differences between neighbours."""
    strips, rows = [], list(bands(page.pixels.shape))
    for band in rows:
        samples = page.pixels[band]
        differences = np.diff(samples, axis=1, prepend=samples.dtype.type(0))
        strips.append(zlib.compress(differences.astype(samples.dtype.newbyteorder("<")).tobytes(), 3))
    return rows[0].stop, strips


def _directory(page: Page, rows: int, strips: list[bytes]) -> TiffImagePlugin.ImageFileDirectory_v2:
    height, width, channels = page.pixels.shape
    directory = TiffImagePlugin.ImageFileDirectory_v2(prefix=b"II")
    with warnings.catch_warnings(action="ignore"):
        exif = parse(page.exif)
        directory.update(_descriptive_tags(exif, lambda tag, _: exif.get_ifd(tag)))
    lengths = [len(strip) for strip in strips]
    directory.update(
        {
            Tag.ImageWidth: width,
            Tag.ImageLength: height,
            Tag.BitsPerSample: (8 * page.pixels.itemsize,) * channels,
            Tag.Compression: 8,
            Tag.Predictor: 2,
            Tag.PhotometricInterpretation: 5 if page.cmyk else 2 if channels > 2 else 1,
            Tag.SamplesPerPixel: channels,
            Tag.PlanarConfiguration: 1,
            Tag.RowsPerStrip: rows,
            Tag.StripByteCounts: tuple(lengths),
            # Pillow counts these from the end of the directory.
            Tag.StripOffsets: tuple(np.cumsum([0, *lengths[:-1]]).tolist()),
        }
    )
    if page.frame.alpha is not None:
        directory[Tag.ExtraSamples] = 2
    if page.icc:
        directory[Tag.InterColorProfile] = page.icc
    if page.dpi:
        directory.update({Tag.XResolution: page.dpi[0], Tag.YResolution: page.dpi[1], Tag.ResolutionUnit: 2})
    return directory


def write(path: Path, pages: list[Page]) -> None:
    """Write a deflated little-endian TIFF file."""
    with path.open("wb") as file:
        file.write(b"II*\0\0\0\0\0")
        link = 4
        for page in pages:
            rows, strips = _strips(page)
            start = file.tell() + file.tell() % 2
            if start + sum(map(len, strips)) > _MAX_BYTES:
                raise InputError("the picture needs more than the 4 GB that TIFF holds; write PNG instead")
            directory = _directory(page, rows, strips)
            file.seek(link)
            file.write(struct.pack("<I", start))
            file.seek(start)
            file.write(directory.tobytes(start))
            file.writelines(strips)
            link = start + 2 + 12 * len(directory)
