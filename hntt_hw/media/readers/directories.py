"""The directories of a TIFF file, on Pillow's tag reader."""

import mmap
import struct
import warnings
from collections.abc import Iterator
from typing import Any

from PIL.TiffImagePlugin import ImageFileDirectory_v2

from ..exif import Tag
from ..source import Source

Directory = ImageFileDirectory_v2


def several(value: Any) -> tuple[Any, ...]:
    """A tag's values. Pillow gives a lone one bare."""
    return value if isinstance(value, tuple) else (value,)


def first(directory: Directory, tag: int, default: int) -> int:
    """A tag's first value."""
    return several(directory.get(tag, default))[0]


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
        self._links: list[slice] = []  # where each directory points to the next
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
            dict(directory)  # values are decoded, and warned about, when they are first asked for
        return directory

    def chain(self, offset: int | None = None) -> Iterator[Directory]:
        """The linked directories from `offset`, or from the file's first."""
        offset = Directory(self._header, self._order).next if offset is None else offset
        order = "<" if self._order == b"II" else ">"
        count, size = struct.Struct(order + ("Q" if self._big else "H")), 20 if self._big else 12
        while offset and offset not in self._seen:
            self._seen.add(offset)
            directory, data = self.load(None, offset), self._source.data
            entries = range(count.unpack_from(data, offset)[0])
            tags = [data[at : at + 2] for at in (offset + count.size + size * n for n in entries)]
            self.ambiguous |= len(set(tags)) < len(tags)
            self.end = max([self.end, *(start + length for start, length in pieces(directory))])
            link = offset + count.size + size * len(entries)
            self._links.append(slice(link, link + (8 if self._big else 4)))
            yield directory
            offset = directory.next

    def end_after(self, count: int) -> None:
        """Hide all but the first `count` directories from libvips, in a private view of the file."""
        link = self._links[count - 1]
        self._source.data = data = mmap.mmap(self._source.file.fileno(), 0, access=mmap.ACCESS_COPY)
        data[link] = bytes(link.stop - link.start)
