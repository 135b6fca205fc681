"""Converts between arrays of samples and their upper parts and parity values."""

import functools

import numpy as np
from numpy.typing import NDArray

from . import layout


def split(samples: NDArray, depth: int) -> tuple[NDArray, NDArray[np.uint8]]:
    """Return the upper part and the parity value of each sample."""
    unused = layout.unused_levels(depth)
    bits = layout.parity_bits(depth)
    level = samples // 3
    level -= (level >= unused.start) * level.dtype.type(len(unused))
    return level >> bits, (level & (1 << bits) - 1).astype(np.uint8, copy=False)


def join(upper: NDArray, parity: NDArray, depth: int) -> NDArray:
    """Return the samples that have these upper parts and parity values, in the integer type of `upper`."""
    unused = layout.unused_levels(depth)
    level = upper << layout.parity_bits(depth) | parity
    level += (level >= unused.start) * level.dtype.type(len(unused))
    return 3 * level + 1


def _every_upper(depth: int) -> NDArray:
    return np.arange(layout.uppers(depth), dtype=np.uint8 if depth == 8 else np.uint16)


@functools.cache
def floor_table(depth: int) -> NDArray:
    """Return a table of the largest upper part whose lowest level is not above a sample's, indexed by sample."""
    uppers = _every_upper(depth)
    starts = join(uppers, np.zeros_like(uppers), depth) - 1
    return uppers[np.searchsorted(starts, np.arange(1 << depth), "right") - 1]


@functools.cache
def nearest_table(depth: int) -> NDArray:
    """Return a table of the upper part that comes closest to a sample, indexed by parity value and then by sample.

    If two upper parts are equally close, the table has the smaller.
    """
    uppers = _every_upper(depth)
    rows = []
    for parity in range(1 << layout.parity_bits(depth)):
        values = join(uppers, np.full_like(uppers, parity), depth).astype(int)
        rows.append(uppers[np.searchsorted((values[:-1] + values[1:]) // 2, np.arange(1 << depth))])
    return np.array(rows)


def nearest(samples: NDArray, parity: NDArray, depth: int) -> NDArray:
    """Return, for each sample, the upper part of the nearest value that carries the given parity."""
    return nearest_table(depth).take(parity.astype(np.uint32) << depth | samples)
