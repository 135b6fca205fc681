"""The sender reads lines out of the embedder's line buffer, and adds each sample's residue on the way."""

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..buffers import SmallFifo
from ..logic import at_most, count, delay, register, select, wire
from ..shapes import flow
from .counters import LineCounter, Raster
from .line_buffer import LineBuffer
from .schedule import Schedule
from .splitter import residue_layout

#: The most beats that may be on their way from the line buffer to the output. The FIFO has a place for each.
READ_AHEAD = 16


class Sender(wiring.Component):
    """Reads the stored lines in raster order, adds each sample's residue, and sends on all that is not padding.

    A word is never read before its column has been hashed. Hashing a strip takes up to four lines of time, so the
    strip's first line would have gaps if it followed the hashers. The sender therefore waits until
    three quarters of the strip are hashed, and a few clocks more. The rest is then ready by the time that it is needed.

    The RAMs cannot be stalled, so their output goes into a FIFO, and a beat is read only if it has a place there.

    Parameters:
        schedule: The core's sizes.
        word: The layout of the line buffer's words.

    Ports:
        words (in): The number of words in a line.
        column_done (in), advance (out), residues (in): From and to the `MarkStore`.
        read (out), word (in): To the line buffer's `line_read`, and from its `line_word`.
        o (out): The marked video. Its signals depend on registers alone.
        finished (out): A pulse after each frame's last beat, or its last padding.

    It sends one beat a clock. A beat is offered 7 clocks after its read, or 6 if a word is one beat.
    """

    def __init__(self, schedule: Schedule, word: data.StructLayout) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "words": In(range(schedule.line_words + 1)),
                "column_done": In(1),
                "advance": Out(flow(line_end=1)),
                "residues": In(residue_layout(schedule)),
                "read": Out(flow(bank=1, address=range(schedule.bank_words))),
                "word": In(word),
                "o": Out(schedule.video.signature),
                "finished": Out(1),
            }
        )

    def _may_read(self, m: Module, on_first_row: Value, strip_ends: Value) -> Value:
        """Return whether the next word may be read."""
        schedule = self._schedule
        hashed = Signal(range(schedule.residue_columns + 1))  # hashed columns that are not yet being read
        has_column = Signal()
        takes_column = wire(m, self.read.valid & on_first_row, "takes_column")
        # `hashed` learns of a read a clock late, so that its enable does not depend on the read.
        took_column = register(m, takes_column, "took_column", reset=True)
        count(m, hashed, self.column_done, took_column)
        one_left = hashed[1:].any() | (hashed[0] & ~took_column)
        two_left = hashed[2:].any() | (hashed[1] & (hashed[0] | ~took_column))
        m.d.sync += has_column.eq(two_left | (one_left & ~takes_column))

        three_quarters = register(m, (self.words - self.words[2:])[: len(self.words)], "three_quarters")
        has_lead = register(m, has_column & (hashed >= three_quarters), "has_lead", reset=True)
        margin = schedule.jitter + schedule.word_beats
        waited = Signal(range(margin + 1))
        waits = Signal(init=1)
        with m.If(waits & has_lead):
            m.d.sync += [waited.eq(waited + 1), waits.eq(waited != margin)]
        with m.If(~waits):
            m.d.sync += [waited.eq(0), waits.eq(strip_ends & ~has_lead)]
        return ~waits & (has_column | ~on_first_row)

    def _read_beats(self, m: Module, has_place: Value) -> tuple[Value, Value]:
        """Read each word once. Return a pulse for each beat, and that beat's number within its word."""
        schedule, beats = self._schedule, self._schedule.word_beats
        reader = Raster(schedule.bank_words, 2, "read")
        line = LineCounter(schedule, "word")
        phase = Signal(range(beats))
        is_first_beat = Signal(init=1)
        is_last_beat = Signal(init=beats == 1)
        on_first_row = Signal(init=1)
        # A word of several beats needs no permission for its last, which keeps this signal's logic short.
        word_ends = wire(m, has_place & is_last_beat if beats > 1 else self.read.valid, "word_ends")
        line_ends = word_ends & line.is_last
        with m.If(line_ends):
            m.d.sync += on_first_row.eq(reader.row == 3)
        may_read = self._may_read(m, on_first_row, line_ends & (reader.row == 3))
        steps = wire(m, has_place & (may_read | ~is_first_beat) if beats > 1 else self.read.valid, "steps")
        m.d.comb += [
            self.read.valid.eq(has_place & may_read & is_first_beat),
            self.read.p.bank.eq(reader.row[0]),
            self.read.p.address.eq(reader.address),
        ]
        if beats > 1:
            with m.If(steps):
                m.d.sync += [
                    phase.eq(phase + 1),
                    is_first_beat.eq(is_last_beat),
                    is_last_beat.eq(phase == beats - 2),
                ]
        reader.advance(m, word_ends, line.is_last)
        line.advance(m, word_ends, self.words)
        # The residues take a clock less than the word, so their address moves a clock later.
        m.d.sync += [self.advance.valid.eq(word_ends), self.advance.p.line_end.eq(line.is_last)]
        return steps, phase

    def _marked(self, m: Module, steps: Value, phase: Value) -> tuple[Value, Value]:
        """Return a pulse for each beat that was read, and the FIFO's entry for it."""
        beats, depth = self._schedule.word_beats, self._schedule.video.depth
        word = Signal.like(self.word, name="held_word", reset_less=True)
        residues = Signal.like(self.residues, name="held_residues", reset_less=True)
        with m.If(delay(m, self.read.valid, LineBuffer.latency, "arrives", reset=True) if beats > 1 else 1):
            m.d.sync += [word.eq(self.word), residues.eq(self.residues)]

        def of_beat(value: Value, name: str) -> Value:
            """Choose the beat's part of a word. That takes a clock, unless there is no choice."""
            parts = data.ArrayLayout(len(value) // beats, beats)(value)
            return register(m, select(late_phase, parts), name) if beats > 1 else value

        late_phase = delay(m, phase, LineBuffer.latency + 1 if beats > 1 else 0, "phase")
        samples = of_beat(word.samples.as_value(), "beat_samples")
        offsets = of_beat(residues.as_value(), "beat_residues")
        keep = of_beat(word.keep, "keep")
        last = of_beat(word.last.replicate(beats) & ~(word.keep >> 1), "last")
        frame_end = of_beat(word.frame_end.shift_left(beats - 1), "frame_end")
        sums = (
            (samples.word_select(n, depth) + offsets.word_select(n, 2))[:depth]
            for n in range(len(offsets) // 2)
        )
        valid = delay(m, steps, LineBuffer.latency + 1 + (beats > 1), "beat", reset=True)
        return valid, Cat(sums, keep, last, frame_end)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entry = data.StructLayout({"samples": self.o.p.samples.shape(), "keep": 1, "last": 1, "frame_end": 1})
        m.submodules.fifo = fifo = SmallFifo(entry, READ_AHEAD)
        leaves = fifo.o.valid & fifo.o.ready

        under_way = Signal(range(READ_AHEAD + 1))
        has_place = Signal()
        steps, phase = self._read_beats(m, has_place)
        stepped = register(m, steps, "stepped", reset=True)
        count(m, under_way, stepped, register(m, leaves, "left", reset=True))
        # Two more beats may have been read by the time that the count stops the reading.
        m.d.sync += has_place.eq(at_most(under_way, READ_AHEAD - 3))
        valid, marked = self._marked(m, steps, phase)

        first = Signal(init=1)
        with m.If(leaves):
            m.d.sync += first.eq(fifo.o.p.frame_end)
        m.d.sync += self.finished.eq(leaves & fifo.o.p.frame_end)
        m.d.comb += [
            fifo.i.valid.eq(valid),
            fifo.i.payload.eq(marked),
            fifo.o.ready.eq(self.o.ready),
            self.o.valid.eq(fifo.o.valid & fifo.o.p.keep),
            self.o.payload.eq(Cat(fifo.o.p.samples, first, fifo.o.p.last)),
        ]
        return m
