"""Line buffers: from lines to columns four lines tall, and back."""

import math

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..buffers import SmallFifo
from ..keyed.datapath import slots
from ..logic import at_most, count, delay, register, select
from .banks import Banks
from .columns import Schedule, column_layout, word_layout
from .format import VideoFormat, word_beats, word_pixels
from .framer import Size, slot_layout

#: Narrow frames have many strips in the hashers at once, and need this many words in a row not to stall.
LEAST_DEPTH = 512
#: Words that may be on their way from the RAM to the output.
READ_AHEAD = 16
#: Words that can still arrive once the buffers have decided that they are full.
_IN_FLIGHT = 4


def depth_for(video: VideoFormat, max_width: int) -> int:
    """Words in each of the four rows: two lines, as a power of two."""
    return max(LEAST_DEPTH, 1 << (2 * math.ceil(max_width / word_pixels(video)) - 1).bit_length())


def _steady(m: Module, valid: Value, column: data.View, name: str) -> data.View:
    """`column` from a clock after `valid` until the next."""
    held = Signal(column.shape(), name=name, reset_less=True)
    with m.If(valid):
        m.d.sync += held.eq(column)
    return held


class _Raster:
    """Walks the four lines of one strip after another. Each row of the RAM is a ring of such lines."""

    def __init__(self, depth: int, name: str) -> None:
        self.row = Signal(2, name=f"{name}_row")
        self.address, self._base = (
            Signal(range(depth), name=f"{name}_{part}") for part in ("address", "base")
        )

    def advance(self, m: Module, line_end: Value) -> None:
        m.d.sync += self.address.eq(self.address + 1)
        with m.If(line_end):
            m.d.sync += self.row.eq(self.row + 1)
            with m.If(self.row == 3):
                m.d.sync += self._base.eq(self.address + 1)
            with m.Else():
                m.d.sync += self.address.eq(self._base)

    def request(self, valid: Value) -> Value:
        return Cat(valid, self.row, self.address)


class Strips(wiring.Component):
    """Stores strips of four lines, gives them out as columns, and with `rewrites` marks them in place.

    A word stays for seven lines, so eight lines of RAM are enough. In lines of time, for one strip::

        0    1    2    3    4    5    6    7    8    9    10   11
        ├─── lines in ──────┤
                       ├── columns out, and back ─┤
                                           ├──── lines out ────┤

    Each `column` follows a clock after `column_comes`. They leave a multiple of the schedule's period apart,
    while `may_send`, and a frame's first waits for `prepared`. They must come back in order, on `marked`, two
    clocks after a pulse on `rewrite`. `lines` then has the words, padding included. Without `rewrites`, a column
    that has left is forgotten.
    """

    def __init__(self, schedule: Schedule, *, depth: int, rewrites: bool) -> None:
        self._schedule, self._depth, self._rewrites = schedule, depth, rewrites
        video = schedule.video
        banks = 2 if rewrites and word_beats(video) == 1 else 1
        self._window = banks + 1 if rewrites else 1
        self._banks = Banks(word_layout(video).size, depth, banks=banks, window=self._window)
        # Clocks of a period that a column's steps and the RAM's window leave. If too few, it is copied.
        self._slack = schedule.period - schedule.span - self._window
        members = {
            "i": In(stream.Signature(slot_layout(video))),
            "column_comes": Out(1),
            "column": Out(column_layout(video)),
            "size": In(Size),
            "prepared": In(1),
            "may_send": In(1, init=1),
            "sends": Out(1),
        }
        if rewrites:
            members |= {"rewrite": In(1), "marked": In(column_layout(video))}
            members["lines"] = Out(stream.Signature(word_layout(video)))
        super().__init__(members)

    def _lines_in(self, m: Module) -> tuple[Value, ...]:
        """Pulses for each word, for those that start a column and that complete one, and for a frame's start."""
        beats = word_beats(self._schedule.video)
        came = register(m, self.i.valid & self.i.ready, "came", reset=True)
        slot = register(m, self.i.payload, "slot")
        word = Signal(word_layout(self._schedule.video), reset_less=True)
        phase = Signal(range(beats))
        # The RAMs lie far apart, so the pulse that writes a word comes straight from a register.
        on_last = Mux(came, phase == (beats - 2) % beats, phase == beats - 1)
        whole = register(m, self.i.valid & self.i.ready & on_last, "whole", reset=True) if beats > 1 else came
        with m.If(came):
            shifts = (
                (word.samples.as_value(), slot.beat.samples),
                (word.keep, slot.keep),
                (word.last, slot.beat.last),
            )
            m.d.sync += [field.eq(Cat(field, new)[-len(field) :]) for field, new in shifts]
            m.d.sync += [
                word.line_end.eq(slot.line_end),
                word.frame_end.eq(slot.frame_end),
                phase.eq(phase + 1),
            ]
        raster = _Raster(self._depth, "in")
        with m.If(whole):
            raster.advance(m, slot.line_end)
        m.d.comb += [self._banks.write_line.eq(raster.request(whole)), self._banks.line_in.eq(word)]
        return whole, whole & (raster.row == 0), whole & (raster.row == 3), came & slot.beat.first

    def _columns_out(self, m: Module, completes: Value, begins: Value) -> Value:
        """A pulse for each column that is read."""
        complete, cleared, sent = (
            Signal(range(2 * self._depth), name=name) for name in ("complete", "cleared", "sent")
        )
        waits = Signal()  # for the header of the latest frame, whose columns are not cleared until then
        m.d.sync += waits.eq(begins | (waits & ~self.prepared))
        with m.If(completes):
            m.d.sync += complete.eq(complete + 1)
        with m.If(~waits):
            m.d.sync += cleared.eq(complete)

        # A period is four clocks or more, so these registers have caught up before the next slot.
        due = register(m, cleared != sent, "due", reset=True)
        send = register(m, slots(m, self._schedule.period) & due & self.may_send, "send", reset=True)
        address = Signal(range(self._depth), name="fetch_address")
        m.d.sync += sent.eq(sent + send)
        with m.If(delay(m, send, self._window, "sending", reset=True)):
            m.d.sync += address.eq(address + 1)

        comes = delay(m, send, self._banks.column_latency - 1, "fetched", reset=True)
        column = self._banks.column_out
        if self._slack < 0:
            comes = register(m, comes, "copies", reset=True)
            column = _steady(m, comes, column, "column")
        m.d.comb += [
            self._banks.read_column.eq(Cat(send, address)),
            self.sends.eq(send),
            self.column_comes.eq(comes),
            self.column.eq(column),
        ]
        return send

    def _columns_back(self, m: Module) -> Value:
        """A pulse when a strip is all back."""
        rewrite, marked = self.rewrite, self.marked
        if self._slack < 0:
            rewrite = register(m, rewrite, "rewrites_late", reset=True)
            marked = _steady(m, register(m, rewrite, "gathered", reset=True), marked, "gathered_column")
        written = delay(m, rewrite, self._window, "rewriting", reset=True)
        address = Signal(range(self._depth), name="back_address")
        m.d.sync += address.eq(address + written)
        m.d.comb += [self._banks.write_column.eq(Cat(rewrite, address)), self._banks.column_in.eq(marked)]
        return register(m, written & marked[3].line_end, "strip_back", reset=True)

    def _lines_out(self, m: Module, strip_back: Value) -> Value:
        """A pulse for each word that is read."""
        m.submodules.ahead = ahead = SmallFifo(word_layout(self._schedule.video), READ_AHEAD)
        wiring.connect(m, ahead.o, wiring.flipped(self.lines))
        raster = _Raster(self._depth, "out")
        x = Signal(range(self._depth // 2))
        line_end = Signal()
        read = Signal()
        active = Signal()
        waiting = Signal(range(self._depth // 2 + 1))
        asked = Signal(range(READ_AHEAD + 1))
        count(m, asked, read, register(m, ahead.o.valid & ahead.o.ready, "given", reset=True))

        # A strip takes eight clocks or more, so the count has time to catch up before the next begins.
        ends = read & line_end & (raster.row == 3)
        begins = register(m, waiting != 0, "any_waiting", reset=True) & (~active | ends)
        count(m, waiting, strip_back, register(m, begins, "strip_begun", reset=True))
        goes_on = begins | (active & ~ends)
        paced = 1 if word_beats(self._schedule.video) == 1 else ~read
        m.d.sync += [active.eq(goes_on), read.eq(goes_on & paced & at_most(asked, READ_AHEAD - 2))]
        with m.If(read):
            raster.advance(m, line_end)
            m.d.sync += [x.eq(x + 1), line_end.eq(x == self.size.words_less_two[: len(x)])]
            with m.If(line_end):
                m.d.sync += [x.eq(0), line_end.eq(0)]
        m.d.comb += [
            self._banks.read_line.eq(raster.request(read)),
            ahead.i.valid.eq(delay(m, read, Banks.line_latency, "reading", reset=True)),
            ahead.i.payload.eq(self._banks.line_out),
        ]
        return read

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ram = self._banks
        stored, claims, completes, begins = self._lines_in(m)
        send = self._columns_out(m, completes, begins)

        # `level` starts high, to allow for the words in flight.
        level = Signal(range(4 * self._depth + _IN_FLIGHT + 1), init=_IN_FLIGHT)
        if self._rewrites:
            # A word's place comes round again after no fewer words than eight lines have, nor than two rows.
            count(m, level, stored, self._lines_out(m, self._columns_back(m)))
            words = register(m, self.size.words_less_two + 2, "words")
            m.d.sync += self.i.ready.eq((level < 2 * self._depth) | (level[3:] < words))
        else:
            count(m, level, register(m, claims, "claimed", reset=True), send)
            m.d.sync += self.i.ready.eq(level < self._depth)
        return m


class Beats(wiring.Component):
    """Takes words apart into beats, and leaves the padding out. `finished` pulses after a frame's last."""

    def __init__(self, video: VideoFormat) -> None:
        self._video = video
        members = {
            "i": In(stream.Signature(word_layout(video))),
            "o": Out(video.signature),
            "finished": Out(1),
        }
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beats, width = word_beats(self._video), self.o.p.samples.shape().size
        word = self.i.payload
        phase = Signal(range(beats))
        on_last = Signal(init=beats == 1)
        first = Signal(init=1)
        keep = select(phase, word.keep)
        m.d.comb += [
            self.o.valid.eq(self.i.valid & keep),
            self.o.p.samples.eq(select(phase, data.ArrayLayout(width, beats)(word.samples.as_value()))),
            self.o.p.first.eq(first),
            self.o.p.last.eq(select(phase, word.last)),
            self.i.ready.eq(self.o.ready & on_last),
        ]
        with m.If(self.i.valid & self.o.ready):
            m.d.sync += [
                phase.eq(phase + 1),
                on_last.eq(phase == (beats - 2) % beats),
                first.eq(self.i.ready & word.frame_end),
            ]
        m.d.sync += self.finished.eq(self.i.valid & self.i.ready & word.frame_end)
        return m
