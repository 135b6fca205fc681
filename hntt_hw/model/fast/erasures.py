"""Computes and solves the parity equations of the repair data, by calling the C kernel.

`model/repair/__init__.py` explains the terms.
"""

import ctypes
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..repair.layout import DIGITS, TERMS, unused_levels
from . import kernel

_WIDEST = 16


class _System(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in ("rows", "width", "bits", "wraps")),
        ("delays", ctypes.c_int64 * TERMS),
        *((name, ctypes.c_void_p) for name in ("rest", "usable", "open", "which", "ready")),
        ("losses", ctypes.c_int64),
        *((name, ctypes.c_void_p) for name in ("lost", "upper", "solved")),
        *((name, ctypes.c_int64) for name in ("used", "closed", "violated")),
    )


def split_into(upper: NDArray[np.uint8], parities: NDArray[np.uint8], samples: NDArray[np.uint8]) -> None:
    """Fill `upper` and `parities` with what `levels.split` returns for these 8-bit samples, in one pass."""
    arrays = upper, parities, samples
    assert all(a.flags.c_contiguous and a.dtype == np.uint8 and a.size == samples.size for a in arrays)
    kernel.library().hntt_split(
        *(array.ctypes.data for array in arrays), samples.size, unused_levels(8).start, kernel.level()
    )


def add_pad(parities: NDArray[np.uint8], words: NDArray[np.uint64], share: slice, first: int) -> None:
    """XOR a stream's keyed pad into `parities`, whose rows of four begin at row `first` of their plane.

    `words` is the pad from its start, and `share` selects the bytes of each word that this plane uses.
    """
    size = share.stop - share.start
    assert parities.flags.c_contiguous and words.flags.c_contiguous and parities.shape[1:] == (4,)
    assert size in (2, 4, 8) and 0 <= first <= 2 * size * len(words) - len(parities)
    own, stop = words.ctypes.data + share.start, first + len(parities)
    kernel.library().hntt_add_pad(parities.ctypes.data, own, size, first, stop, kernel.level())


def lost_rows(
    cells: NDArray[np.bool_], line_losses: tuple[NDArray, NDArray] | None = None
) -> NDArray[np.int64]:
    """Return the sorted numbers of the lost rows. A row is one line of a cell, and rows count in raster order.

    Args:
        cells: A flag for each cell that has lost samples.
        line_losses: The cells that have lost only one line, as their rows and columns in raster order, and
            the number of that line in each. All other flagged cells have lost all four lines.
    """
    cells = np.ascontiguousarray(cells, bool)
    places, lines = (np.ascontiguousarray(array, np.int64) for array in line_losses or ((), ()))
    assert places.size == 2 * len(lines)
    rows = np.empty(4 * np.count_nonzero(cells), np.int64)
    count = kernel.library().hntt_list_rows(
        rows.ctypes.data, cells.ctypes.data, *cells.shape, places.ctypes.data, lines.ctypes.data, len(lines)
    )
    return rows[:count].copy()


def add_terms(parities: NDArray[np.uint8], upper: NDArray, delays: Sequence[int], bits: int) -> None:
    """XOR into each row of `parities` the terms of its equation, which are digits of `upper`.

    The rows of `parities` line up with the last rows of `upper`, which must begin at least the longest delay
    earlier. Each term lies so many rows back as its entry in `delays` says, and has so many `bits`.
    """
    before = len(upper) - len(parities)
    assert parities.flags.c_contiguous and upper.flags.c_contiguous and parities.shape[1:] == upper.shape[1:]
    assert before >= max(delays) and upper.itemsize == (1 if bits == 1 else 2)
    lanes = upper[0].size
    steps = (ctypes.c_int64 * TERMS)(*(delay * lanes for delay in delays))
    first = upper.ctypes.data + before * lanes * upper.itemsize
    kernel.library().hntt_add_terms(parities.ctypes.data, first, parities.size, steps, bits, kernel.level())


def add_terms_around(parities: NDArray[np.uint8], upper: NDArray, delays: Sequence[int], bits: int) -> None:
    """Do as `add_terms`, for an `upper` that has the same rows as `parities` and wraps around at its start."""
    add_terms(parities, np.concatenate([upper, upper]), delays, bits)


class System:
    """A system of parity equations, whose unknowns are the digits of lost samples.

    There is one equation for each row and lane. The lanes of a row are solved together.

    Args:
        rest: For each equation, the XOR of its unknown terms. It is updated in all rows as digits are solved.
        usable: A flag for each row whose equations may be trusted.
        lost: The rows whose samples are unknown.
        delays: For each term, how many rows it lies before its equation.
        bits: The number of bits in a digit.
        wraps: Whether the last row comes before the first, as in a picture.

    Attributes:
        upper: For each lost row, the upper parts with the digits that are known so far.
        solved: For each lost row, a bit for each digit that is known.
        open: After `peel`, the number of unknown terms in each row.
        spare: After `peel`, the number of usable rows that have no unknown and were not needed to solve one.
        violated: After `peel`, the number of usable rows that have no unknown and do not hold.
    """

    def __init__(
        self,
        rest: NDArray[np.uint8],
        usable: NDArray[np.bool_],
        lost: NDArray,
        delays: list[int],
        *,
        bits: int,
        wraps: bool,
    ) -> None:
        assert rest.shape[1] <= _WIDEST and usable.shape == rest.shape[:1] and 8 * len(rest) < 1 << 32
        self.rest = np.ascontiguousarray(rest)
        self.usable = np.ascontiguousarray(usable)
        self.lost = np.ascontiguousarray(lost, np.int64)
        self.delays = delays
        self._bits = bits
        self._wraps = wraps
        self.upper = np.zeros((len(lost), rest.shape[1]), np.uint32)
        self.solved = np.zeros(len(lost), np.uint8)
        self.open = np.zeros(0, np.uint8)
        self._used = 0
        self.spare = 0
        self.violated = 0

    def rows_of(self, losses: NDArray, digits: NDArray) -> NDArray:
        """Return the four rows that have each given unknown as a term. The system must wrap around."""
        return (self.lost[losses, None] + np.reshape(self.delays, (-1, DIGITS)).T[digits]) % len(self.rest)

    def give(self, loss: NDArray, digit: NDArray, lanes: NDArray[np.uint8]) -> None:
        """Set one unknown digit to a value that was found in another way, such as by elimination."""
        self.upper[loss] |= lanes.astype(np.uint32) << self._bits * int(digit)
        self.solved[loss] |= 1 << int(digit)
        np.bitwise_xor.at(self.rest, self.rows_of(loss, digit), lanes)
        self._used += 1

    def peel(self) -> None:
        """Solve every equation that has exactly one unknown, and repeat until there is no such equation."""
        rows, width = self.rest.shape
        self.open = np.zeros(rows, np.uint8)
        which, ready = np.empty((2, rows), np.uint32)
        by_row = (array.ctypes.data for array in (self.rest, self.usable, self.open, which, ready))
        by_loss = (array.ctypes.data for array in (self.lost, self.upper, self.solved))
        shape = rows, width, self._bits, self._wraps, tuple(self.delays)
        system = _System(*shape, *by_row, len(self.lost), *by_loss)
        kernel.library().hntt_peel(ctypes.byref(system))
        self._used += system.used
        self.spare = system.closed - self._used
        self.violated = system.violated
