"""Describes everyday changes to a whole picture, and verifies the picture with each change undone."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...model.blocks import any_in_block, grid, pixels_of
from ...model.fast import keyed
from ...model.frame import Frame
from ...model.options import Colour
from ...model.verdict import Verdict


class Cause(Protocol):
    """A guess at what was done to a whole picture."""

    def check(self, frame: Frame, key: bytes) -> Verdict:
        """Verify `frame` with the change undone. The verdict's mask refers to the blocks of `frame` as it is now."""

    def fields(self) -> dict[str, Any]:
        """Return the JSON fields that describe the change. They include `kind` and `message`."""


@dataclass(frozen=True)
class Turn:
    """The guess that a picture was mirrored, rotated, or both.

    Attributes:
        quarters: The number of clockwise quarter turns.
        mirrored: Whether the picture was mirrored left to right before it was turned.
    """

    quarters: int
    mirrored: bool

    def undone(self, frame: Frame) -> Frame:
        """Return a view of the picture as it was before it was mirrored and turned."""

        def back(plane: NDArray) -> NDArray:
            return np.rot90(plane, self.quarters)[:, :: -1 if self.mirrored else 1]

        across, down = frame.subsampling
        return replace(
            frame,
            planes=tuple(map(back, frame.planes)),
            alpha=None if frame.alpha is None else back(frame.alpha),
            subsampling=(down, across) if self.quarters % 2 else (across, down),
        )

    def check(self, frame: Frame, key: bytes) -> Verdict:
        """Verify the picture turned back, and turn the verdict's mask to match `frame`."""
        before = self.undone(frame)
        verdict = keyed.verify(replace(before, planes=tuple(map(np.ascontiguousarray, before.planes))), key)
        if not verdict.mark_found:
            return Verdict(np.ones(grid(frame.shape), bool))
        flags = pixels_of(verdict.mask, before.shape)[:, :: -1 if self.mirrored else 1]
        return replace(verdict, mask=any_in_block(np.ascontiguousarray(np.rot90(flags, -self.quarters))))

    def fields(self) -> dict[str, Any]:
        """Return the JSON fields that describe the turn."""
        steps = ["mirrored left to right"] if self.mirrored else []
        if self.quarters:
            steps.append(f"turned {90 * self.quarters}° clockwise")
        words = (
            "flipped top to bottom" if (self.quarters, self.mirrored) == (2, True) else " and ".join(steps)
        )
        return {
            "kind": "turned",
            "degrees": 90 * self.quarters,
            "mirrored": self.mirrored,
            "message": f"it was {words}",
        }


@dataclass(frozen=True)
class Channels:
    """The guess that a picture's colour planes were reordered, as from RGB to BGR.

    Attributes:
        order: For each plane as it is now, the number that it had when it was marked.
        names: The names of the planes, in the order in which they were marked.
    """

    order: tuple[int, ...]
    names: tuple[str, ...]

    def undone(self, frame: Frame) -> Frame:
        """Return a view with the planes in their old order, or `frame` itself if they cannot have been swapped."""
        if (
            len(frame.planes) != len(self.order)
            or len({frame.planes[n].shape for n in np.flatnonzero(np.arange(3) != self.order)}) > 1
        ):
            return frame
        return replace(frame, planes=tuple(frame.planes[self.order.index(n)] for n in range(len(self.order))))

    def check(self, frame: Frame, key: bytes) -> Verdict:
        """Verify the picture with its planes in their old order."""
        return keyed.verify(self.undone(frame), key)

    def fields(self) -> dict[str, Any]:
        """Return the JSON fields that describe the new order."""
        order = "".join(self.names[n] for n in self.order)
        return {
            "kind": "channels",
            "order": order,
            "message": f"its channels were swapped, from {''.join(self.names)} to {order}",
        }


@dataclass(frozen=True)
class Widening:
    """The guess that a picture was converted to more bits per sample.

    Attributes:
        before: The bits per sample when the picture was marked.
        after: The bits per sample now.
        low: Whether the samples were left in the low bits, and not scaled up.
    """

    before: int
    after: int
    low: bool

    def _narrow(self, plane: NDArray) -> NDArray:
        narrow = plane & (1 << self.before) - 1 if self.low else plane >> self.after - self.before
        return narrow.astype(np.uint8 if self.before == 8 else np.uint16)

    def undone(self, frame: Frame) -> Frame:
        """Return a copy of the picture at its old depth."""
        alpha = None if frame.alpha is None else self._narrow(frame.alpha)
        return replace(frame, planes=tuple(map(self._narrow, frame.planes)), alpha=alpha, depth=self.before)

    def _misfits(self, plane: NDArray) -> NDArray[np.bool_]:
        """Flag the samples whose added bits are neither zeros nor, after scaling up, a repeat of the top bits."""
        narrow = self._narrow(plane).astype(np.uint16)
        spare = self.after - self.before
        if self.low:
            return plane != narrow
        return (plane != narrow << spare) & (plane != narrow << spare | narrow >> self.before - spare)

    def check(self, frame: Frame, key: bytes) -> Verdict:
        """Verify the picture at its old depth. Blocks whose added bits were changed also fail."""
        if frame.depth != self.after:
            return Verdict(np.ones(grid(frame.shape), bool))
        verdict = keyed.verify(self.undone(frame), key)
        misfits = frame.merge([any_in_block(self._misfits(plane)) for plane in frame.planes])
        return replace(verdict, mask=verdict.mask | misfits)

    def fields(self) -> dict[str, Any]:
        """Return the JSON fields that give the two depths."""
        return {
            "kind": "widened",
            "from_depth": self.before,
            "to_depth": self.after,
            "message": f"it was widened from {self.before} bits to {self.after}",
        }


@dataclass(frozen=True)
class ReversedLowBits:
    """The guess that the samples of each MIPI group were given their low bits in reverse order.

    Several published unpackers make this mistake. It goes unnoticed, because the picture looks the same.
    """

    @staticmethod
    def suits(frame: Frame) -> bool:
        """Return whether the frame's size and depth allow it to have come from MIPI's packed layout."""
        return frame.colour == Colour.GREY and frame.depth in (10, 12) and frame.shape[1] % 4 == 0

    def undone(self, frame: Frame) -> Frame:
        """Return a copy of the picture in which each sample has its own low bits again."""
        if not self.suits(frame):
            return frame
        low_bits = frame.depth - 8
        groups = frame.planes[0].reshape(frame.shape[0], -1, 8 // low_bits)
        plane = groups >> low_bits << low_bits | groups[..., ::-1] & (1 << low_bits) - 1
        return replace(frame, planes=(plane.reshape(frame.shape),))

    def check(self, frame: Frame, key: bytes) -> Verdict:
        """Verify the picture with its low bits put back in order."""
        return keyed.verify(self.undone(frame), key)

    def fields(self) -> dict[str, Any]:
        """Return the JSON fields that describe the mistake."""
        return {
            "kind": "raw-format",
            "low_bits_reversed": True,
            "message": "the program that packed or unpacked it has the low bits of MIPI's layout in reverse order; "
            "the first sample's belong at the low end of the byte that they share",
        }


def widenings(frame: Frame) -> Iterator[Widening]:
    """Yield each way in which the frame may have been converted from fewer bits.

    Samples of 10, 12 or 14 bits in 16 are left out, because the format allows those and they verify anyway.
    """
    for before in (8,) if frame.depth == 16 else range(8, frame.depth, 2):
        yield from (Widening(before, frame.depth, low) for low in (False, True))


def rearrangements(frame: Frame) -> Iterator[Turn | Channels]:
    """Yield each way in which the picture may have been turned or mirrored, or had its colours reordered."""
    yield from (Turn(quarters, mirrored=False) for quarters in (1, 2, 3))
    yield from (Turn(quarters, mirrored=True) for quarters in (0, 1, 2, 3))
    if frame.colour == Colour.RGB:
        _unchanged, *orders = itertools.permutations(range(3))
        # In reverse, BGR comes first, and that is the commonest swap.
        yield from (Channels(order, tuple("RGB")) for order in reversed(orders))
    elif frame.colour == Colour.YCBCR:
        yield Channels((0, 2, 1), ("Y", "Cb", "Cr"))
