"""Searches for a key and an everyday change that together explain why a picture has no mark."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.blocks import any_in_block
from ...model.frame import Frame
from ...model.options import Colour
from ...model.verdict import Verdict
from . import crop
from .causes import Cause, Channels, ReversedLowBits, Turn, Widening, rearrangements, widenings
from .probe import LOOKS, fitting_keys

#: The probability that a block verifies under a wrong guess, and the highest probability of being wrong that
#: an explanation may have.
_BLOCK_CHANCE, TOLERATED = (6 / 16) ** 15, 1e-12
#: An upper bound on the image IDs that one check of a whole picture tries.
_IDS = 500


@dataclass(frozen=True)
class _InGrey:
    """Applies a cause to a grey picture that was saved as RGB. Blocks that are not grey fail."""

    cause: Cause

    def check(self, frame: Frame, key: bytes) -> Verdict:
        if frame.colour != Colour.RGB:
            return self.cause.check(frame, key)
        verdict = self.cause.check(frame.as_grey(), key)
        return replace(verdict, mask=verdict.mask | any_in_block(frame.coloured()))

    def fields(self) -> dict[str, Any]:
        return self.cause.fields()


def is_grey(frame: Frame) -> bool:
    """Return whether a picture is stored as RGB but most of its pixels are grey."""
    if frame.colour != Colour.RGB:
        return False
    return bool(
        replace(frame, planes=tuple(plane[::7, ::7] for plane in frame.planes)).coloured().mean() < 0.5
    )


@dataclass(frozen=True)
class Explanation:
    """A cause that verification has confirmed.

    Attributes:
        cause: What was done to the picture.
        key: The index of the key that fits.
        verdict: The verdict on the picture with the cause undone.
        guesses: The number of guesses that were tried.
        chance: An upper bound on the probability that any of those guesses would fit so well by luck.
    """

    cause: Cause
    key: int
    verdict: Verdict
    guesses: int
    chance: float

    def fields(self) -> dict[str, Any]:
        """Return the explanation's JSON fields."""
        return self.cause.fields() | {"guesses": self.guesses, "chance": self.chance}


def chance_of(guesses: int, n: int, k: int) -> float:
    """Return a bound on the probability that `k` of `n` blocks verify by luck under any of the `guesses`.

    The bound is guesses × IDs × C(n, k) × pᵏ, rounded to one digit. Here p is the probability for one block,
    and IDs is the number of image IDs that each guess may try.
    """
    ways = math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)
    return float(
        f"{max(1e-300, math.exp(min(0, math.log(guesses * _IDS) + ways + k * math.log(_BLOCK_CHANCE)))):.0e}"
    )


def _suspects(
    frame: Frame, keys: Sequence[bytes], search: crop.Search, *, as_stored: bool, tries_crops: bool
) -> Iterator[tuple[int, Cause]]:
    """Yield the index of a key and a cause, for each pair that passes a quick probe."""
    causes: list[Turn | Channels | Widening | ReversedLowBits] = [
        *(widenings(frame) if as_stored else ()),
        *rearrangements(frame),
    ]
    if ReversedLowBits.suits(frame):
        causes.append(ReversedLowBits())
    for rows in LOOKS[: 2 if len(keys) < 50 else 1]:
        for cause in causes:
            search.guesses += len(keys)
            yield from ((place, cause) for place in fitting_keys(cause.undone(frame), keys, rows))
    if tries_crops:
        yield from search.crops(frame, keys)


def explain(
    views: Sequence[Frame], keys: Sequence[bytes], size: tuple[int, int] | None, *, tries_crops: bool = True
) -> tuple[int, Explanation] | None:
    """Find the first cause under which a frame verifies too well for that to be luck.

    Args:
        views: One frame, unpacked at each likely depth. The last view is the frame as it is stored.
        keys: The keys to try.
        size: The width and height of the original, if the user gave them for a crop.
        tries_crops: Whether to search for a crop, which is the only slow search.

    Returns:
        The index of the view and the explanation, or None if no cause fits.
    """
    search = crop.Search(size)
    checks = 0
    for number, frame in enumerate(views):
        for in_grey in (True, False) if is_grey(frame) else (False,):
            tried = set()
            view = frame.as_grey() if in_grey else frame
            suspects = _suspects(view, keys, search, as_stored=frame is views[-1], tries_crops=tries_crops)
            for place, cause in suspects:
                if (place, cause) in tried or (checks := checks + 1) > 24:
                    continue
                tried.add((place, cause))
                cause = _InGrey(cause) if in_grey else cause
                verdict = cause.check(frame, keys[place])
                # A crop's outer blocks are not checked, so only the inner ones are evidence.
                verified = int(np.count_nonzero(~verdict.mask[1:-1, 1:-1]))
                chance = chance_of(search.guesses, verdict.blocks, verified)
                if verdict.mark_found and chance < TOLERATED:
                    return number, Explanation(cause, place, verdict, search.guesses, chance)
    return None
