"""The boxes of ISO base media files: MP4, QuickTime, HEIF and JPEG 2000."""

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
    """A box whose content lies from `start` to `end` of `data`. It `is_cut` if it claims more than its parent has."""

    data: mmap.mmap
    kind: bytes
    start: int
    end: int
    is_cut: bool = False

    def number(self, offset: int, size: int) -> int:
        """An unsigned field."""
        return int.from_bytes(self.data[self.start + offset : self.start + offset + size])

    def children(self, skip: int | None = None) -> Iterator["Box"]:
        """The boxes after `skip` bytes of the content, as far as they make sense."""
        return at_most(self.walk(skip), "boxes in one list")

    def walk(self, skip: int | None = None) -> Iterator["Box"]:
        """The same with no limit, for a video's fragments."""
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
        """Every box that this path leads to."""
        found = [child for child in self.children() if child.kind == path[0]]
        return [inner for child in found for inner in child.find(*path[1:])] if path[1:] else found


def has_credentials(top: list[Box]) -> bool:
    """Whether one of a file's top boxes is C2PA's."""
    return any(box.kind == b"uuid" and box.data[box.start : box.start + 16] == _C2PA for box in top)


def root(data: mmap.mmap) -> Box:
    """A whole file, as the parent of its top boxes."""
    return Box(data, b"", 0, len(data))


def crops(clap: Box, width: int, height: int) -> bool:
    """Whether a clean aperture shows anything but the whole of a picture of this size."""
    across, per_across, down, per_down, left, _, top, _ = (clap.number(at, 4) for at in range(0, 32, 4))
    return (across, down, left, top) != (width * per_across, height * per_down, 0, 0)
