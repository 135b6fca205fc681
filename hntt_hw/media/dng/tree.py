"""This module finds every directory of a DNG, with its tags as they are stored."""

import contextlib
import struct
from dataclasses import dataclass, field

from ...support.errors import InputError
from ..exif import Tag
from ..readers.directories import Directories, Directory
from ..source import Source
from .entries import Entry, Tags, integer, numbers, value_bytes
from .tags import EXIF, GPS, INTEROPERABILITY


def is_dng(source: Source) -> bool:
    """Return whether a file that starts as a TIFF does is a DNG."""
    with contextlib.suppress(InputError, StopIteration, struct.error, ValueError, TypeError, SyntaxError):
        return Tag.DNGVersion in next(Directories(source).chain()).order
    return False


@dataclass
class Tree:
    """Holds the directories of one file.

    Attributes:
        order: The file's byte order, "<" or ">".
        pictures: The directories that may hold a picture. The first is the file's main directory.
        exif: The EXIF, GPS and interoperability directories, by the tag that points at each.
        has_damaged_exif: Whether a pointer to EXIF data leads nowhere.
        has_repeated_tags: Whether a directory has one tag twice.
        end: The offset after the last byte that the directories account for.
    """

    order: str
    pictures: list[Tags] = field(default_factory=list)
    exif: dict[int, Tags] = field(default_factory=dict)
    has_damaged_exif: bool = False
    has_repeated_tags: bool = False
    end: int = 0


class _Walker:
    """Reads directories straight from their bytes, because Pillow's tag reader skips types that it does not know."""

    def __init__(self, source: Source) -> None:
        self._loader = Directories(source)
        self.tree = Tree("<" if source.head.startswith(b"II") else ">")
        is_big = 43 in source.head[2:4]
        self._count_bytes = 8 if is_big else 2
        self._entry = struct.Struct(self.tree.order + ("HHQ8s" if is_big else "HHI4s"))

    def _tags_of(self, directory: Directory) -> Tags:
        tags: Tags = {}
        for tag, kind, count, inline in self._entry.iter_unpack(directory.entries[self._count_bytes :]):
            size = count * value_bytes(kind)
            data, offset = inline[:size], 0
            if size > len(inline):
                offset = int.from_bytes(inline, "little" if self.tree.order == "<" else "big")
                self._loader.seek(offset)
                data = self._loader.read(size)
                if len(data) < size:
                    raise ValueError(f"tag {tag} lies beyond the end of the file")
            if size:
                tags[tag] = Entry(kind, data, self.tree.order, offset)
        return tags

    def _follow_exif(self, tags: Tags, pointers: tuple[int, ...]) -> None:
        for pointer in pointers:
            if not (offset := integer(tags, pointer, 0)) or pointer in self.tree.exif:
                continue
            try:
                self.tree.exif[pointer] = self._tags_of(next(self._loader.chain(offset)))
            except (StopIteration, ValueError, struct.error):
                self.tree.has_damaged_exif = True
                continue
            self._follow_exif(self.tree.exif[pointer], (INTEROPERABILITY,))

    def walk(self) -> Tree:
        """Read the chain of main directories, and then all their sub-directories."""
        tree = self.tree
        starts: list[int | None] = [None]
        for start in starts:  # the list grows as sub-directories are found
            for directory in self._loader.chain(start):
                tree.pictures.append(tags := self._tags_of(directory))
                self._follow_exif(tags, (EXIF, GPS))
                starts += [int(offset) for offset in numbers(tags, Tag.SubIFDs, [])]
                jpeg_end = integer(tags, Tag.JpegIFOffset, 0) + integer(tags, Tag.JpegIFByteCount, 0)
                tree.end = max(tree.end, jpeg_end)
        tree.has_repeated_tags = self._loader.ambiguous
        tree.end = max(tree.end, self._loader.end)
        return tree


def read_tree(source: Source) -> Tree:
    """Return all the directories of a DNG."""
    return _Walker(source).walk()
