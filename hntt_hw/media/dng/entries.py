"""This module keeps TIFF tags as they are stored, so that they can be carried over without being understood."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL, DIRECTORY = 1, 2, 3, 4, 5, 7, 10, 13
#: BigTIFF's types, which a classic TIFF cannot hold.
WIDE_KINDS = (16, 17, 18)
_NUMBERS = {
    BYTE: "u1",
    ASCII: "u1",
    SHORT: "u2",
    LONG: "u4",
    RATIONAL: "u4",
    6: "i1",
    UNDEFINED: "u1",
    8: "i2",
    9: "i4",
    SIGNED_RATIONAL: "i4",
    11: "f4",
    12: "f8",
    DIRECTORY: "u4",
    16: "u8",
    17: "i8",
    18: "u8",
}
_FRACTIONS = (RATIONAL, SIGNED_RATIONAL)


def value_bytes(kind: int) -> int:
    """Return the size of one value of a TIFF type. Programs read a type that TIFF does not define as bytes."""
    size = np.dtype(_NUMBERS.get(kind, "u1")).itemsize
    return 2 * size if kind in _FRACTIONS else size


@dataclass(frozen=True)
class Entry:
    """Holds the value of one tag.

    Attributes:
        kind: TIFF's code for the type.
        data: The stored bytes.
        order: The byte order of the file, "<" or ">".
        offset: Where the bytes lie in the file, or 0 if they are few enough to be in the directory itself.
    """

    kind: int
    data: bytes
    order: str
    offset: int = field(default=0, compare=False)

    @classmethod
    def of(cls, kind: int, values: Sequence[int], order: str) -> "Entry":
        """Make an entry from integers. A fraction is given as its numerator and then its denominator."""
        return cls(kind, np.array(values, order + _NUMBERS[kind]).tobytes(), order)

    @property
    def count(self) -> int:
        """The number of values."""
        return len(self.data) // value_bytes(self.kind)

    def numbers(self) -> NDArray[np.float64]:
        """Return the values. A fraction whose denominator is 0 becomes NaN, which fails every comparison."""
        with np.errstate(invalid="ignore"):
            values = np.frombuffer(self.data, self.order + _NUMBERS.get(self.kind, "u1")).astype(np.float64)
        if self.kind in _FRACTIONS:
            return values[::2] / np.where(values[1::2], values[1::2], np.nan)
        return values


#: The entries of one directory, by their tags.
Tags = dict[int, Entry]


def numbers(tags: Tags, tag: int, default: Sequence[float]) -> list[float]:
    """Return a tag's values, or `default` if the tag is absent or empty."""
    return (tags[tag].numbers().tolist() if tag in tags else []) or list(default)


def integer(tags: Tags, tag: int, default: int) -> int:
    """Return a tag's first value as an integer."""
    return int(numbers(tags, tag, [default])[0])
