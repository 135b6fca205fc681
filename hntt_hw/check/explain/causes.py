"""Ordinary changes to a whole picture, each with the way to check the picture in spite of it."""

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
    """One guess at what was done."""

    def check(self, frame: Frame, key: bytes) -> Verdict:
        """The verdict on what else has changed, with its mask on the blocks of `frame` as it is."""

    def fields(self) -> dict[str, Any]:
        """For the JSON, with `kind` and `message`."""


@dataclass(frozen=True)
class Turn:
    """The picture was `mirrored` left to right or not, and then turned clockwise by `quarters`."""

    quarters: int
    mirrored: bool

    def undone(self, frame: Frame) -> Frame:
        """A view of the picture as it was."""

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
        before = self.undone(frame)
        verdict = keyed.verify(replace(before, planes=tuple(map(np.ascontiguousarray, before.planes))), key)
        if not verdict.mark_found:
            return Verdict(np.ones(grid(frame.shape), bool))
        flags = pixels_of(verdict.mask, before.shape)[:, :: -1 if self.mirrored else 1]
        return replace(verdict, mask=any_in_block(np.ascontiguousarray(np.rot90(flags, -self.quarters))))

    def fields(self) -> dict[str, Any]:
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
    """The planes, which were marked under `names`, are now in the `order` of their old numbers."""

    order: tuple[int, ...]
    names: tuple[str, ...]

    def undone(self, frame: Frame) -> Frame:
        """A view of the picture as it was."""
        if (
            len(frame.planes) != len(self.order)
            or len({frame.planes[n].shape for n in np.flatnonzero(np.arange(3) != self.order)}) > 1
        ):
            return frame
        return replace(frame, planes=tuple(frame.planes[self.order.index(n)] for n in range(len(self.order))))

    def check(self, frame: Frame, key: bytes) -> Verdict:
        return keyed.verify(self.undone(frame), key)

    def fields(self) -> dict[str, Any]:
        order = "".join(self.names[n] for n in self.order)
        return {
            "kind": "channels",
            "order": order,
            "message": f"its channels were swapped, from {''.join(self.names)} to {order}",
        }


@dataclass(frozen=True)
class Widening:
    """Samples of `before` bits were stored as `after` bits: scaled up, or else left in the `low` bits."""

    before: int
    after: int
    low: bool

    def _narrow(self, plane: NDArray) -> NDArray:
        narrow = plane & (1 << self.before) - 1 if self.low else plane >> self.after - self.before
        return narrow.astype(np.uint8 if self.before == 8 else np.uint16)

    def undone(self, frame: Frame) -> Frame:
        """A copy of the picture as it was."""
        alpha = None if frame.alpha is None else self._narrow(frame.alpha)
        return replace(frame, planes=tuple(map(self._narrow, frame.planes)), alpha=alpha, depth=self.before)

    def _misfits(self, plane: NDArray) -> NDArray[np.bool_]:
        """Where the added bits are neither zeros nor a repeat of the top ones."""
        narrow, spare = self._narrow(plane).astype(np.uint16), self.after - self.before
        if self.low:
            return plane != narrow
        return (plane != narrow << spare) & (plane != narrow << spare | narrow >> self.before - spare)

    def check(self, frame: Frame, key: bytes) -> Verdict:
        if frame.depth != self.after:
            return Verdict(np.ones(grid(frame.shape), bool))
        verdict = keyed.verify(self.undone(frame), key)
        misfits = frame.merge([any_in_block(self._misfits(plane)) for plane in frame.planes])
        return replace(verdict, mask=verdict.mask | misfits)

    def fields(self) -> dict[str, Any]:
        return {
            "kind": "widened",
            "from_depth": self.before,
            "to_depth": self.after,
            "message": f"it was widened from {self.before} bits to {self.after}",
        }


@dataclass(frozen=True)
class ReversedLowBits:
    """The samples of each MIPI group have each other's low bits, in reverse order.

    Several published unpackers make this mistake. It goes unnoticed, because the picture looks the same.
    """

    @staticmethod
    def suits(frame: Frame) -> bool:
        """Return whether the frame can have been packed so."""
        return frame.colour == Colour.GREY and frame.depth in (10, 12) and frame.shape[1] % 4 == 0

    def undone(self, frame: Frame) -> Frame:
        """A copy of the picture as it was."""
        if not self.suits(frame):
            return frame
        low_bits = frame.depth - 8
        groups = frame.planes[0].reshape(frame.shape[0], -1, 8 // low_bits)
        plane = groups >> low_bits << low_bits | groups[..., ::-1] & (1 << low_bits) - 1
        return replace(frame, planes=(plane.reshape(frame.shape),))

    def check(self, frame: Frame, key: bytes) -> Verdict:
        return keyed.verify(self.undone(frame), key)

    def fields(self) -> dict[str, Any]:
        return {
            "kind": "raw-format",
            "low_bits_reversed": True,
            "message": "the program that packed or unpacked it has the low bits of MIPI's layout in reverse order; "
            "the first sample's belong at the low end of the byte that they share",
        }


def widenings(frame: Frame) -> Iterator[Widening]:
    """Every way to have come from fewer bits, but those that the format itself allows in 16."""
    for before in (8,) if frame.depth == 16 else range(8, frame.depth, 2):
        yield from (Widening(before, frame.depth, low) for low in (False, True))


def rearrangements(frame: Frame) -> Iterator[Turn | Channels]:
    """Every way to turn or mirror a picture, or to reorder its colours."""
    yield from (Turn(quarters, mirrored) for mirrored in (False, True) for quarters in range(not mirrored, 4))
    if frame.colour == Colour.RGB:
        yield from (Channels(order, tuple("RGB")) for order in list(itertools.permutations(range(3)))[:0:-1])
    elif frame.colour == Colour.YCBCR:
        yield Channels((0, 2, 1), ("Y", "Cb", "Cr"))
