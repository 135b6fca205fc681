"""The framer makes whole strips of four lines out of whatever arrives."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import count_up, register, wire
from .format import VideoFormat, block_width

#: The kinds of malformed input. Each flag is high for one clock when that fault happens.
Faults = data.StructLayout({"short_line": 1, "long_line": 1, "early_start": 1, "late_start": 1, "refused": 1})
#: A frame's size in pixels, with the number of beats and of line buffer words in each line.
Size = data.StructLayout({"width": 16, "height": 16, "beats": 15, "words": 13})


def slot_layout(video: VideoFormat) -> data.StructLayout:
    """Return the layout of one position in a full-size line: a real `beat` if `keep` is high, or else padding."""
    return data.StructLayout({"beat": video.beat, "keep": 1, "line_end": 1, "frame_end": 1})


class Framer(wiring.Component):
    """Turns whatever arrives into whole lines and whole strips, so that the logic behind it cannot lose count.

    Short lines and frames are filled up with padding, which is taken out again at the core's output. Padding is
    zero, and so are the unused pixels of a short last beat. What comes beyond the end of a line or a frame is
    dropped.

    Parameters:
        video: The format of the pixels.
        max_beats: The most beats that a line can have.

    Ports:
        i (in): The video, which may be malformed.
        o (out): One slot for each beat of a full-size line, real or padding.
        enabled (in): While this is low, a frame that arrives is dropped.
        may_begin (in): While this is low, a frame that arrives must wait. It implies `enabled`.
        begin (out): High on the clock on which a frame's first beat passes.
        size (in): The frame's size, from the clock of `begin`. A line must have at least two beats.
        faults (out): A pulse for each kind of malformed input.

    There is no register between `i` and `o`, so the latency is 0. One slot passes on each clock.
    """

    def __init__(self, video: VideoFormat, *, max_beats: int) -> None:
        self._video = video
        self._max_beats = max_beats
        self._overrun = Signal(name="overrun")  # the line is complete but has not ended
        self._refusing = Signal(name="refusing")
        super().__init__(
            {
                "i": In(video.signature),
                "o": Out(stream.Signature(slot_layout(video))),
                "enabled": In(1),
                "may_begin": In(1),
                "begin": Out(1),
                "size": In(Size),
                "faults": Out(Faults),
            }
        )

    def _samples(self, line_end: Value, padding: Value) -> Value:
        video, samples = self._video, self.i.p.samples.as_value()
        groups = max(1, video.pixels_per_clock // block_width(video))
        in_use = self.size.width[block_width(video).bit_length() - 1 :][: groups.bit_length() - 1]
        unused = (line_end & Cat(in_use == k for k in range(1, n + 1)).any() for n in range(groups))
        return Cat(
            Mux(padding | zero, 0, samples.word_select(n, len(samples) // groups))
            for n, zero in enumerate(unused)
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = self.i.payload
        out = self.o.payload
        # This is the core's slowest logic, so each state that a decision needs is a register of its own.
        inside = Signal()  # between a frame's first slot and its last
        streaming = Signal()  # inside a frame, and the next beat has a place in its line
        padding = Signal()  # the line or the frame ended early
        aborting = Signal()  # the frame ended early
        overrun, refusing = self._overrun, self._refusing

        # These count from 2, so that comparing them with the size gives a register a clock's warning of the end.
        x = Signal(range(self._max_beats + 2), init=2)
        y = Signal(16, init=2)
        line_end = Signal()
        on_fourth_line = Signal()  # the line is the fourth of its strip
        on_last_line = Signal()
        frame_end = wire(m, line_end & on_fourth_line & (on_last_line | aborting), "frame_end")
        fits = wire(m, Mux(beat.first, ~inside & self.may_begin, streaming), "fits")
        drops = wire(m, Mux(beat.first, ~inside & ~self.enabled, ~streaming & ~padding), "drops")
        passes = wire(m, self.i.valid & fits & self.o.ready, "passes")
        early = wire(m, self.i.valid & beat.first & inside & ~padding, "early")
        m.d.comb += [
            self.i.ready.eq(drops | (fits & self.o.ready)),
            self.o.valid.eq(padding | (self.i.valid & fits)),
            out.beat.samples.eq(self._samples(line_end, padding)),
            out.beat.first.eq(~inside),
            out.beat.last.eq((beat.last & ~padding) | line_end),
            out.keep.eq(~padding),
            out.line_end.eq(line_end),
            out.frame_end.eq(frame_end),
            self.begin.eq(self.i.valid & beat.first & ~inside & self.may_begin & self.o.ready),
            self.faults.short_line.eq(passes & beat.last & ~line_end),
            self.faults.long_line.eq(passes & line_end & ~beat.last),
            self.faults.early_start.eq(early),
            self.faults.late_start.eq(self.i.valid & ~beat.first & ~inside & ~overrun & ~refusing),
            self.faults.refused.eq(self.i.valid & beat.first & ~inside & ~self.enabled),
        ]

        with m.If(padding):
            with m.If(self.o.ready & line_end):
                m.d.sync += [
                    inside.eq(~frame_end),
                    streaming.eq(~frame_end & ~aborting),
                    padding.eq(~frame_end & aborting),
                    aborting.eq(~frame_end & aborting),
                ]
        with m.Elif(early):
            m.d.sync += [streaming.eq(0), padding.eq(1), aborting.eq(1)]
        with m.Elif(passes):
            m.d.sync += [
                inside.eq(~frame_end),
                streaming.eq((beat.last == line_end) & ~frame_end),
                padding.eq(beat.last & ~line_end),
                overrun.eq(line_end & ~beat.last),
                refusing.eq(0),
            ]
        with m.Elif(self.i.valid & ~beat.first & beat.last & ~streaming):
            m.d.sync += [overrun.eq(0), streaming.eq(inside)]
        with m.If(self.faults.refused):
            m.d.sync += refusing.eq(1)

        moves = wire(m, self.o.valid & self.o.ready, "moves")
        count_up(m, x, moves, restarts=line_end)
        with m.If(moves):
            m.d.sync += line_end.eq(~line_end & (x == self.size.beats[: len(x)]))
        # A line has two beats or more, so these have caught up before the next one ends.
        frame_ended = register(m, frame_end, "frame_ended")
        line_ended = register(m, moves & line_end, "line_ended", reset=True)
        count_up(m, y, line_ended, restarts=line_ended & frame_ended)
        with m.If(line_ended):
            m.d.sync += [
                on_fourth_line.eq(y[:2] == 0),
                on_last_line.eq((y == self.size.height) & ~frame_ended),
            ]
        return m
