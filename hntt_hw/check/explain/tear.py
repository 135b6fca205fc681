"""Detects a torn frame, whose lines come from two frames of one stream.

A frame tears when its buffer is read while the next frame is being written into it.
"""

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
from ...model.verdict import FrameId, Verdict, id_of
from .search import TOLERATED, chance_of

#: This many frame numbers before and after the known one are tried. A frame that is further away is found
#: only if it supplied 32 lines, which hold a whole ID.
_REACH = 8
GUESSES = 2 * _REACH + 2
#: Matches a torn plane, written with one character for each row of blocks: "a" or "b" for the frame under
#: which the row verifies, and "-" for neither. A "-" is the seam. It may lie only between the two frames, or
#: at the top or bottom of a plane whose other rows all come from one frame.
_TORN = re.compile(r"(a|b|(?<=a)-(?=b)|(?<=b)-(?=a))+|-?(a+|b+)|(a+|b+)-")

Masks = list[NDArray[np.bool_]]


@dataclass(frozen=True)
class Tear:
    """The two frames that a torn frame is made of.

    Attributes:
        stream_id: The stream that both frames belong to.
        frames: The two frame numbers, the lower first.
        chance: An upper bound on the probability that one of the two fits by luck.
    """

    stream_id: int
    frames: tuple[int, int]
    chance: float

    def fields(self) -> dict[str, object]:
        """Return the JSON fields that describe the tear."""
        return {"kind": "torn", "frames": list(self.frames)}

    def __str__(self) -> str:
        return f"torn between frames {self.frames[0]} and {self.frames[1]}"


def _suspects(frame: Frame, near: FrameId, failed: Masks) -> set[int]:
    """Return the frame numbers from which the failed rows may have come."""
    stream_id, number = near
    numbers = set(range(max(0, number - _REACH), min(number + _REACH + 1, 1 << 32)))
    voted_stream, voted_number = split_id(vote(frame, [~mask for mask in failed])[0])
    if voted_stream == stream_id:
        numbers.add(voted_number)
    return numbers - {number}


def _others(frame: Frame, key: bytes, near: FrameId, failed: Masks) -> Iterator[int]:
    """Yield the numbers of other frames under which a quick probe verifies some of the wholly failed rows."""
    samples = []
    for place, mask in enumerate(failed):
        if rows := np.flatnonzero(mask.all(axis=1)).tolist():
            samples.append((place, sorted({*rows[:2], rows[len(rows) // 2], *rows[-2:]})))
    for number in _suspects(frame, near, failed) if samples else ():
        header = Header.of(frame, image_id(near.stream_id, number))
        states = [state_after(key, header)]
        tile = identity.encode(header.image_id).tobytes()
        for place, rows in samples:
            plane = frame.planes[place]
            alpha = None if place else frame.alpha
            if next(kernel.count_verified(states, tile, frame.depth, plane, alpha, rows, place)) >= 2:
                yield number
                break


def _sources(first: NDArray[np.bool_], second: NDArray[np.bool_]) -> str:
    """Return the string that `_TORN` matches, given a plane's failed blocks under each of the two frames."""
    return "".join(np.where(~first.any(axis=1), "a", np.where(~second.any(axis=1), "b", "-")))


def find_tear(frame: Frame, key: bytes, verdict: Verdict, expected: FrameId | None = None) -> Tear | None:
    """Return the frame's tear, or None unless a tear is all that is wrong with the frame.

    A tear can leave no readable ID in the `verdict`. The search then starts from the `expected` ID.
    """
    near = id_of(verdict) or expected
    if near is None or not verdict.mask.all(axis=1).any():
        return None
    failed = keyed.check_planes(frame, key, image_id(*near))
    numbers = set(_others(frame, key, near, failed))
    if not all(mask.any(axis=1).all() for mask in failed):
        numbers.add(near.number)
    if len(numbers) != 2:
        return None
    low, high = sorted(numbers)
    both = [
        failed if number == near.number else keyed.check_planes(frame, key, image_id(near.stream_id, number))
        for number in (low, high)
    ]
    if not all(_TORN.fullmatch(_sources(*masks)) for masks in zip(*both, strict=True)):
        return None
    least = min(sum(int(np.count_nonzero(~mask)) for mask in masks) for masks in both)
    chance = chance_of(GUESSES, sum(mask.size for mask in failed), least)
    return Tear(near.stream_id, (low, high), chance) if chance < TOLERATED else None
