"""The splitter prepares video for the line buffer, by splitting each sample and gathering beats into words."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay
from ..paper.remainder import WHITE, Remainder, remainder_latency
from ..shapes import flow
from .framer import slot_layout
from .schedule import Schedule


def word_layout(schedule: Schedule, *, is_sent_on: bool) -> data.StructLayout:
    """Return what the line buffer stores for each word.

    `samples` are the divisible parts, and `frame_end` is set in a frame's last word. If the video `is_sent_on` from
    the line buffer, then `keep` has a bit for each beat that is not padding, and `last` says that the last such beat
    ends its line.
    """
    fields = {
        "samples": data.ArrayLayout(unsigned(schedule.video.depth), schedule.word_samples),
        "frame_end": 1,
    }
    return data.StructLayout(fields | ({"keep": schedule.word_beats, "last": 1} if is_sent_on else {}))


def residue_layout(schedule: Schedule) -> data.ArrayLayout:
    """Return the layout of two bits for each sample of a word."""
    return data.ArrayLayout(unsigned(2), schedule.word_samples)


def _shift_in(register: Value, new: Value) -> Value:
    return Cat(register, new)[-len(register) :]


class Splitter(wiring.Component):
    """Splits each sample into its divisible part and its remainder modulo 3, and gathers beats into words.

    Splitting here takes one divider for each sample of a beat, where splitting a block at once would take sixteen.
    The remainder of white is 3, so that its divisible part leaves room for the mark. Padding gets that remainder
    too. No mark has it, so a block that lacks a sample cannot verify.

    Parameters:
        schedule: The core's sizes.
        word: The layout of the words, from `word_layout`.

    Ports:
        i (in): Slots from the `Framer`. They are taken while `has_room`.
        has_room (in): From the `LineBuffer`.
        o (out): Each word, with its remainders and a flag for the last word of a line.
        column_complete (out): A pulse a clock before each word of a strip's fourth line.
        frame_begins (out): A pulse after one frame's last word, and no later than the next frame's first.

    It takes one slot a clock. A word leaves 2 clocks after its last slot, or 3 for samples of over 8 bits.
    """

    def __init__(self, schedule: Schedule, word: data.StructLayout) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "i": In(stream.Signature(slot_layout(schedule.video))),
                "has_room": In(1),
                "o": Out(flow(word=word, remainders=residue_layout(schedule), line_end=1)),
                "column_complete": Out(1),
                "frame_begins": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth, beats = self._schedule.video.depth, self._schedule.word_beats
        m.d.comb += self.i.ready.eq(self.has_room)
        slot = delay(m, self.i.payload, remainder_latency(depth), "slot")
        came = delay(m, self.i.valid & self.i.ready, remainder_latency(depth), "came", reset=True)

        divisible, remainders = [], []
        for n, sample in enumerate(slot.beat.samples):
            m.submodules[f"split{n}"] = split = Remainder(depth)
            m.d.comb += split.sample.eq(self.i.p.beat.samples[n])
            divisible.append((sample - split.remainder)[:depth])
            remainders.append(Mux(slot.keep, split.remainder, WHITE))

        gathered = Signal.like(self.o.payload, name="gathered", reset_less=True)
        word = gathered.word
        phase = Signal(range(beats))
        # A word of one beat is loaded on every clock, which spares a wide enable.
        with m.If(came if beats > 1 else 1):
            m.d.sync += [
                word.samples.eq(_shift_in(word.samples.as_value(), Cat(divisible))),
                word.frame_end.eq(slot.frame_end),
                gathered.remainders.eq(_shift_in(gathered.remainders.as_value(), Cat(remainders))),
                gathered.line_end.eq(slot.line_end),
                phase.eq(phase + 1),
            ]
            if "keep" in word.shape().members:
                m.d.sync += [
                    word.keep.eq(_shift_in(word.keep, slot.keep)),
                    word.last.eq((word.last & (phase != 0)) | (slot.keep & slot.beat.last)),
                ]
        row = Signal(2)  # the line's number within its strip
        with m.If(came & slot.line_end):
            m.d.sync += row.eq(row + 1)
        word_ends = came & (phase == beats - 1)
        m.d.sync += [self.o.valid.eq(word_ends), self.frame_begins.eq(came & slot.beat.first)]
        m.d.comb += [self.o.payload.eq(gathered), self.column_complete.eq(word_ends & (row == 3))]
        return m
