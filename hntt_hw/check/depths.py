"""Finds where a frame's samples lie in their 16-bit words. Files, arrays and streams all use this module."""

import contextlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import islice

from ..model.fast import keyed
from ..model.fast.partial import Finding
from ..model.frame import Frame
from ..model.packing import NARROW_DEPTHS, Packing, exact, plausible
from ..model.verdict import Verdict
from ..support.errors import InputError


@dataclass(frozen=True)
class Placement:
    """One guess at how a frame holds its samples.

    Attributes:
        stored: The frame as it came.
        packing: The depth of the samples, and the end of the word at which they lie.
    """

    stored: Frame
    packing: Packing

    @classmethod
    def as_it_is(cls, frame: Frame) -> "Placement":
        """Return the placement that takes the samples at the frame's own depth, with no unpacking."""
        return cls(frame, Packing(frame.depth))

    def samples(self) -> Frame:
        """Return the frame at the guessed depth."""
        return self.packing.unpack(self.stored)

    def stored_form(self, samples: Frame) -> Frame:
        """Pack a changed copy of `samples()` back into the form in which the frame came. Alpha is left as it came."""
        return replace(self.stored, planes=tuple(map(self.packing.widen, samples.planes)))

    def with_misfits(self, verdict: Verdict) -> Verdict:
        """Return a verdict on `samples()` in which blocks with changed padding bits also fail.

        Unpacking drops the padding bits, so the verdict on the samples alone cannot see such a change.
        """
        if self.packing.depth == self.stored.depth:
            return verdict
        return replace(verdict, mask=verdict.mask | self.packing.misfit_blocks(self.stored))

    def verify(self, key: bytes) -> Verdict:
        """Check the frame under this guess, by the keyed scheme."""
        return self.with_misfits(keyed.verify(self.samples(), key))


def _as_words(frame: Frame) -> Frame:
    return replace(frame, depth=16)


def _stated_placements(frame: Frame, known: Packing | None) -> list[Placement]:
    """Return the places in which a caller's array may hold samples of the depth that the caller gave."""
    if frame.depth not in NARROW_DEPTHS:
        return [Placement.as_it_is(frame)]
    words = _as_words(frame)
    low = [Placement.as_it_is(frame)]
    if frame.alpha is not None:  # opaque is the depth's white in a video, but 65535 in a 16-bit image
        low.append(Placement(words, Packing(frame.depth)))
    if known and known.depth == frame.depth:
        return [Placement(words, known.refitted(words))] if known.fill else low
    high = [packing for packing in plausible(words) if packing.depth == frame.depth and packing.fill]
    return [*(Placement(words, packing) for packing in high), *low]


def _placements(frame: Frame, known: Packing | None) -> list[Placement]:
    if frame.depth != 16:
        return [Placement.as_it_is(frame)]
    packings = [known.refitted(frame)] if known else [*plausible(frame), Packing(16)]
    return [Placement(frame, packing) for packing in packings]


def likely_placements(frame: Frame, *, is_depth_stated: bool = False) -> list[Placement]:
    """Return the few placements under which to search for a key or a cause.

    The last placement takes the frame as it is stored.
    """
    placements = _stated_placements(frame, None) if is_depth_stated else _placements(frame, None)
    narrower = (each for each in placements if each.packing.depth != each.stored.depth)
    return [*islice(narrower, 2), Placement.as_it_is(frame)]


class DepthFinder:
    """Checks the frames of one file or stream by the keyed scheme, at whatever depth they were marked.

    The first frame that has a mark fixes the depth and the end of the word for all that follow. Otherwise a forger
    could shift one frame to the low bits, and it would look black but still verify.
    """

    def __init__(self) -> None:
        self._known: Packing | None = None

    def verify(self, frame: Frame, key: bytes, *, is_depth_stated: bool = False) -> tuple[Placement, Verdict]:
        """Return the placement under which most blocks verify, and the verdict under it.

        With `is_depth_stated`, the mark must be at the frame's own depth, though it may be at either end.
        """
        placements = (_stated_placements if is_depth_stated else _placements)(frame, self._known)
        results = []
        for placement in placements:
            results.append((placement, verdict := placement.verify(key)))
            # Two placements of a stated depth may differ only in alpha, so most blocks can verify under both.
            is_settled = 2 * verdict.tampered_blocks < verdict.blocks and not is_depth_stated
            if verdict.authentic or is_settled:
                break
        placement, verdict = min(results, key=lambda result: result[1].tampered_blocks)
        if not verdict.mark_found:
            return Placement.as_it_is(frame), Verdict(verdict.mask)
        if frame.depth == 16 or (is_depth_stated and frame.depth in NARROW_DEPTHS):
            self._known = placement.packing
        return placement, verdict

    def verify_part(self, frame: Frame, verify: Callable[[Frame], Finding]) -> tuple[Placement, Finding]:
        """Return the placement under which `verify` finds a mark in a frame that lacks samples, and the finding.

        Absent samples must be zero, which fits every placement. A changed spare bit in a sample that came makes
        its block tampered, even if the rest of that block is missing.
        """
        for placement in _placements(frame, self._known):
            finding = verify(placement.samples())
            if finding.image_id is not None:
                if frame.depth == 16:
                    self._known = placement.packing
                break
        if placement.packing.depth != frame.depth:
            finding = replace(finding, tampered=finding.tampered | placement.packing.misfit_blocks(frame))
        return placement, finding


def verify_against(
    frame: Frame, original: Frame, verify: Callable[[Frame, Frame], Verdict], *, is_depth_stated: bool = False
) -> tuple[Frame, Verdict]:
    """Check a frame by the paper's scheme, at each depth that its original fits.

    Returns the frame at the depth at which most blocks verify, and the verdict that `verify` gave there.
    """
    best_frame, best_verdict = frame, verify(frame, original)
    depths: Iterable[int] = ()
    if is_depth_stated and frame.depth in NARROW_DEPTHS:
        depths = [frame.depth]
        frame = _as_words(frame)
        original = _as_words(original)
    elif not is_depth_stated and frame.depth == 16:
        depths = NARROW_DEPTHS
    for depth in () if best_verdict.authentic else depths:
        with contextlib.suppress(InputError):
            placement = Placement(frame, exact(original, depth))
            samples = placement.samples()
            verdict = placement.with_misfits(verify(samples, placement.packing.unpack(original)))
            if verdict.tampered_blocks < best_verdict.tampered_blocks:
                best_frame, best_verdict = samples, verdict
    return best_frame, best_verdict
