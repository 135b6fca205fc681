"""Lists the formats, sizes and strides to try when raw frames have no mark as the user described them."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ...media.raw.catalogue import ENTRIES, Entry
from ...media.raw.format import RawFormat
from ...media.raw.layouts import Layout
from ...model.options import KEYED_MIN_SIZE
from .sizes import COMMON

#: Capture hardware pads a line to a multiple of one of these numbers of bytes, or of pixels.
_BYTE_ALIGNMENTS = tuple(1 << n for n in range(1, 13))
_PIXEL_ALIGNMENTS = (16, 32, 64, 128)
#: How far a side may be from the one that the user gave, as 1088 is from 1080.
_NEARBY = 64
_LONGEST_SIDE = 1 << 14
#: A pipe has no length that would narrow down the height, so each even height up to this one is tried.
_TALLEST_IN_A_PIPE = 4320
_LONGEST_STRIDE = 1 << 17


class Guess(NamedTuple):
    """One other way to read the bytes. A `stride` of None is the format's own."""

    entry: Entry
    width: int
    height: int
    stride: int | None

    def as_format(self, stated: RawFormat) -> RawFormat:
        """Return the guess as a `RawFormat`. It keeps the user's name if only the size or the stride differs."""
        name = stated.name if self.entry is stated.entry else self.entry.names[0]
        return RawFormat(name, self.width, self.height, self.stride)


def _rounded_up(number: int, multiple: int) -> int:
    return math.ceil(number / multiple) * multiple


def _divisors(number: int, most: int) -> list[int]:
    candidates = np.arange(1, most + 1)
    return candidates[number % candidates == 0].tolist()


def _one_entry_for_each_layout(stated: Entry) -> list[Entry]:
    """Return one catalogue entry for each byte layout, starting with the stated entry.

    The mark cannot tell the order of a mosaic's colours, so a Bayer format keeps the order that the user
    gave.
    """
    entries = {stated.layout: stated}
    for order in stated.bayer_order, None:
        for entry in ENTRIES:
            if entry.bayer_order == order:
                entries.setdefault(entry.layout, entry)
    return list(entries.values())


def _strides(layout: Layout, width: int, others: Iterable[int]) -> list[int | None]:
    least = layout.line_bytes(width)
    strides = {least, *others}
    strides.update(_rounded_up(least, alignment) for alignment in _BYTE_ALIGNMENTS)
    strides.update(layout.line_bytes(_rounded_up(width, alignment)) for alignment in _PIXEL_ALIGNMENTS)
    strides.discard(layout.usual_stride(width))
    possible = (stride for stride in strides if least <= stride <= 2 * least + 4096)
    return [None, *sorted(stride for stride in possible if stride % layout.word_bytes == 0)]


def _other_sizes(stated: RawFormat, length: int | None) -> list[tuple[int, int]]:
    width = stated.width
    height = stated.height
    sizes = [(height, width), *COMMON]
    sizes += [(width + step, height) for step in range(-_NEARBY, _NEARBY + 1, 2)]
    sizes += [(width, height + step) for step in range(-_NEARBY, _NEARBY + 1)]
    for side in _divisors(length, _LONGEST_SIDE) if length else ():
        sizes += [(width, side), (side, height)]
    return [size for size in dict.fromkeys(sizes) if min(size) >= KEYED_MIN_SIZE and size != (width, height)]


def guesses(stated: RawFormat, length: int | None) -> Iterator[Guess]:
    """Yield the guesses, the likeliest first. `length` is the size of the whole input, or None for a pipe.

    At the stated size, every layout is tried with the usual strides. Then the stated layout is tried at other
    sizes. Last come other layouts at common sizes, but only those that fill the input exactly.
    """
    entries = _one_entry_for_each_layout(stated.entry)
    given = [stated.line_stride]
    # A frame has 1, 1.5, 2 or 3 times height × stride bytes, so a stride that fills the input divides this.
    exact = _divisors(2 * length // stated.height, _LONGEST_STRIDE) if length else []
    for entry in entries:
        for stride in _strides(entry.layout, stated.width, given + exact):
            yield Guess(entry, stated.width, stated.height, stride)
    for width, height in _other_sizes(stated, length):
        for stride in _strides(stated.entry.layout, width, given):
            yield Guess(stated.entry, width, height, stride)
    for height in () if length else range(KEYED_MIN_SIZE, _TALLEST_IN_A_PIPE + 1, 2):
        yield Guess(stated.entry, stated.width, height, stated.stride)
    for width, height in COMMON if length else ():
        for entry in entries[1:] if length and 2 * length % height == 0 else ():
            for stride in _strides(entry.layout, width, given):
                size = entry.layout.frame_bytes(height, stride or entry.layout.usual_stride(width))
                if length and length % size == 0:
                    yield Guess(entry, width, height, stride)
