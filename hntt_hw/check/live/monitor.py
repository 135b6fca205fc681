"""Assembles RTP packets into frames, and gives a verdict on each frame."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ...media.rtp.packets import Arrival, Assembler, RtpName
from ...media.rtp.sdp import Session
from ...model.fast import partial
from ...model.frame import Frame
from ...model.keyed import image_id, split_id
from ...model.repair.damage import FrameUnderRepair
from ...model.verdict import FrameId
from ..depths import DepthFinder
from .history import Check, CheckedFrame, History, Losses


class _Examined(NamedTuple):
    """A frame whose blocks have been verified, but which has not been counted yet.

    `picture` is the frame as it arrived, and `damage` holds it at the depth at which it was marked.
    """

    picture: Frame
    check: Check
    damage: FrameUnderRepair
    losses: Losses | None


class Monitor(History):
    """Verifies a stream that arrives as packets, and keeps its history.

    Attributes:
        assembler: Collects the packets into frames.
        last_new: The time at which the latest new frame came. Replayed frames, repeated packets and fragments
            with no readable number do not count as new.
    """

    def __init__(self, session: Session, key: bytes, stream_id: int | None = None) -> None:
        super().__init__(key, stream_id)
        self.assembler = Assembler(session)
        self.last_new: float | None = None
        self._finder = DepthFinder()

    def _check_part(self, arrival: Arrival, picture: Frame) -> _Examined:
        """Verify the blocks that did arrive, in a frame that lost packets."""
        near = () if self.highest is None else range(self.highest - 1, self.highest + self.unnumbered + 5)
        guesses = [image_id(self.stream_id or 0, number % (1 << 32)) for number in near]
        expected = guesses[2] if guesses else None  # the frame after the highest so far
        absent = arrival.absent()
        luma, chroma = partial.cells(absent[0]), partial.cells(absent[1])  # Cb and Cr share packets
        placement, part = self._finder.verify_part(
            picture,
            lambda samples: partial.verify(samples, self._key, [luma, chroma, chroma], guesses, expected),
        )
        check = Check(
            blocks=part.missing.size,
            tampered=int(part.tampered.sum()),
            found=None if part.image_id is None else split_id(part.image_id),
            missing=int(part.missing.sum()),
            lost_packets=True,
            contradicted=arrival.contradicted,
        )
        damage = FrameUnderRepair(
            placement.samples(), self._key, part.image_id, is_intact=False, failed=part.failed
        )
        return _Examined(picture, check, damage, Losses(absent, part, placement))

    def _check(self, arrival: Arrival) -> _Examined:
        picture = arrival.frame()
        if arrival.missing:
            return self._check_part(arrival, picture)
        placement, verdict = self._finder.verify(picture, self._key)
        samples = placement.samples()
        check = replace(self.check_whole(samples, verdict), contradicted=arrival.contradicted)
        return _Examined(picture, check, FrameUnderRepair.of(samples, self._key, verdict), None)

    def _examine(self, arrival: Arrival) -> _Examined | None:
        """Verify a group of packets as a frame, or return None if they do not count as a frame of this stream."""
        strays = self.assembler.strays
        latest = self.assembler.latest
        is_ours = latest is None or latest.source == arrival.source
        if arrival.is_echo and arrival.missing and is_ours:
            return self._examine_echo(arrival)
        is_fragment = 8 * arrival.missing > 7 * arrival.groups
        if is_fragment and not self.assembler.is_expected(arrival):
            strays.foreign += arrival.packets
            return None
        examined = self._check(arrival)
        check = examined.check
        if not (check.found or is_ours):
            strays.foreign += arrival.packets
            return None
        is_joined = not self.counts.total() and arrival.lacks_only_its_start
        return None if is_joined and not check.tampered and not arrival.contradicted else examined

    def _examine_echo(self, arrival: Arrival) -> _Examined | None:
        """Handle late copies of a frame's packets, which are harmless unless they differ from what was verified."""
        if arrival.contradicted:
            picture, check, damage, _ = self._check(arrival)
            return _Examined(
                picture,
                replace(check, found=None),
                FrameUnderRepair(damage.received, self._key, None, is_intact=False),
                None,
            )
        self.assembler.strays.repeated += arrival.packets
        return None

    def _is_new(self, arrival: Arrival, found: FrameId | None) -> bool:
        if found and self.stream_id in (None, found.stream_id):
            return self.highest is None or found.number > self.highest
        return not arrival.missing and not arrival.is_echo

    def _judge(
        self, arrival: Arrival, picture: Frame, check: Check, damage: FrameUnderRepair, losses: Losses | None
    ) -> CheckedFrame:
        if not arrival.is_echo:
            self.assembler.latest = RtpName(arrival.source, arrival.timestamp)
        if self._is_new(arrival, check.found):
            self.last_new = max(self.last_new or 0, arrival.touched)
        verdict = self.add(check, arrival.timestamp)
        return CheckedFrame(picture=picture, check=check, damage=damage, losses=losses, **verdict.as_dict())

    def take(self, packets: Iterable[bytes], now: float) -> Iterator[CheckedFrame]:
        """Take the packets that came by the time `now`, and yield each frame that is complete or has timed out."""
        for arrival in self.assembler.take(packets, now):
            if examined := self._examine(arrival):
                yield self._judge(arrival, *examined)

    def finish(self, *, stream_ended: bool) -> Iterator[CheckedFrame]:
        """Yield the frames that are still being assembled.

        If the user stopped watching before the stream ended, the frame that was arriving is left out. It is
        yielded all the same if what did arrive is tampered.
        """
        arrivals = list(self.assembler.flush())
        newest = max((arrival.touched for arrival in arrivals), default=0)
        arriving = [a for a in arrivals if a.touched == newest and a.missing and not a.contradicted][-1:]
        for arrival in arrivals:
            examined = self._examine(arrival)
            if examined and (stream_ended or arrival not in arriving or examined.check.tampered):
                yield self._judge(arrival, *examined)
