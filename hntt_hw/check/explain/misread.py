"""Explains why an array has no mark as it was passed, if it has one when it is read in another way."""

from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from ...model.frame import Frame
from ...model.options import KEYED_MIN_SIZE
from ...model.verdict import Verdict
from ..depths import DepthFinder, likely_placements
from .layouts import other_layouts
from .probe import LOOKS, fitting_keys
from .search import TOLERATED, chance_of, explain

#: The most placements in a 16-bit word that are tried for one reading: each end at three depths, and all 16 bits.
_PLACEMENTS = 7

#: The fields of an explanation, as the JSON of `verify` has them.
Fields = dict[str, Any]


class Backoff:
    """Decides which frames of an unmarked stream are searched for a cause.

    The search is made less and less often, so that the stream's checker keeps up.
    """

    def __init__(self) -> None:
        self._unexplained = 0

    @property
    def is_due(self) -> bool:
        """Whether the next frame is the first, second, fourth, eighth and so on in a run of unexplained frames."""
        return (self._unexplained + 1).bit_count() == 1

    def count(self, *, is_settled: bool) -> None:
        """Count a frame. It is settled if it has a mark or an explanation."""
        self._unexplained = 0 if is_settled else self._unexplained + 1


def _find_mark(frame: Frame, key: bytes, *, is_depth_stated: bool) -> tuple[int, Verdict] | None:
    """Return the depth and the verdict if a quick probe finds a mark and a full check confirms it."""
    if min(frame.shape) < KEYED_MIN_SIZE:
        return None
    views = (each.samples() for each in likely_placements(frame, is_depth_stated=is_depth_stated))
    if not any(list(fitting_keys(view, [key], LOOKS[-1])) for view in views):
        return None
    placement, verdict = DepthFinder().verify(frame, key, is_depth_stated=is_depth_stated)
    return (placement.packing.depth, verdict) if verdict.mark_found else None


def _unless_chance(fields: Fields, verdict: Verdict, guesses: int) -> Fields | None:
    """Complete an explanation, or return None if one of so many guesses could have fitted by chance."""
    chance = chance_of(guesses, verdict.blocks, verdict.blocks - verdict.tampered_blocks)
    if chance >= TOLERATED:
        return None
    return fields | {"changed_blocks": verdict.tampered_blocks, "guesses": guesses, "chance": chance}


def _by_depth(frame: Frame, key: bytes) -> Fields | None:
    found = _find_mark(replace(frame, depth=16), key, is_depth_stated=False)
    if found is None:
        return None
    depth, verdict = found
    if depth == frame.depth:
        return None
    message = f"it was marked at {depth} bits, not {frame.depth}; leave out `depth`, or correct it"
    return _unless_chance({"kind": "depth", "depth": depth, "message": message}, verdict, _PLACEMENTS)


def explain_frame(frame: Frame, key: bytes, *, is_depth_stated: bool) -> Fields | None:
    """Return the explanation that a file with this frame would get, unless it is a crop."""
    placements = likely_placements(frame, is_depth_stated=is_depth_stated)
    found = explain([each.samples() for each in placements], [key], None, tries_crops=False)
    if found is None:
        return None
    place, explanation = found
    changed = placements[place].with_misfits(explanation.verdict).tampered_blocks
    return explanation.fields() | {"changed_blocks": changed}


def _by_layout(image: NDArray | None, frame: Frame, key: bytes, *, is_depth_stated: bool) -> Fields | None:
    layouts = list(other_layouts(image, frame))
    fitting = []
    for layout in layouts:
        if found := _find_mark(layout.frame, key, is_depth_stated=is_depth_stated):
            _, verdict = found
            fitting.append((layout, verdict))
    if not fitting:
        return None
    layout, verdict = min(fitting, key=lambda pair: pair[1].tampered_blocks)
    message = f"its layout is {layout.name}; pass `{layout.instead}` instead"
    fields = {"kind": "layout", "layout": layout.name, "message": message}
    return _unless_chance(fields, verdict, len(layouts) * _PLACEMENTS)


def explain_array(image: NDArray | None, frame: Frame, key: bytes, *, is_depth_stated: bool) -> Fields | None:
    """Return the explanation for a frame in which no mark was found, or None if there is none.

    The causes are a wrong depth, those that are tried for a file, and the layouts that only arrays have. Crops are
    left out, because the search for one takes seconds.

    Args:
        image: The array that was passed, or None if planes were.
        frame: The way in which it was read.
        key: The key under which no mark was found.
        is_depth_stated: Whether the caller gave the frame's depth.
    """
    if is_depth_stated and frame.depth > 8 and (fields := _by_depth(frame, key)):
        return fields
    if fields := explain_frame(frame, key, is_depth_stated=is_depth_stated):
        return fields
    return _by_layout(image, frame, key, is_depth_stated=is_depth_stated)
