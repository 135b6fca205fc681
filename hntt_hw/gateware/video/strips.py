"""Line buffers: from lines to columns four lines tall, and back."""

import math

from amaranth.hdl import Cat, Module, Signal, unsigned
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..buffers import RamQueue
from ..logic import delay, select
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

        for n, queue in enumerate(queues):
            m.d.comb += [
                queue.i.payload.eq(word),
                queue.i.valid.eq(complete & line[n]),
                self.o.payload[n].eq(queue.o.payload),
                queue.o.ready.eq(self.o.valid & self.o.ready),
            ]
        m.d.comb += self.o.valid.eq(Cat(queue.o.valid for queue in queues).all())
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
        line, strips = Signal(2), Signal(range(self._depth + 1))

        # `word` is being sent, beat by beat.
        word = Signal(word_layout(self._video), reset_less=True)
        loaded, phase, first = Signal(), Signal(range(beats)), Signal(init=1)
        keep = select(phase, word.keep)
        width = self.o.p.samples.shape().size
        m.d.comb += [
            self.o.valid.eq(loaded & keep),
            self.o.p.samples.eq(select(phase, data.ArrayLayout(width, beats)(word.samples.as_value()))),
            self.o.p.first.eq(first),
            self.o.p.last.eq(select(phase, word.last)),
        ]
        steps = loaded & (self.o.ready | ~keep)
        finishes = steps & (phase == beats - 1)
        with m.If(steps):
            m.d.sync += [phase.eq(phase + 1), first.eq(finishes & word.frame_end), loaded.eq(~finishes)]

        wants = (~loaded | finishes) & (strips != 0)
        for n, queue in enumerate(queues):
            m.d.comb += [
                queue.i.payload.eq(self.i.payload[n]),
                queue.i.valid.eq(self.i.valid),
                queue.o.ready.eq(wants & (line == n)),
            ]
        takes = wants & select(line, (queue.o.valid for queue in queues))
        head = data.View(word_layout(self._video), select(line, (queue.o.payload for queue in queues)))
        with m.If(takes):
            m.d.sync += [word.eq(head), loaded.eq(1), line.eq(line + head.line_end)]

        # A strip counts only when its last column has had the time to pass through an empty queue.
        strip_in = delay(m, self.i.valid & self.i.payload[3].line_end, 3, "strip_in", reset=True)
        strip_out = queues[3].o.valid & queues[3].o.ready & queues[3].o.p.line_end
        with m.If(strip_in & ~strip_out):
            m.d.sync += strips.eq(strips + 1)
        with m.Elif(strip_out & ~strip_in):
            m.d.sync += strips.eq(strips - 1)
        m.d.sync += self.freed.eq(takes & (line == 3))
        return m
