"""This module parses the boxes of which ISO base media files are made: MP4, QuickTime, HEIF and JPEG 2000."""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass

from ..limits import at_most

#: Bytes of a box's own fields, before the boxes inside it.
_FIELDS = {b"meta": 4, b"stsd": 8, b"iref": 4}
#: The same for a video's sample entry, whose kind is its codec.
VISUAL_FIELDS = 78
_C2PA = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")


@dataclass(frozen=True)
class Box:
    """Locates one box in a file, without copying it.

    Attributes:
        data: The whole file.
        kind: The box's four-letter type.
        start: Where its content begins.
        end: Where its content ends.
        is_cut: Whether its stated size goes beyond the end of its parent.
    """

    data: mmap.mmap
    kind: bytes
    start: int
    end: int
    is_cut: bool = False

    def number(self, offset: int, size: int) -> int:
        """Return the unsigned integer of `size` bytes at `offset` in the content."""
        return int.from_bytes(self.data[self.start + offset : self.start + offset + size])

    def children(self, skip: int | None = None) -> Iterator["Box"]:
        """Yield the boxes inside this one, until one is malformed or there are too many.

        They begin after `skip` bytes of the content. By default, the fields of the known kinds of box are
        skipped.
        """
        return at_most(self.walk(skip), "boxes in one list")

    def walk(self, skip: int | None = None) -> Iterator["Box"]:
        """Yield the same boxes as `children`, but with no limit on their number, as a video's fragments need."""
        at = self.start + (_FIELDS.get(self.kind, 0) if skip is None else skip)
        while at + 8 <= self.end:
            size, kind, start = int.from_bytes(self.data[at : at + 4]), self.data[at + 4 : at + 8], at + 8
            if size == 1:
                size, start = int.from_bytes(self.data[start : start + 8]), start + 8
            size = size or self.end - at
            if at + size < start or not kind.replace(b" ", b"a").isalnum():
                return
            yield Box(self.data, kind, min(start, self.end), min(at + size, self.end), at + size > self.end)
            at += size

    def find(self, *path: bytes) -> list["Box"]:
        """Return every box that this path of types leads to."""
        found = [child for child in self.children() if child.kind == path[0]]
        return [inner for child in found for inner in child.find(*path[1:])] if path[1:] else found


def has_credentials(top: list[Box]) -> bool:
    """Return whether one of a file's top-level boxes holds C2PA Content Credentials."""
    return any(box.kind == b"uuid" and box.data[box.start : box.start + 16] == _C2PA for box in top)


def root(data: mmap.mmap) -> Box:
    """Return a box that stands for the whole file, and has the top-level boxes as its children."""
    return Box(data, b"", 0, len(data))


def crops(clap: Box, width: int, height: int) -> bool:
    """Return whether a clean-aperture box shows anything other than the whole of a picture of this size."""
    across, per_across, down, per_down, left, _, top, _ = (clap.number(at, 4) for at in range(0, 32, 4))
    return (across, down, left, top) != (width * per_across, height * per_down, 0, 0)
