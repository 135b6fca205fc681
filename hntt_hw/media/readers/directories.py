"""This module loads the directories of a TIFF file with Pillow's tag reader. A directory describes one picture."""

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
#: Directories may share a profile or a palette, so the same bytes can be read repeatedly. In all, they may read
#: `_MOST_READINGS` times the file's size, plus `_ALLOWANCE` bytes.
_MOST_READINGS, _ALLOWANCE = 16, 1 << 28
#: A classic TIFF's offsets end at 4 GB, and a copied directory must fit below that.
_CLASSIC_ROOM = (1 << 32) - (1 << 20)


class Directory(ImageFileDirectory_v2):
    """Holds the tags of one TIFF directory.

    Attributes:
        entries: The directory's bytes as they are stored, without the link to the next directory.
        order: The codes of its tags, in the order in which they are stored.
    """

    entries: bytes
    order: list[int]


def several(value: Any) -> tuple[Any, ...]:
    """Return a tag's values as a tuple, even if Pillow gave a single value on its own."""
    return value if isinstance(value, tuple) else (value,)


def first(directory: Directory, tag: int, default: int) -> int:
    """Return a tag's first value, or `default` if the directory lacks the tag."""
    return several(directory.get(tag, default))[0]


def size_of(directory: Directory) -> tuple[int, int]:
    """Return the picture's height and width."""
    return int(first(directory, Tag.ImageLength, 0)), int(first(directory, Tag.ImageWidth, 0))


def photometric(directory: Directory) -> int:
    """Return the photometric interpretation, which says what colours the samples stand for."""
    return first(directory, Tag.PhotometricInterpretation, GREY)


def plane_bytes(directory: Directory) -> int:
    """Return the picture's size in bytes without compression."""
    bits = int(first(directory, Tag.BitsPerSample, 1)) * int(first(directory, Tag.SamplesPerPixel, 1))
    return math.prod(size_of(directory)) * bits // 8


def pieces(directory: Directory) -> list[tuple[int, int]]:
    """Return the offset and the length of each strip or tile."""
    tiled = Tag.TileOffsets in directory
    tags = (Tag.TileOffsets, Tag.TileByteCounts) if tiled else (Tag.StripOffsets, Tag.StripByteCounts)
    return list(zip(*(several(directory.get(tag, ())) for tag in tags), strict=False))


class Directories:
    """Loads the directories of one file, and limits how much of the file they may read.

    Attributes:
        end: The end of the last bytes that any directory so far has used.
        ambiguous: Whether any directory repeats a tag.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self._at = 0
        self._order = source.head[:2]
        self._big = 43 in source.head[2:4]
        # Pillow spots BigTIFF only in a little-endian header, so the byte order is given apart.
        self._header = b"II+\0" + source.head[4:16] if self._big else b"II*\0" + source.head[4:8]
        self._seen: set[int] = set()
        self._budget = _MOST_READINGS * len(source.data) + _ALLOWANCE
        self._copy: io.BytesIO | None = None
        self._longest = 0
        self.end = 0
        self.ambiguous = False

    # Pillow reads through these three.
    def tell(self) -> int:
        """Return the position in the file."""
        return self._at

    def seek(self, offset: int, whence: int = 0) -> int:
        """Move to a position in the file, and return it."""
        self._at = offset + (0, self._at, len(self._source.data))[whence]
        return self._at

    def read(self, size: int) -> bytes:
        """Return the next bytes. Raise `InputError` if the directories have read too much in all."""
        data = self._source.data[self._at : self._at + size]
        self._at += len(data)
        self.end = max(self.end, self._at)
        self._budget -= len(data)
        if self._budget < 0:
            raise InputError(
                f"{self._source.name} has tags that read it over {_MOST_READINGS} times, which is the limit; "
                "save it again in another program"
            )
        return data

    def load(self, group: int | None, offset: int) -> Directory:
        """Return the directory at `offset`. For EXIF data, `group` is the tag that points to the directory."""
        directory = Directory(self._header, self._order, group)
        directory.next = -1
        self._at = offset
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
                    f"{self._source.name} is damaged: its tag {error} has no usable value; "
                    "copy it again from where it came from"
                ) from error
        return directory

    def chain(self, offset: int | None = None) -> Iterator[Directory]:
        """Yield the linked directories from `offset` on, or else from the file's first directory."""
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
        """Return a TIFF with only this directory, as a file and as bytes. It is valid until the next call.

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
            raise InputError(
                f"{self._source.name} is damaged: its samples overlap its header; "
                "copy it again from where it came from"
            )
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
