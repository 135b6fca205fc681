"""Line buffers: from lines to columns four lines tall, and back."""

import math
from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Module, Mux, Signal, unsigned
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..buffers import RamQueue, SkidBuffer
from ..logic import register, select
from .format import VideoFormat, components, word_beats, word_pixels
from .framer import slot_layout


def word_layout(video: VideoFormat) -> data.StructLayout:
    """Whole beats of one line that make whole blocks. `keep` and `last` have a bit for each beat."""
    samples = data.ArrayLayout(unsigned(video.depth), components(video) * word_pixels(video))
    beats = word_beats(video)
    return data.StructLayout(
        {"samples": samples, "keep": beats, "last": beats, "line_end": 1, "frame_end": 1}
    )


def column_layout(video: VideoFormat) -> data.ArrayLayout:
    """The words at one place in the four lines of a strip."""
    return data.ArrayLayout(word_layout(video), 4)


def queue_depth(video: VideoFormat, max_width: int) -> int:
    """Words that each line's queue must hold for the stream never to wait.

    A line moves in a quarter of the time that a strip's columns take, so a queue peaks at 1¾ lines.
    The margin covers the words that are being hashed.
    """
    return math.ceil(1.75 * math.ceil(max_width / word_pixels(video))) + 64


def _queues(m: Module, video: VideoFormat, depth: int) -> list[RamQueue]:
    queues = [RamQueue(word_layout(video), depth) for _ in range(4)]
    for n, queue in enumerate(queues):
        m.submodules[f"line{n}"] = queue
    return queues


class LinesToColumns(wiring.Component):
    """Deals lines into four queues in turn. A column leaves as soon as its fourth line has arrived."""

    def __init__(self, video: VideoFormat, *, depth: int) -> None:
        self._video, self._depth = video, depth
        super().__init__(
            {"i": In(stream.Signature(slot_layout(video))), "o": Out(stream.Signature(column_layout(video)))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        queues = _queues(m, self._video, self._depth)
        slot, beats = self.i.payload, word_beats(self._video)

        word = Signal(word_layout(self._video), reset_less=True)
        phase, complete, line = Signal(range(beats)), Signal(), Signal(4, init=1)
        room = (line & Cat(queue.i.ready for queue in queues)).any()
        m.d.comb += self.i.ready.eq(~complete | room)
        with m.If(complete & room):
            m.d.sync += complete.eq(0)
            with m.If(word.line_end):
                m.d.sync += line.eq(line.rotate_left(1))
        with m.If(self.i.valid & self.i.ready):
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
                complete.eq(phase == beats - 1),
            ]

        # The queues lie far apart on the chip, so their ready must come straight from a register.
        m.submodules.skid = skid = SkidBuffer(column_layout(self._video))
        wiring.connect(m, skid.o, wiring.flipped(self.o))
        for n, queue in enumerate(queues):
            m.d.comb += [
                queue.i.payload.eq(word),
                queue.i.valid.eq(complete & line[n]),
                skid.i.payload[n].eq(queue.o.payload),
                queue.o.ready.eq(skid.i.valid & skid.i.ready),
            ]
        m.d.comb += skid.i.valid.eq(Cat(queue.o.valid for queue in queues).all())
        return m


class ColumnsToLines(wiring.Component):
    """Sends a strip line by line once all its columns are in, and leaves the padding out.

    The input has no back-pressure: `freed` pulses when there is room for one more of the `depth` columns.
    """

    def __init__(self, video: VideoFormat, *, depth: int) -> None:
        self._video, self._depth = video, depth
        super().__init__(
            {
                "i": In(stream.Signature(column_layout(video), always_ready=True)),
                "o": Out(video.signature),
                "freed": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        queues = _queues(m, self._video, self._depth)
        beats = word_beats(self._video)
        m.submodules.skid = skid = SkidBuffer(word_layout(self._video))

        # `line` has a bit set for the queue that is being read, and none between strips.
        line, waiting = Signal(4), Signal(range(self._depth + 1))
        heads = []
        for n, queue in enumerate(queues):
            m.d.comb += [
                queue.i.payload.eq(self.i.payload[n]),
                queue.i.valid.eq(self.i.valid),
                queue.o.ready.eq(skid.i.ready & line[n]),
            ]
            heads.append(Mux(line[n], Cat(queue.o.payload, queue.o.valid), 0))
        m.d.comb += Cat(skid.i.payload, skid.i.valid).eq(reduce(or_, heads))
        ends = Cat(queue.o.valid & queue.o.ready & queue.o.p.line_end for queue in queues)

        arrives = register(m, self.i.valid & self.i.payload[3].line_end, "strip_arrives", reset=True)
        # A strip takes four clocks or more, so the count has time to catch up before the next begins.
        any_waiting = register(m, waiting != 0, "any_waiting", reset=True)
        begins = any_waiting & ((line == 0) | ends[3])
        begun = register(m, begins, "strip_begun", reset=True)
        m.d.sync += [
            line.eq((line & ~ends) | Cat(begins, ends[:3])),
            waiting.eq(waiting + arrives - begun),
            self.freed.eq(queues[3].o.valid & queues[3].o.ready),
        ]

        word, phase, first = skid.o.payload, Signal(range(beats)), Signal(init=1)
        keep = select(phase, word.keep)
        width = self.o.p.samples.shape().size
        m.d.comb += [
            self.o.valid.eq(skid.o.valid & keep),
            self.o.p.samples.eq(select(phase, data.ArrayLayout(width, beats)(word.samples.as_value()))),
            self.o.p.first.eq(first),
            self.o.p.last.eq(select(phase, word.last)),
            skid.o.ready.eq((self.o.ready | ~keep) & (phase == beats - 1)),
        ]
        with m.If(skid.o.valid & (self.o.ready | ~keep)):
            m.d.sync += [phase.eq(phase + 1), first.eq(skid.o.ready & word.frame_end)]
        return m
