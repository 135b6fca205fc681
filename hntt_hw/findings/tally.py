"""The verdicts on a file's frames, added up and put into words."""

from dataclasses import dataclass, field
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ..model.frame import Frame
from ..model.verdict import Verdict
from .sequence import Order, examine
from .verdict import FileVerdict


def _runs(places: list[int]) -> list[tuple[int, int]]:
    groups = (
        [place for _, place in run] for _, run in groupby(enumerate(places), lambda pair: pair[1] - pair[0])
    )
    return [(group[0], group[-1]) for group in groups]


def _in_words(runs: list[tuple[int, int]]) -> str:
    shown = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:20])
    return shown + (" and more (see --json)" if len(runs) > 20 else "")


@dataclass
class Tally:
    """Keeps a few numbers for each frame, and one frame to show: the first tampered one, or else the first.

    `first_frame` is the number that a recording must start with. A lone picture may have been taken
    from anywhere in one, unless `is_recording`. `not_covered` is what else the file holds, and `unverified` the
    part of that which can change what a viewer shows.
    """

    keyed: bool
    first_frame: int
    is_recording: bool = False
    blocks: int = 0
    tampered_blocks: int = 0
    tampered_frames: list[int] = field(default_factory=list)
    ids: list[tuple[int, int] | None] = field(default_factory=list)
    mark_found: bool = False
    depth: int | None = None
    not_covered: list[str] = field(default_factory=list)
    unverified: list[str] = field(default_factory=list)
    shown: tuple[Frame, NDArray[np.bool_]] | None = None
    mask: NDArray[np.bool_] | None = None  # over all frames of the shown one's size

    def add(self, frame: Frame, verdict: Verdict) -> None:
        """Count the next frame."""
        if self.mask is None or (not verdict.authentic and not self.tampered_frames):
            self.shown, self.mask = (frame, verdict.mask), verdict.mask.copy()
        elif self.mask.shape == verdict.mask.shape:
            self.mask |= verdict.mask
        if not verdict.authentic:
            self.tampered_frames.append(len(self.ids))
        self.ids.append(
            None if verdict.stream_id is None or verdict.frame is None else (verdict.stream_id, verdict.frame)
        )
        self.blocks += verdict.blocks
        self.tampered_blocks += verdict.tampered_blocks
        self.mark_found |= verdict.mark_found
        if verdict.mark_found and self.depth is None:
            self.depth = frame.depth

    def add_item(self, what: str, *, spoils: bool) -> None:
        """Count something that is not a frame."""
        for items in [self.not_covered, *[self.unverified] * spoils]:
            if what not in items:
                items.append(what)

    @property
    def _lone(self) -> bool:
        return len(self.ids) == 1 and not self.is_recording

    def _message(self, order: Order) -> str:
        frames = self._about_frames(order)
        if not self.unverified:
            return frames
        items = "; ".join(self.unverified)
        if frames.startswith("authentic"):
            return f"NOT AUTHENTIC: its blocks verify, but it also has {items}"
        return f"{frames}. It also has {items}"

    def _about_frames(self, order: Order) -> str:
        if not self.mark_found:
            causes = (
                "unmarked, marked with another key" if self.keyed else "unmarked, marked with another pattern"
            )
            if (
                self.shown
                and (alpha := self.shown[0].alpha) is not None
                and alpha.min() < self.shown[0].white
            ):
                causes += ", given other alpha"
            return (
                f"NOT AUTHENTIC: next to nothing verifies; it is {causes}, resized, cropped or lossily saved"
            )
        if not self.tampered_blocks and order.intact:
            frames = f" in {len(self.ids)} frames" if len(self.ids) > 1 else ""
            later = self._lone and self.ids[0] and self.ids[0][1]
            return f"authentic: all {self.blocks} blocks{frames} verify" + (
                f" (frame {later} of a series)"
                if later
                else f" (from frame {self.first_frame})"
                if self.first_frame
                else ""
            )

        parts = [f"{self.tampered_blocks} of {self.blocks} blocks changed"] if self.tampered_blocks else []
        lists = {
            "tampered": _runs(self.tampered_frames) if len(self.ids) > 1 else [],
            "dropped": order.dropped,
            "repeated": _runs(order.repeated),
            "reordered": _runs(order.reordered),
            "spliced-in": _runs(order.spliced),
        }
        return "TAMPERED: " + "; ".join(
            parts + [f"{kind} frames {_in_words(runs)}" for kind, runs in lists.items() if runs]
        )

    def verdict(self, name: str) -> FileVerdict:
        """The verdict on all that has been counted."""
        order = examine(self.ids, self.ids[0][1] if self._lone and self.ids[0] else self.first_frame)
        return FileVerdict(
            file=name,
            authentic=not self.tampered_blocks and order.intact and not self.unverified,
            blocks=self.blocks,
            tampered_blocks=self.tampered_blocks,
            mark_found=self.mark_found,
            stream_id=None if order.stream_id is None else f"{order.stream_id:016x}",
            frames=len(self.ids),
            tampered_frames=self.tampered_frames,
            dropped_frames=[list(run) for run in order.dropped],
            repeated_frames=order.repeated,
            reordered_frames=order.reordered,
            spliced_frames=order.spliced,
            depth=self.depth,
            not_covered=self.not_covered,
            unverified=self.unverified,
            message=self._message(order),
        )
