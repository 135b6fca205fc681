"""A verdict on each frame of a live stream, and on the stream so far, whatever the frames came by."""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.fast.partial import Finding
from ...model.frame import Frame
from ...model.repair.damage import FrameUnderRepair
from ...model.verdict import Verdict, id_of
from ..depths import Placement
from ..explain.tear import Tear, find_tear
from ..rule import FrameId, Rule

STATES = ("authentic", "tampered", "incomplete", "out-of-order")


@dataclass(frozen=True, kw_only=True)
class FrameVerdict:
    """The fields of a line of `watch --json`, which docs/live.md explains. It is true if the state is authentic."""

    state: str
    frame: int | None
    stream_id: str | None
    timestamp: int | None
    blocks: int
    tampered_blocks: int
    missing_blocks: int
    skipped: int
    message: str
    explanation: dict[str, Any] | None

    def __bool__(self) -> bool:
        return self.state == "authentic"

    def as_dict(self) -> dict[str, Any]:
        """As `watch --json` prints it."""
        return {entry.name: getattr(self, entry.name) for entry in fields(FrameVerdict)}


@dataclass(frozen=True, kw_only=True)
class Check:
    """What a frame's blocks say. `found` is the stream ID and the frame number, if there is a mark.

    `restored` are those of the `missing` blocks that a repair has brought back. `unrepaired_reason` says what kept the rest.
    `explanation` says how a frame that has no mark would have to be read to have one.
    """

    blocks: int
    tampered: int
    found: FrameId | None
    missing: int = 0
    tear: Tear | None = None
    lost_packets: bool = False
    contradicted: bool = False
    restored: int = 0
    unrepaired_reason: str = ""
    explanation: dict[str, Any] | None = None

    @property
    def is_complete(self) -> bool:
        """Whether all its samples came, or are back."""
        return not self.lost_packets or self.restored == self.missing > 0


@dataclass(frozen=True)
class Losses:
    """What lost packets did to a frame.

    Attributes:
        absent: For each plane, the samples that did not come.
        finding: What the blocks say without those samples.
        placement: Where the samples lie in their words, which is where restored samples must go too.
    """

    absent: list[NDArray[np.bool_]]
    finding: Finding
    placement: Placement


@dataclass(frozen=True, kw_only=True)
class CheckedFrame(FrameVerdict):
    """A verdict with its picture, and with all that a repair starts from."""

    picture: Frame = field(repr=False)
    check: Check = field(repr=False)
    damage: FrameUnderRepair = field(repr=False)
    losses: Losses | None = field(default=None, repr=False)


class History:
    """Follows the stream `stream_id`, or else the first one that it sees, in constant memory. No count goes down."""

    def __init__(self, key: bytes, stream_id: int | None = None) -> None:
        self._key, self.stream_id = key, stream_id
        self.rule = Rule(first_frame=None, stream_id=stream_id)
        self.counts: Counter[str] = Counter(dict.fromkeys(STATES, 0))
        self.skipped = 0
        self.first_frame: int | None = None
        self.highest: int | None = None
        #: Frames since the highest whose number could not be read.
        self.unnumbered = 0

    def check_whole(self, picture: Frame, verdict: Verdict) -> Check:
        """From the `verdict` on a picture that lacks nothing."""
        found, latest = id_of(verdict), None
        if self.stream_id is not None and self.highest is not None:
            latest = self.stream_id, self.highest
        if tear := find_tear(picture, self._key, verdict, latest):
            earlier, later = tear.frames
            found = tear.stream_id, later if self.highest is not None and earlier <= self.highest else earlier
        return Check(
            blocks=verdict.blocks,
            tampered=verdict.tampered_blocks,
            found=found,
            tear=tear,
            explanation=verdict.explanation,
        )

    def _disorder(self, check: Check) -> tuple[str, int]:
        """What is wrong with a frame's place, if anything, and how many frames were skipped before it."""
        if check.found is None:
            self.unnumbered += 1
            return "", 0
        stream_id, number = check.found
        self.stream_id = stream_id if self.stream_id is None else self.stream_id
        if stream_id != self.stream_id:
            return f"it is from the stream {stream_id:016x}, not {self.stream_id:016x}", 0
        if self.highest is not None and number <= self.highest:
            return f"it is replayed or late, after frame {self.highest}", 0
        self.first_frame = number if self.first_frame is None else self.first_frame
        if check.tear:  # either of its two frames may yet come whole
            self.unnumbered += 1
            return "", 0
        skipped = 0 if self.highest is None else max(0, number - self.highest - 1 - self.unnumbered)
        self.highest, self.unnumbered = number, 0
        return "", skipped

    def add(self, check: Check, timestamp: int | None) -> FrameVerdict:
        """Count the next frame."""
        disorder, skipped = self._disorder(check)
        faults = []
        if check.contradicted:
            faults.append(("tampered", "two packets give different pixels for one place"))
        if check.tear:
            faults.append(("tampered", f"it is {check.tear}"))
        elif check.explanation:
            faults.append(("tampered", check.explanation["message"]))
        elif check.tampered and check.found:
            faults.append(("tampered", f"{check.tampered} of {check.blocks} blocks changed"))
        elif check.tampered:
            faults.append(("tampered", "no mark under this key"))
        if disorder:
            faults.append(("out-of-order", disorder))
        if not check.is_complete:
            words = f"lost packets leave {check.missing - check.restored} blocks unchecked"
            faults.append(
                ("incomplete", f"{words}: {check.unrepaired_reason}" if check.unrepaired_reason else words)
            )
        elif check.lost_packets:
            faults.append(("repaired", f"the {check.missing} blocks that lost packets are restored"))
        state = faults[0][0] if faults else "authentic"
        notes = [words for _, words in faults]
        if skipped:
            notes.append(f"{skipped} frames before it never came")

        verified = check.is_complete and not (check.tampered or check.contradicted)
        self.rule.add(verified=verified, found=check.found)
        self.counts[state] += 1
        self.skipped += skipped
        return FrameVerdict(
            state=state,
            frame=check.found[1] if check.found else None,
            stream_id=f"{check.found[0]:016x}" if check.found else None,
            timestamp=timestamp,
            blocks=check.blocks,
            tampered_blocks=check.tampered,
            missing_blocks=check.missing,
            skipped=skipped,
            message="; ".join(notes) or "all blocks verify",
            explanation=check.tear.fields() if check.tear else check.explanation,
        )

    @property
    def authentic(self) -> bool:
        """The verdict on all frames so far."""
        return self.rule.authentic

    @property
    def failed(self) -> bool:
        """Whether there are frames, and they are not authentic."""
        return self.rule.frames > 0 and not self.rule.authentic

    def in_words(self) -> str:
        """The verdict, with the counts."""
        if not self.counts.total():
            return "no frames"
        counts = [*self.counts.items(), ("skipped", self.skipped)]
        words = ", ".join(f"{count} {what}" for what, count in counts if count or what == "authentic")
        return f"NOT AUTHENTIC: {words}" if self.failed else words
