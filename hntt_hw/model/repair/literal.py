"""The reference encoder for repair data, which follows the specification one sample at a time.

The tests compare the fast encoder and the core with this module.

A sample's *level* is its value divided by 3. The level's lowest bits hold a *parity value*, and the other bits are
the sample's *upper part*. The *pad* is a keystream that is XORed into the parity values. This package's
`__init__.py` explains the code as a whole.
"""

from collections.abc import Iterable

import numpy as np

from .. import siphash
from ..blocks import grid
from ..frame import Frame
from ..keyed import Header, state_after
from ..options import Colour
from . import layout
from .layout import BEACONS, CONTINUING, DIGITS, OPENING


def pad(key: bytes, header: Header, use: int, number: int) -> int:
    """Return word `number` of a pad, as a 64-bit integer. Each value of `use` gives an independent pad."""
    return siphash.finish(siphash.absorb(state_after(key, header), [layout.pad_message_word(use, number)]))


def sample(upper: int, parity: int, depth: int) -> int:
    """Join an upper part and a parity value into a level, and return the middle one of that level's three samples."""
    level = (upper << layout.parity_bits(depth)) + parity
    unused = layout.unused_levels(depth)
    return 3 * (level if level < unused.start else level + len(unused)) + 1


def upper_of(x: int, depth: int) -> int:
    """Return the upper part of the sample `x`, rounding down if `x` has one of the unused levels."""
    return max(upper for upper in _near(x, depth) if sample(upper, 0, depth) - 1 <= x)


def nearest(x: int, parity: int, depth: int) -> int:
    """Return the upper part that, with this `parity`, comes closest to the sample `x`. A tie goes to the smaller."""
    return min(_near(x, depth), key=lambda upper: abs(sample(upper, parity, depth) - x))


def _near(x: int, depth: int) -> range:
    """Return the few upper parts around the sample `x`, which are all that `nearest` and `upper_of` need to try."""
    about = x // 3 >> layout.parity_bits(depth)
    return range(max(0, about - 2), min(about + 2, layout.uppers(depth)))


def _xor_of_terms(sources: Iterable[int], bits: int) -> int:
    total = 0
    for term, upper in enumerate(sources):
        total ^= (upper >> bits * (term % DIGITS)) % (1 << bits)
    return total


def _prepare_plane(frame: Frame, number: int, key: bytes, header: Header, beacons: dict[int, int]) -> None:
    plane = frame.planes[number]
    depth = frame.depth
    bits = layout.parity_bits(frame.depth)
    rows, columns = grid(plane.shape)
    blocks = rows * columns
    delays = layout.picture_delays(rows, columns)
    pads = [pad(key, header, number, block) for block in range(blocks)]
    upper = [[0] * 16 for _ in range(blocks)]

    def samples(lane: int) -> list[tuple[int, tuple[int, int]]]:
        """Return the number of each block that has a sample in this lane, with that sample's line and column."""
        places = ((4 * row + lane // 4, 4 * column + lane % 4) for row, column in np.ndindex(rows, columns))
        return [(n, (y, x)) for n, (y, x) in enumerate(places) if y < plane.shape[0] and x < plane.shape[1]]

    for block, at in samples(15):
        upper[block][15] = upper_of(int(plane[at]), depth)
    for lane in range(16):
        for block, at in samples(lane):
            if block in beacons:
                parity = beacons[block] >> lane & 1
            else:
                parity = _xor_of_terms((upper[(block - d) % blocks][(lane - 1) % 16] for d in delays), bits)
            parity ^= (pads[block] >> 4 * lane) % (1 << bits)
            if lane < 15:
                upper[block][lane] = nearest(int(plane[at]), parity, depth)
            plane[at] = sample(upper[block][lane], parity, depth)


def prepare_picture(frame: Frame, key: bytes, image_id: int) -> None:
    """Add repair data in the picture layout to `frame`, in place. The frame must be marked afterwards."""
    header = Header.of(frame, image_id)
    blocks = layout.beacons(frame.shape, [pad(key, header, BEACONS, n) for n in range(layout.MOST_BEACONS)])
    beacons = dict(zip(blocks, layout.alpha_code(key, header, frame.alpha), strict=False))
    for number in range(len(frame.planes)):
        _prepare_plane(frame, number, key, header, {} if number else beacons)


class Stream:
    """Adds repair data to consecutive frames as an FPGA core does, so that it carries over from frame to frame."""

    def __init__(self) -> None:
        self._uppers: list[list[int]] = [[], [], []]

    def prepare(self, frame: Frame, key: bytes, image_id: int) -> None:
        """Add repair data to the run's next frame, in place. The frame must be marked afterwards."""
        header = Header.of(frame, image_id)
        use = CONTINUING if self._uppers[0] else OPENING
        words = [pad(key, header, use, n) for n in range(-(-sum(p.size for p in frame.planes) // 64))]
        shares = [(0, 64)] if frame.colour == Colour.GREY else [(0, 32), (32, 16), (48, 16)]
        for number, (plane, (first, count)) in enumerate(zip(frame.planes, shares, strict=True)):
            past = self._uppers[number]
            delays = layout.stream_delays(frame.colour, number)
            for n, at in enumerate(np.ndindex(plane.shape)):
                parity = _xor_of_terms((past[-d] if d <= len(past) else 0 for d in delays), 1)
                parity ^= words[n // count] >> first + n % count & 1
                past.append(nearest(int(plane[at]), parity, 8))
                plane[at] = sample(past[-1], parity, 8)
