"""From packets to a verdict on each frame, and on the stream so far."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...media.rtp.packets import Arrival, Assembler
from ...media.rtp.sdp import Session
from ...model.fast import keyed, partial
from ...model.frame import Frame
from ...model.keyed import image_id, split_id
from ...model.verdict import id_of
from ..rule import FrameId, Rule

STATES = ("authentic", "tampered", "incomplete", "out-of-order")


@dataclass(frozen=True, kw_only=True)
class Seen:
    """One frame. All but `picture` are the fields of `watch --json`, which docs/camera.md explains."""

    picture: Frame = field(repr=False)
    state: str
    frame: int | None
    stream_id: str | None
    timestamp: int
    blocks: int
    tampered_blocks: int
    missing_blocks: int
    skipped: int
    message: str

    def as_dict(self) -> dict[str, Any]:
        """As `watch --json` prints it."""
        return {name: value for name, value in vars(self).items() if name != "picture"}


@dataclass
class _Check:
    """`found` is the stream ID and the frame number, if there is a mark."""

    picture: Frame
    blocks: int
    tampered: int
    missing: int
    found: FrameId | None


class Monitor:
    """Follows the stream `stream_id`, or else the first one that it sees. No count ever goes down.

    `last_new` is when the latest new frame came. Replays, repeated packets and nameless scraps are not new.
    """

    def __init__(self, session: Session, key: bytes, stream_id: int | None = None) -> None:
        self._key, self.stream_id, self.assembler = key, stream_id, Assembler(session)
        self._rule = Rule(first_frame=None, stream_id=stream_id)
        self.counts: Counter[str] = Counter(dict.fromkeys(STATES, 0))
        self.skipped = 0
        self.first_frame: int | None = None
        self.last_new: float | None = None
        self._highest: int | None = None
        self._nameless = 0  # frames since the highest whose number could not be read

    def _check(self, arrival: Arrival) -> _Check:
        picture = arrival.frame()
        if not arrival.missing:
            verdict = keyed.verify(picture, self._key)
            return _Check(picture, verdict.blocks, verdict.tampered_blocks, 0, id_of(verdict))
        near = () if self._highest is None else range(self._highest - 1, self._highest + self._nameless + 5)
        guesses = [image_id(self.stream_id or 0, number % (1 << 32)) for number in near]
        part = partial.verify(picture, self._key, list(map(partial.cells, arrival.absent())), guesses)
        found = None if part.image_id is None else split_id(part.image_id)
        return _Check(picture, part.missing.size, int(part.tampered.sum()), int(part.missing.sum()), found)

    def _examine(self, arrival: Arrival) -> _Check | None:
        """None for packets that are no frame of this stream."""
        strays, latest = self.assembler.strays, self.assembler.latest
        is_ours = latest is None or latest[0] == arrival.source
        if arrival.is_echo and arrival.missing and is_ours:
            return self._examine_echo(arrival)
        is_scrap = 8 * arrival.missing > 7 * arrival.groups and not self.assembler.is_expected(arrival)
        check = None if is_scrap else self._check(arrival)
        if check is None or not (check.found or is_ours):
            strays.foreign += arrival.packets
            return None
        is_joined = not self.counts.total() and arrival.lacks_only_its_start
        return None if is_joined and not check.tampered and not arrival.contradicted else check

    def _examine_echo(self, arrival: Arrival) -> _Check | None:
        """Late copies are harmless, unless they differ from what was checked."""
        if arrival.contradicted:
            return dataclasses.replace(self._check(arrival), found=None)
        self.assembler.strays.repeated += arrival.packets
        return None

    def _disorder(self, found: FrameId | None) -> tuple[str, int]:
        """What is wrong with a frame's place, if anything, and how many frames were skipped before it."""
        if found is None:
            self._nameless += 1
            return "", 0
        stream_id, number = found
        self.stream_id = stream_id if self.stream_id is None else self.stream_id
        if stream_id != self.stream_id:
            return f"it is from the stream {stream_id:016x}, not {self.stream_id:016x}", 0
        if self._highest is not None and number <= self._highest:
            return f"it is replayed or late, after frame {self._highest}", 0
        skipped = 0 if self._highest is None else max(0, number - self._highest - 1 - self._nameless)
        self.first_frame = number if self.first_frame is None else self.first_frame
        self._highest, self._nameless = number, 0
        return "", skipped

    def _is_new(self, arrival: Arrival, found: FrameId | None) -> bool:
        if found and self.stream_id in (None, found[0]):
            return self._highest is None or found[1] > self._highest
        return not arrival.missing and not arrival.is_echo

    def _judge(self, arrival: Arrival, check: _Check) -> Seen:
        if not arrival.is_echo:
            self.assembler.latest = arrival.source, arrival.timestamp
        if self._is_new(arrival, check.found):
            self.last_new = max(self.last_new or 0, arrival.touched)
        disorder, skipped = self._disorder(check.found)

        faults = []
        if arrival.contradicted:
            faults.append(("tampered", "two packets give different pixels for one place"))
        if check.tampered and check.found:
            faults.append(("tampered", f"{check.tampered} of {check.blocks} blocks changed"))
        elif check.tampered:
            faults.append(("tampered", "no mark under this key"))
        if disorder:
            faults.append(("out-of-order", disorder))
        if arrival.missing:
            faults.append(("incomplete", f"lost packets leave {check.missing} blocks unchecked"))
        state = faults[0][0] if faults else "authentic"
        notes = [words for _, words in faults]
        if skipped:
            notes.append(f"{skipped} frames before it never came")

        self._rule.add(
            verified=not (check.tampered or arrival.missing or arrival.contradicted), found=check.found
        )
        self.counts[state] += 1
        self.skipped += skipped
        return Seen(
            picture=check.picture,
            state=state,
            frame=check.found[1] if check.found else None,
            stream_id=f"{check.found[0]:016x}" if check.found else None,
            timestamp=arrival.timestamp,
            blocks=check.blocks,
            tampered_blocks=check.tampered,
            missing_blocks=check.missing,
            skipped=skipped,
            message="; ".join(notes) or "all blocks verify",
        )

    def take(self, packets: Iterable[bytes], now: float) -> Iterator[Seen]:
        """The frames that these packets, or the time, have settled."""
        for arrival in self.assembler.take(packets, now):
            if check := self._examine(arrival):
                yield self._judge(arrival, check)

    def finish(self, *, stream_ended: bool) -> Iterator[Seen]:
        """The frames that are still open. Unless the stream has ended, the one that was arriving may be unfinished."""
        arrivals = list(self.assembler.flush())
        newest = max((arrival.touched for arrival in arrivals), default=0)
        arriving = [a for a in arrivals if a.touched == newest and a.missing and not a.contradicted][-1:]
        for arrival in arrivals:
            check = self._examine(arrival)
            if check and (stream_ended or arrival not in arriving or check.tampered):
                yield self._judge(arrival, check)

    @property
    def authentic(self) -> bool:
        """The verdict on all frames so far."""
        return self._rule.authentic

    @property
    def failed(self) -> bool:
        """Whether there are frames, and they are not authentic."""
        return self._rule.frames > 0 and not self._rule.authentic

    def in_words(self) -> str:
        """The counts."""
        counts = [*self.counts.items(), ("skipped", self.skipped)]
        return ", ".join(f"{count} {what}" for what, count in counts if count or what == "authentic")
