"""What a solved system says of its lost rows, and whether that may be believed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..fast.erasures import System
from . import layout

#: Bits of equations that must be left over, and agree. Without repair data, each does so by chance half the time.
EVIDENCE = 64


@dataclass(frozen=True)
class Solution:
    """`upper` and `terms` have a row for each lost one: its upper parts, and what is left of its equation.

    `has_upper` and `has_terms` say where those are complete. `spare` is the bits of the equations that solved
    nothing, and `against` the bits of the rows among them that do not hold.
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
        """From a system that has been peeled."""
        upper, has_upper = system.upper, system.solved == (1 << layout.DIGITS) - 1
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
        """Whether blocks may be marked from it."""
        return self.spare >= EVIDENCE and not self.against and not self.is_impossible

    @property
    def has_contradiction(self) -> bool:
        """Whether a block that verifies must be wrong, or there is no repair data."""
        return self.against > 0 or self.is_impossible

    @property
    def shows_data(self) -> bool:
        """Whether far more equations hold than would by chance."""
        return self.spare - 2 * self.against >= EVIDENCE

    @property
    def shows_none(self) -> bool:
        """Whether most do not."""
        return self.spare >= EVIDENCE and 2 * self.against > self.spare
