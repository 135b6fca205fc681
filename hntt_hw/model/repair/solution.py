"""Reads the restored samples out of a solved system of equations, and decides whether they can be trusted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..fast.erasures import System
from . import layout

#: A solution is trusted only if this many bits of equations were not needed to solve it, and hold. In a frame
#: without repair data, each such bit holds by chance half of the time.
EVIDENCE = 64


@dataclass(frozen=True)
class Solution:
    """Holds the values that the parity equations give for the damaged samples, and the evidence for them.

    The solver keeps a plane in an array, in which each *row* is a group of samples that are lost or intact together,
    such as one block. An intact row gives one equation for each of its parity bits.

    Attributes:
        upper: For each lost row, the upper parts of its samples.
        has_upper: For each lost row, whether its upper parts are fully known.
        terms: For each lost row, the XOR of its pad and its known terms, from which its own parity bits are rebuilt.
        has_terms: For each lost row, whether all its terms are known, so that `terms` holds its parity
            values.
        spare: The number of one-bit equations that were left over, and so can check the solution.
        against: How many of those equations count against the solution. If one fails, all of its row's count.
        is_impossible: Whether a solved upper part has a value that no sample can have.
    """

    upper: NDArray
    has_upper: NDArray[np.bool_]
    terms: NDArray[np.uint8]
    has_terms: NDArray[np.bool_]
    spare: int
    against: int
    is_impossible: bool

    @classmethod
    def of(cls, system: System, depth: int) -> "Solution":
        """Read the solution from a system that has been peeled."""
        upper = system.upper
        has_upper = system.solved == (1 << layout.DIGITS) - 1
        beyond = upper >= layout.uppers(depth)
        is_impossible = False
        if beyond.any():
            is_impossible = bool((beyond & (upper != layout.NO_SAMPLE))[has_upper].any())
            has_upper &= ~beyond.any(axis=1)
        row_bits = layout.parity_bits(depth) * system.rest.shape[1]
        return cls(
            upper.astype(np.uint8 if depth == 8 else np.uint16, copy=False),
            has_upper,
            system.rest.take(system.lost, axis=0),
            system.open[system.lost] == 0,
            spare=row_bits * system.spare,
            against=row_bits * system.violated,
            is_impossible=is_impossible,
        )

    @property
    def is_sound(self) -> bool:
        """Whether enough spare equations hold, and none fails, so that the restored blocks may be watermarked."""
        return self.spare >= EVIDENCE and not self.against and not self.is_impossible

    @property
    def has_contradiction(self) -> bool:
        """Whether the equations disagree. Then a changed block has verified by luck, or there is no repair data."""
        return self.against > 0 or self.is_impossible

    @property
    def shows_data(self) -> bool:
        """Whether far more equations hold than would by chance, which shows that there is repair data."""
        return self.spare - 2 * self.against >= EVIDENCE

    @property
    def shows_none(self) -> bool:
        """Whether there are enough spare equations and most of them fail, which shows that there is no repair data."""
        return self.spare >= EVIDENCE and 2 * self.against > self.spare
