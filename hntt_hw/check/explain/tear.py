"""A frame whose lines come from two frames of one stream, as when a buffer is read while it is being filled."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model import identity
from ...model.fast import kernel, keyed
from ...model.fast.identity import vote
from ...model.frame import Frame
from ...model.keyed import Header, image_id, split_id, state_after
from ...model.verdict import Verdict, id_of
from ..rule import FrameId
from .search import TOLERATED, chance_of

#: So many frames each way are tried. One that is further off is found if it gave 32 lines, and so a whole ID.
_REACH = 8
GUESSES = 2 * _REACH + 2
#: A plane's rows of blocks, each from frame a or b or, at a seam, from neither. A seam lies between the two
#: frames, or at the edge of a plane that has no other.
_TORN = re.compile(r"(a|b|(?<=a)-(?=b)|(?<=b)-(?=a))+|-?(a+|b+)|(a+|b+)-")

Masks = list[NDArray[np.bool_]]


@dataclass(frozen=True)
class Tear:
    """The two frames' numbers, the lower first. `chance` bounds the odds that one of them fits by luck."""

    stream_id: int
    frames: tuple[int, int]
    chance: float

    def fields(self) -> dict[str, object]:
        """For the JSON."""
        return {"kind": "torn", "frames": list(self.frames)}

    def __str__(self) -> str:
        return f"torn between frames {self.frames[0]} and {self.frames[1]}"


def _suspects(frame: Frame, near: FrameId, failed: Masks) -> set[int]:
    stream_id, number = near
    numbers = set(range(max(0, number - _REACH), min(number + _REACH + 1, 1 << 32)))
    voted_stream, voted_number = split_id(vote(frame, [~mask for mask in failed])[0])
    if voted_stream == stream_id:
        numbers.add(voted_number)
    return numbers - {number}


def _others(frame: Frame, key: bytes, near: FrameId, failed: Masks) -> Iterator[int]:
    """The frames that a quick look finds in the rows that have wholly `failed`."""
    samples = []
    for place, mask in enumerate(failed):
        if rows := np.flatnonzero(mask.all(axis=1)).tolist():
            samples.append((place, sorted({*rows[:2], rows[len(rows) // 2], *rows[-2:]})))
    for number in _suspects(frame, near, failed) if samples else ():
        header = Header.of(frame, image_id(near[0], number))
        states, tile = [state_after(key, header)], identity.encode(header.image_id).tobytes()
        for place, rows in samples:
            plane, alpha = frame.planes[place], None if place else frame.alpha
            if next(kernel.count_verified(states, tile, frame.depth, plane, alpha, rows, place)) >= 2:
                yield number
                break


def _sources(first: NDArray[np.bool_], second: NDArray[np.bool_]) -> str:
    """A letter for each row, from a plane's failed blocks under each frame."""
    return "".join(np.where(~first.any(axis=1), "a", np.where(~second.any(axis=1), "b", "-")))


def find_tear(frame: Frame, key: bytes, verdict: Verdict, expected: FrameId | None = None) -> Tear | None:
    """The tear, if it is all that is wrong. `expected` helps where it has left no ID to read."""
    near = id_of(verdict) or expected
    if near is None or not verdict.mask.all(axis=1).any():
        return None
    failed = keyed.check_planes(frame, key, image_id(*near))
    numbers = set(_others(frame, key, near, failed))
    if not all(mask.any(axis=1).all() for mask in failed):
        numbers.add(near[1])
    if len(numbers) != 2:
        return None
    low, high = sorted(numbers)
    both = [
        failed if number == near[1] else keyed.check_planes(frame, key, image_id(near[0], number))
        for number in (low, high)
    ]
    if not all(_TORN.fullmatch(_sources(*masks)) for masks in zip(*both, strict=True)):
        return None
    least = min(sum(int(np.count_nonzero(~mask)) for mask in masks) for masks in both)
    chance = chance_of(GUESSES, sum(mask.size for mask in failed), least)
    return Tear(near[0], (low, high), chance) if chance < TOLERATED else None
