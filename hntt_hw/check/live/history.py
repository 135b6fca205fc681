"""Keeps the verdict on each frame of a live stream and on the stream so far, whatever the frames' source."""

from collections import Counter
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.fast.partial import Finding
from ...model.frame import Frame
from ...model.repair.damage import FrameUnderRepair
from ...model.verdict import FrameId, Verdict, id_of
from ..depths import Placement
from ..explain.tear import Tear, find_tear
from ..rule import Rule

STATES = ("authentic", "tampered", "incomplete", "out-of-order")


@dataclass(frozen=True, kw_only=True)
class FrameVerdict:
    """The verdict on one frame of a live stream. It is true if `state` is "authentic".

    The attributes are the fields of a line of `hntt-hw watch --json`.

    Attributes:
        state: "authentic", "tampered", "incomplete" if packets were lost, or "out-of-order" if the frame is
            replayed, late or from another stream. `watch --repair` also gives "repaired".
        frame: The frame number in the mark, or None if no mark was found.
        stream_id: The stream ID in the mark, as 16 hexadecimal digits, or None.
        timestamp: The frame's time in ticks of 90 kHz. It is None for raw frames and from `StreamChecker`.
        blocks: The number of 4×4 blocks in the frame.
        tampered_blocks: The number of blocks that do not verify.
        missing_blocks: The number of blocks that could not be checked, because packets were lost.
        skipped: The number of frames just before this one that never came.
        message: The verdict in words.
        explanation: A description of a tear, a wrong raw format or an array in the wrong form, if one was
            found. Otherwise None.
    """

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
        """Return the fields as a dictionary, as `watch --json` prints them."""
        return {entry.name: getattr(self, entry.name) for entry in fields(FrameVerdict)}


@dataclass(frozen=True, kw_only=True)
class Check:
    """The result of verifying one frame's blocks, before its place in the stream is considered.

    Attributes:
        blocks: The number of blocks in the frame.
        tampered: The number of blocks that do not verify.
        found: The stream ID and the frame number, or None if there is no mark.
        missing: The number of blocks that lack samples because packets were lost.
        tear: The two frames that this one is made of, if it is torn.
        lost_packets: Whether any packet of the frame was lost.
        contradicted: Whether two packets gave different pixels for one place.
        restored: The number of missing blocks that a repair has restored.
        unrepaired_reason: Why the other missing blocks were not restored, in words.
        explanation: For a frame with no mark, the other way of reading it under which it has one.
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
        """Whether all of the frame's samples arrived or have been restored."""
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
    """A frame's verdict, together with the frame itself and what is needed to repair it.

    Attributes:
        picture: The frame as it arrived.
        check: The result of verifying its blocks.
        damage: The frame in the form that a `Restorer` takes.
        losses: What lost packets did to the frame, or None if it arrived whole.
    """

    picture: Frame = field(repr=False)
    check: Check = field(repr=False)
    damage: FrameUnderRepair = field(repr=False)
    losses: Losses | None = field(default=None, repr=False)


class History:
    """Counts the frames of one live stream and judges their order, in constant memory.

    No count ever goes down, so a later frame cannot hide an earlier failure.

    Attributes:
        stream_id: The stream that is followed. Unless one is given, it is the first stream that is seen.
        rule: Decides whether the stream so far is authentic.
        counts: The number of frames in each state.
        skipped: The number of frames that never came.
        first_frame: The first frame number that was seen.
        highest: The highest frame number so far.
        unnumbered: The number of frames since the highest that were torn or had no readable number.
    """

    def __init__(self, key: bytes, stream_id: int | None = None) -> None:
        self._key = key
        self.stream_id = stream_id
        self.rule = Rule(first_frame=None, stream_id=stream_id)
        self.counts: Counter[str] = Counter(dict.fromkeys(STATES, 0))
        self.skipped = 0
        self.first_frame: int | None = None
        self.highest: int | None = None
        self.unnumbered = 0

    def check_whole(self, picture: Frame, verdict: Verdict) -> Check:
        """Return the `Check` of a frame that arrived whole, from its verdict and from a search for a tear."""
        found = id_of(verdict)
        latest = None
        if self.stream_id is not None and self.highest is not None:
            latest = FrameId(self.stream_id, self.highest)
        if tear := find_tear(picture, self._key, verdict, latest):
            earlier, later = tear.frames
            has_seen_earlier = self.highest is not None and earlier <= self.highest
            found = FrameId(tear.stream_id, later if has_seen_earlier else earlier)
        return Check(
            blocks=verdict.blocks,
            tampered=verdict.tampered_blocks,
            found=found,
            tear=tear,
            explanation=verdict.explanation,
        )

    def _disorder(self, check: Check) -> tuple[str, int]:
        """Note a frame's number, and return what is wrong with its order and how many frames were skipped.

        The first result is an empty string if the frame is in order.
        """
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
        if check.tear:  # its number is not used up, as either of its two frames may still arrive whole
            self.unnumbered += 1
            return "", 0
        skipped = 0 if self.highest is None else max(0, number - self.highest - 1 - self.unnumbered)
        self.highest = number
        self.unnumbered = 0
        return "", skipped

    def add(self, check: Check, timestamp: int | None) -> FrameVerdict:
        """Count the next frame, and return its verdict."""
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
        state = next((kind for kind, _ in faults), "authentic")
        notes = [words for _, words in faults]
        if skipped:
            notes.append(f"{skipped} frames before it never came")

        verified = check.is_complete and not (check.tampered or check.contradicted)
        self.rule.add(verified=verified, found=check.found)
        self.counts[state] += 1
        self.skipped += skipped
        return FrameVerdict(
            state=state,
            frame=check.found.number if check.found else None,
            stream_id=f"{check.found.stream_id:016x}" if check.found else None,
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
        """Whether at least one frame has come, and the stream so far is authentic."""
        return self.rule.authentic

    @property
    def failed(self) -> bool:
        """Whether at least one frame has come, and the stream so far is not authentic."""
        return self.rule.frames > 0 and not self.rule.authentic

    def in_words(self) -> str:
        """Return a one-line summary of the stream, with the number of frames in each state."""
        if not self.counts.total():
            return "no frames"
        counts = [*self.counts.items(), ("skipped", self.skipped)]
        words = ", ".join(f"{count} {what}" for what, count in counts if count or what == "authentic")
        return f"NOT AUTHENTIC: {words}" if self.failed else words
