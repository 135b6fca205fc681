"""This module reads and writes EBML (RFC 8794), which is the syntax of Matroska files (RFC 9559).

It is needed for the elements that PyAV neither reports nor sets.
"""

import enum
import mmap
import struct
from collections.abc import Iterator
from dataclasses import dataclass

from .limits import at_most

Data = bytes | mmap.mmap


class Id(enum.IntEnum):
    """Names the IDs of the Matroska elements that this project uses."""

    HEADER = 0x1A45DFA3
    VOID = 0xEC
    CRC = 0xBF
    SEGMENT = 0x18538067
    SEEK_HEAD = 0x114D9B74
    SEEK = 0x4DBB
    SEEK_POSITION = 0x53AC
    INFO = 0x1549A966
    PREVIOUS_SEGMENT = 0x3CB923
    NEXT_SEGMENT = 0x3EB923
    CHAPTERS = 0x1043A770
    EDITION = 0x45B9
    ORDERED = 0x45DD
    TRACKS = 0x1654AE6B
    TRACK = 0xAE
    TYPE = 0x83
    ENABLED = 0xB9
    DEFAULT_DURATION = 0x23E383
    NAME = 0x536E
    CODEC = 0x86
    CODEC_PRIVATE = 0x63A2
    CODEC_DELAY = 0x56AA
    VIDEO = 0xE0
    PIXEL_WIDTH = 0xB0
    PIXEL_HEIGHT = 0xBA
    CROP_BOTTOM = 0x54AA
    CROP_TOP = 0x54BB
    CROP_LEFT = 0x54CC
    CROP_RIGHT = 0x54DD
    DISPLAY_WIDTH = 0x54B0
    DISPLAY_HEIGHT = 0x54BA
    DISPLAY_UNIT = 0x54B2
    COLOUR = 0x55B0
    SITING_ACROSS = 0x55B7
    SITING_DOWN = 0x55B8
    MAX_CLL = 0x55BC
    MAX_FALL = 0x55BD
    MASTERING = 0x55D0
    RED_X = 0x55D1  # the other nine figures of a mastering display follow in order
    STEREO_MODE = 0x53B8
    PROJECTION = 0x7670
    PROJECTION_TYPE = 0x7671


@dataclass(frozen=True)
class Element:
    """Locates one EBML element in a file, without copying it.

    Attributes:
        data: The whole file.
        id: The element's ID.
        offset: Where the element begins.
        start: Where its content begins.
        end: Where its content ends.
        is_cut: Whether its stated size goes beyond the end of its parent.
    """

    data: Data
    id: int
    offset: int
    start: int
    end: int
    is_cut: bool = False

    @property
    def whole(self) -> bytes:
        """The element's bytes, including its ID and its size."""
        return self.data[self.offset : self.end]

    @property
    def content(self) -> bytes:
        """The element's bytes, without its ID and its size."""
        return self.data[self.start : self.end]

    @property
    def value(self) -> int:
        """The content as an unsigned integer."""
        return int.from_bytes(self.data[self.start : min(self.end, self.start + 8)])

    def children(self) -> Iterator["Element"]:
        """Yield the elements directly inside this one."""
        return at_most(elements(self.data, self.start, self.end), "elements in one list")

    def find(self, *path: int) -> list["Element"]:
        """Return every element that this path of IDs leads to."""
        found = [child for child in self.children() if child.id == path[0]]
        return [inner for child in found for inner in child.find(*path[1:])] if path[1:] else found

    def number(self, *path: int) -> int:
        """Return the greatest value among the elements at `path`, or 0 if there are none."""
        return max((found.value for found in self.find(*path)), default=0)


def elements(data: Data, start: int, end: int) -> Iterator[Element]:
    """Yield the elements from `start` until one is malformed. An element of unknown size runs to `end`."""
    while start + 2 <= end and data[start] >= 0x10:
        size_at = start + 9 - data[start].bit_length()
        if size_at >= end or not data[size_at]:
            return
        length = 9 - data[size_at].bit_length()
        unknown = (1 << 7 * length) - 1
        size, content = int.from_bytes(data[size_at : size_at + length]) & unknown, size_at + length
        stop = max(end, content) if size == unknown else content + size
        yield Element(
            data, int.from_bytes(data[start:size_at]), start, min(content, end), min(stop, end), stop > end
        )
        start = stop


def root(data: Data) -> Element:
    """Return an element that stands for the whole file, and has the top-level elements as its children."""
    return Element(data, 0, 0, 0, len(data))


def encode(id: int, value: bytes | int | float) -> bytes:
    """Return the bytes of an element with this ID and value. Its size field always takes eight bytes."""
    if not isinstance(value, bytes):
        value = struct.pack(">d" if isinstance(value, float) else ">Q", value)
    return id.to_bytes((id.bit_length() + 7) // 8) + (1 << 56 | len(value)).to_bytes(8) + value
