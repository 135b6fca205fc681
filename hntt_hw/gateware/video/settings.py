"""Run-time settings of the keyed video cores, and how they move from frame to frame."""

import math

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...options import KEYED_MIN_SIZE
from ..keyed import header
from ..keyed.siphash import SipRing, State
from ..logic import register
from .format import VideoFormat, block_width, header_layout

#: `frame` is the next frame's number, and is taken only with `set_frame`; otherwise the count runs on.
Settings = data.StructLayout(
    {"enable": 1, "width": 16, "height": 16, "key": 128, "stream_id": 64, "frame": 32, "set_frame": 1}
)


class FrameControl(wiring.Component):
    """Keeps the settings for the next frame, and hashes a frame's header while its first lines arrive.

    `apply` takes `settings`. `begin` freezes them into `current`. `prepared` says that `midstate` is that
    frame's, and `taken` that the hashers have it, after which another frame `may_begin`. `relock` replaces
    the next frame's image ID.
    """

    def __init__(self, video: VideoFormat, *, max_width: int) -> None:
        self._video, self._max_width = video, max_width
        self.max_beats = math.ceil(max_width / video.pixels_per_clock)
        super().__init__(
            {
                "settings": In(Settings),
                "apply": In(1),
                "relock": In(1),
                "relock_id": In(96),
                "enabled": Out(1),
                "bad_size": Out(1),
                "next_frame": Out(32),
                "may_begin": Out(1, init=1),
                "begin": In(1),
                "current": Out(header.Frame),
                "last_beat": Out(range(self.max_beats)),
                "last_line": Out(16),
                "prepared": Out(1),
                "midstate": Out(State),
                "taken": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        new, held = self.settings, Signal(Settings)
        size_ok = (
            (new.width >= KEYED_MIN_SIZE)
            & (new.width <= self._max_width)
            & ((new.width & (block_width(self._video) - 1)) == 0)
            & (new.height >= KEYED_MIN_SIZE)
            & (new.height[:2] == 0)
        )

        # Between frames `current` follows the settings, so `begin` has only to stop it.
        colour, subsampling = header_layout(self._video)
        with m.If(self.may_begin):
            m.d.sync += [
                self.current.key.eq(held.key),
                self.current.image_id.eq(Cat(held.stream_id, self.next_frame)),
                self.current.width.eq(held.width),
                self.current.height.eq(held.height),
                self.current.colour.eq(colour),
                self.current.subsampling.eq(subsampling),
            ]
        with m.If(self.begin):
            m.d.sync += [
                self.may_begin.eq(0),
                self.last_beat.eq((held.width - 1) >> (self._video.pixels_per_clock.bit_length() - 1)),
                self.last_line.eq(held.height - 1),
                self.next_frame.eq(self.next_frame + 1),
            ]
        with m.Elif(self.relock):
            m.d.sync += Cat(held.stream_id, self.next_frame).eq(self.relock_id)
        with m.If(self.apply):
            m.d.sync += [held.eq(new), self.enabled.eq(new.enable & size_ok), self.bad_size.eq(~size_ok)]
            with m.If(new.set_frame):
                m.d.sync += self.next_frame.eq(new.frame)

        # The hashers copy `midstate` up to five clocks after `taken`, so it has a register of its own.
        m.submodules.siphash = ring = SipRing(prefix_words=header.WORDS)
        start = register(m, self.begin, "start", reset=True)
        header.absorb_header(m, ring, start, self.current, self._video.depth)
        midstate = Signal(State, reset_less=True)
        m.d.comb += self.midstate.eq(midstate)
        with m.If(ring.prefix_done):
            m.d.sync += [self.prepared.eq(1), midstate.eq(ring.prefix_state)]
        with m.If(self.taken):
            m.d.sync += [self.prepared.eq(0), self.may_begin.eq(1)]
        return m
