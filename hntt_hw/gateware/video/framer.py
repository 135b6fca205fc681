"""Makes whole strips of four lines out of whatever arrives."""

from amaranth.hdl import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .format import VideoFormat

#: Each is high for one clock when it happens.
Faults = data.StructLayout({"short_line": 1, "long_line": 1, "early_start": 1, "late_start": 1, "refused": 1})


def slot_layout(video: VideoFormat) -> data.StructLayout:
    """One place in a full-size line: a real `beat` if `keep`, else padding."""
    return data.StructLayout({"beat": video.beat, "keep": 1, "line_end": 1, "frame_end": 1})


class Framer(wiring.Component):
    """Passes on every frame as whole lines and whole strips, so that nothing behind it can lose count.

    Short lines and frames are filled up with padding, which is taken out again at the output. What comes
    beyond the end of a line or frame is dropped. A frame begins only while `may_begin`, and is dropped
    unless `enabled`. `last_beat` (at least 1) and `last_line` are read from the clock after `begin`.
    """

    def __init__(self, video: VideoFormat, *, max_beats: int) -> None:
        self._overrun = Signal(name="overrun")  # the line is complete but has not ended
        self._refusing = Signal(name="refusing")
        super().__init__(
            {
                "i": In(video.signature),
                "o": Out(stream.Signature(slot_layout(video))),
                "enabled": In(1),
                "may_begin": In(1),
                "begin": Out(1),
                "last_beat": In(range(max_beats)),
                "last_line": In(16),
                "faults": Out(Faults),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat, out = self.i.payload, self.o.payload
        x, y = Signal.like(self.last_beat, name="x"), Signal(16)
        inside = Signal()  # between a frame's first slot and its last
        filling = Signal()  # the line ended early
        aborting = Signal()  # the frame ended early
        overrun, refusing = self._overrun, self._refusing

        # A line has two beats or more, so `on_last_line` has caught up before the line ends.
        line_end, on_last_line = Signal(), Signal()
        m.d.sync += on_last_line.eq(y == self.last_line)
        m.d.comb += [
            line_end.eq(inside & (x == self.last_beat)),
            out.beat.eq(beat),
            out.line_end.eq(line_end),
            out.beat.last.eq(beat.last | line_end),
            out.frame_end.eq(line_end & (y[:2] == 3) & (on_last_line | aborting)),
        ]

        with m.If(filling | aborting):
            m.d.comb += self.o.valid.eq(1)
        with m.Elif(self.i.valid):
            with m.If(beat.first & inside):
                m.d.comb += self.faults.early_start.eq(1)
                m.d.sync += aborting.eq(1)
            with m.Elif(beat.first & ~self.enabled):
                m.d.comb += [self.i.ready.eq(1), self.faults.refused.eq(1)]
                m.d.sync += refusing.eq(1)
            with m.Elif(~beat.first & (overrun | ~inside)):
                m.d.comb += [self.i.ready.eq(1), self.faults.late_start.eq(~overrun & ~refusing)]
                with m.If(beat.last):
                    m.d.sync += overrun.eq(0)
            with m.Elif(inside | self.may_begin):
                m.d.comb += [self.o.valid.eq(1), out.keep.eq(1), self.i.ready.eq(self.o.ready)]
                with m.If(self.o.ready):
                    m.d.comb += [
                        self.begin.eq(~inside),
                        self.faults.short_line.eq(beat.last & ~line_end),
                        self.faults.long_line.eq(line_end & ~beat.last),
                    ]
                    m.d.sync += [
                        inside.eq(1),
                        refusing.eq(0),
                        filling.eq(beat.last),
                        overrun.eq(line_end & ~beat.last),
                    ]

        with m.If(self.o.valid & self.o.ready):
            m.d.sync += x.eq(x + 1)
            with m.If(line_end):
                m.d.sync += [x.eq(0), y.eq(y + 1), filling.eq(0)]
            with m.If(out.frame_end):
                m.d.sync += [y.eq(0), inside.eq(0), aborting.eq(0)]
        return m
