"""This module corrects the times of MPEG streams that were joined end to end, whose clock restarts at each join."""

from collections import Counter
from fractions import Fraction

import av

from .. import ffmpeg

#: The formats whose times may jump.
JOINABLE = ("mpegts", "mpeg")
#: A longer step forward, in seconds, is a join. FFmpeg's own command takes the same.
_LONGEST_GAP = 10


class Joins:
    """Shifts the times of packets so that each joined part follows the part before.

    All the streams of a part are shifted by the same amount, so that they stay in step.
    """

    def __init__(self) -> None:
        #: The shift in seconds of each part that has been seen so far.
        self.shifts = [Fraction(0)]
        self._parts: Counter[int] = Counter()
        self._latest: dict[int, Fraction] = {}
        self._leads: dict[int, int] = {}
        self._end: Fraction | None = None

    def _correct_presentation_time(self, packet: av.Packet, tick: Fraction) -> None:
        """Correct a presentation time that is implausibly far from its packet's decoding time.

        FFmpeg guesses when a part's last picture is shown from the following packet, which belongs to the
        next part.
        """
        if packet.pts is None or packet.dts is None:
            return
        if 0 <= (packet.pts - packet.dts) * tick <= _LONGEST_GAP:
            self._leads[packet.stream.index] = packet.pts - packet.dts
        else:
            packet.pts = packet.dts + self._leads.get(packet.stream.index, 0)

    def move(self, packet: av.Packet) -> None:
        """Give the next packet its times in the joined recording."""
        tick, index = ffmpeg.fraction(packet.time_base), packet.stream.index
        if packet.dts is None or not tick:
            return
        self._correct_presentation_time(packet, tick)
        time, shown = packet.dts * tick, (packet.dts if packet.pts is None else packet.pts) * tick
        if packet.stream.type not in ("video", "audio") or index not in self._latest:
            self._parts[index] = len(self.shifts) - 1  # subtitles have long gaps of their own
        elif not 0 <= time - self._latest[index] <= _LONGEST_GAP:
            self._parts[index] += 1
            if self._parts[index] == len(self.shifts):
                self.shifts.append((self._end or 0) - shown)
        self._latest[index] = time

        ticks = round(self.shifts[self._parts[index]] / tick)
        packet.dts += ticks
        if packet.pts is not None:
            packet.pts += ticks
        end = shown + (ticks + (packet.duration or 1)) * tick
        self._end = end if self._end is None else max(self._end, end)
