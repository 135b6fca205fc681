"""The directories of a TIFF file, on Pillow's tag reader."""

import io
import math
import struct
import warnings
from collections.abc import Iterator
from typing import Any, BinaryIO

from PIL.TiffImagePlugin import ImageFileDirectory_v2

from ...support.errors import InputError
from ..exif import Tag
from ..limits import MOST_PAGES, check_count
from ..source import Source

WHITE_IS_ZERO, GREY, RGB, PALETTE, CMYK, YCBCR = 0, 1, 2, 3, 5, 6
#: Directories may share a profile or a palette. Together they may read the file so many times, and so much more.
_MOST_READINGS, _ALLOWANCE = 16, 1 << 28
#: A classic TIFF's offsets end at 4 GB, and a copied directory must fit below that.
_CLASSIC_ROOM = (1 << 32) - (1 << 20)


class Directory(ImageFileDirectory_v2):
    """`entries` is the directory as it is stored, up to the link to the next. `order` has its tags as stored."""

    entries: bytes
    order: list[int]


def several(value: Any) -> tuple[Any, ...]:
    """A tag's values. Pillow gives a lone one bare."""
    return value if isinstance(value, tuple) else (value,)


def first(directory: Directory, tag: int, default: int) -> int:
    """A tag's first value."""
    return several(directory.get(tag, default))[0]


def size_of(directory: Directory) -> tuple[int, int]:
    """Height and width."""
    return int(first(directory, Tag.ImageLength, 0)), int(first(directory, Tag.ImageWidth, 0))


def photometric(directory: Directory) -> int:
    """What the samples mean."""
    return first(directory, Tag.PhotometricInterpretation, GREY)


def plane_bytes(directory: Directory) -> int:
    """The picture's size with no compression."""
    bits = int(first(directory, Tag.BitsPerSample, 1)) * int(first(directory, Tag.SamplesPerPixel, 1))
    return math.prod(size_of(directory)) * bits // 8


def pieces(directory: Directory) -> list[tuple[int, int]]:
    """The offset and length of each strip or tile."""
    tiled = Tag.TileOffsets in directory
    tags = (Tag.TileOffsets, Tag.TileByteCounts) if tiled else (Tag.StripOffsets, Tag.StripByteCounts)
    return list(zip(*(several(directory.get(tag, ())) for tag in tags), strict=False))


class Directories:
    """Loads directories. `end` is the last byte that any has used, and `ambiguous` that one repeats a tag."""

    def __init__(self, source: Source) -> None:
        self._source, self._at, self._order = source, 0, source.head[:2]
        self._big = 43 in source.head[2:4]
        # Pillow spots BigTIFF only in a little-endian header, so the byte order is given apart.
        self._header = b"II+\0" + source.head[4:16] if self._big else b"II*\0" + source.head[4:8]
        self._seen: set[int] = set()
        self._budget = _MOST_READINGS * len(source.data) + _ALLOWANCE
        self._copy: io.BytesIO | None = None
        self._longest = 0
        self.end, self.ambiguous = 0, False

    # Pillow reads through these three.
    def tell(self) -> int:
        return self._at

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, len(self._source.data))[whence]
        return self._at

    def read(self, size: int) -> bytes:
        data = self._source.data[self._at : self._at + size]
        self._at += len(data)
        self.end = max(self.end, self._at)
        self._budget -= len(data)
        if self._budget < 0:
            raise InputError(
                f"{self._source.name} has tags that read it over {_MOST_READINGS} times, which is the limit"
            )
        return data

    def load(self, group: int | None, offset: int) -> Directory:
        """The directory at `offset`. `group` is the tag that points at it, if it is EXIF data."""
        directory = Directory(self._header, self._order, group)
        directory.next, self._at = -1, offset
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("always")
            directory.load(self)  # type: ignore[arg-type]
            cut = directory.next < 0 or any("Truncated" in str(complaint.message) for complaint in complaints)
            if cut and group is None:
                raise self._source.truncated()
            try:
                dict(directory)  # values are decoded, and warned about, when they are first asked for
            except KeyError as error:
                raise InputError(
                    f"{self._source.name} is damaged: its tag {error} has no usable value"
                ) from error
        return directory

    def chain(self, offset: int | None = None) -> Iterator[Directory]:
        """The linked directories from `offset`, or from the file's first."""
        offset = Directory(self._header, self._order).next if offset is None else offset
        order = "<" if self._order == b"II" else ">"
        count, size = struct.Struct(order + ("Q" if self._big else "H")), 20 if self._big else 12
        while offset and offset not in self._seen:
            self._seen.add(offset)
            check_count(len(self._seen), MOST_PAGES, "TIFF directories")
            directory, data = self.load(None, offset), self._source.data
            directory.entries = data[offset : offset + count.size + size * count.unpack_from(data, offset)[0]]
            places = range(count.size, len(directory.entries), size)
            directory.order = [struct.unpack_from(order + "H", directory.entries, at)[0] for at in places]
            self.ambiguous |= len(set(directory.order)) < len(directory.order)
            self._longest = max(self._longest, len(directory.entries))
            self.end = max([self.end, *(start + length for start, length in pieces(directory))])
            yield directory
            offset = directory.next

    def alone(self, directory: Directory) -> tuple[BinaryIO, Any]:
        """A TIFF with this directory and no other, as a file and as bytes. It lasts until the next call.

        Asked for page n, the libraries would walk all directories each time. So the file is copied once, and
        each directory in turn is put behind it.
        """
        data, pointer = self._source.data, slice(8, 16) if self._big else slice(4, 8)
        if len(self._seen) == 1:
            self._source.file.seek(0)
            return self._source.file, data
        if any(length and start + length > len(data) for start, length in pieces(directory)):
            raise self._source.truncated()
        if any(length and start < pointer.stop for start, length in pieces(directory)):
            raise InputError(f"{self._source.name} is damaged: its samples overlap its header")
        end = len(data) + len(data) % 2 if self._big else min(len(data) + len(data) % 2, _CLASSIC_ROOM)
        if self._copy is None:
            self._copy = io.BytesIO()
            self._copy.seek(end + self._longest + 7)
            self._copy.write(b"\0")
            self._copy.getbuffer()[: min(end, len(data))] = memoryview(data)[:end]
        view = self._copy.getbuffer()
        view[pointer] = end.to_bytes(
            pointer.stop - pointer.start, "little" if self._order == b"II" else "big"
        )
        view[end : end + len(directory.entries) + 8] = directory.entries + bytes(8)
        self._copy.seek(0)
        return self._copy, view
