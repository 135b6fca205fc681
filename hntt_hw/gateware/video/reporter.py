"""The back half of the video verifier: the report stream, and reading the ID that a frame carries."""

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..buffers import SkidBuffer, SmallFifo
from ..logic import count, delay, register, table
from ..paper import gf3
from ..shapes import Trit
from .columns import Walk
from .format import components
from .framer import Size
from .hashers import Hashers

#: `value` is a tampered block's `Position`, or with `last` the frame's number of tampered blocks.
Report = data.StructLayout({"value": 32, "last": 1})
#: Columns that may be on their way from the line buffers to the report.
REPORT_AHEAD = 32


def _frame_end(result: data.View) -> Value:
    return result.common.column_end & result.common.flags[3][-1]


def _failed(result: data.View) -> Value:
    """A block with padding fails, whatever its samples are."""
    return (Cat(lane.tampered for lane in result.lanes) | ~result.common.whole) & result.common.present


class Reporter(wiring.Component):
    """Turns the results of `hashers` into `Report`s, one a clock.

    The strips that a frame lacks are counted, one a clock, and not listed. `finished` pulses when `count`
    is a new frame's, with `failed` if that is not 0. Each column must be announced by `sent`, and only
    while `may_send`.
    """

    def __init__(self, hashers: Hashers, *, max_width: int) -> None:
        self._schedule, self._max_width = hashers.schedule, max_width
        members = {"i": In(hashers.o.signature), "o": Out(stream.Signature(Report)), "size": In(Size)}
        members |= {"sent": In(1), "may_send": Out(1), "count": Out(32), "finished": Out(1), "failed": Out(1)}
        super().__init__(members)
        entry = data.StructLayout({"failed": hashers.schedule.lanes, "line_end": 1, "frame_end": 1})
        self.queue = SmallFifo(entry, REPORT_AHEAD << (hashers.schedule.steps - 1).bit_length())
        self.skid = SkidBuffer(Report)

    def elaborate(self, platform: object) -> Module:
        m, schedule, result = Module(), self._schedule, self.i.payload
        m.submodules.queue = queue = self.queue
        m.submodules.skid = skid = self.skid
        wiring.connect(m, skid.o, wiring.flipped(self.o))
        m.d.comb += [
            queue.i.valid.eq(self.i.valid),
            queue.i.payload.eq(Cat(_failed(result), result.common.flags[3][-2], _frame_end(result))),
        ]

        # First a step becomes events: a tampered block, a missing strip, or the end of the frame.
        pipe, head, walk = Module(), queue.o.payload, Walk(schedule, self._max_width)
        told = Signal(schedule.lanes)
        on_last_strip = Signal()
        due = head.failed & ~told
        lowest = Cat(due[n] & ~due[:n].any() for n in range(len(due)))
        tail = queue.o.valid & head.frame_end & ~due.any()
        done = Mux(head.frame_end, ~due.any() & on_last_strip, due == lowest)
        m.d.comb += queue.o.ready.eq(skid.i.ready & done)
        strips_less_two = register(m, (self.size.lines_less_two[2:] - 1)[:14], "strips_less_two")
        with pipe.If(queue.o.valid):
            pipe.d.sync += told.eq(Mux(done, 0, told | lowest))
            with pipe.If(done):
                walk.advance(pipe, head.line_end, head.frame_end)
            with pipe.Elif(tail):
                pipe.d.sync += walk.strip.eq(walk.strip + 1)
            with pipe.If(tail | (done & walk.column_end & head.line_end)):
                pipe.d.sync += on_last_strip.eq(walk.strip == strips_less_two)
        # Synthesis would give a product with 3 a slow multiplier block.
        across, samples = self.size.width[2:], components(schedule.video)
        strip_blocks = register(
            m, across + across.shift_left(1) if samples == 3 else across * samples, "strip_blocks"
        )
        lists = register(pipe, queue.o.valid & due.any(), "lists", reset=True)
        ends = register(pipe, tail & on_last_strip, "ends", reset=True)
        adds = register(pipe, Mux(tail, strip_blocks, queue.o.valid & due.any()), "adds", reset=True)
        position = Signal(30, reset_less=True)
        for lane in reversed(range(schedule.lanes)):
            with pipe.If(due[lane] if lane < schedule.lanes - 1 else 1):
                pipe.d.sync += position.eq(walk.position(lane))

        running = Signal(32)
        spoilt = Signal()
        pipe.d.sync += [running.eq(running + adds), spoilt.eq(spoilt | adds.any())]
        with pipe.If(ends):
            pipe.d.sync += [self.count.eq(running), running.eq(0), spoilt.eq(0)]
        m.submodules.pipe = EnableInserter(skid.i.ready)(pipe)
        m.d.comb += [
            skid.i.valid.eq(lists | ends),
            skid.i.payload.eq(Cat(Mux(ends, running, position), ends)),
        ]
        m.d.sync += [self.finished.eq(ends & skid.i.ready), self.failed.eq(ends & skid.i.ready & spoilt)]

        # Columns are four clocks apart or more, so this has caught up before the next.
        ahead = Signal(range(REPORT_AHEAD + 1))
        count(
            m,
            ahead,
            self.sent,
            register(m, queue.o.valid & queue.o.ready & walk.column_end, "freed", reset=True),
        )
        m.d.sync += self.may_send.eq(ahead < REPORT_AHEAD)
        return m


class IdReader(wiring.Component):
    """Reads the image ID from the top left tile of plane 0.

    `lost` pulses after a frame in which no block verified. `next_id` is then that frame's ID, counted on
    by the frames that have begun since.
    """

    def __init__(self, hashers: Hashers) -> None:
        super().__init__(
            {
                "i": In(hashers.o.signature),
                "begin": In(1),
                "seen_id": Out(96),
                "lost": Out(1),
                "next_id": Out(96),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        result = self.i.payload
        tile = [Signal(Trit, name=f"tile{n}", reset_less=True) for n in range(64)]
        for n, lane in enumerate(result.lanes):
            # w[0][0] is the sum of a block's residues.
            terms = list(lane.remainder)
            for level in range(4):
                sums = Cat(gf3.add(a, b) for a, b in zip(terms[::2], terms[1::2], strict=True))
                terms = list(data.ArrayLayout(Trit, len(sums) // 2)(register(m, sums, f"sums{n}_{level}")))
            at = lane.position
            in_tile = self.i.valid & (at.plane == 0) & (at.column[3:] == 0) & (at.row[3:] == 0)
            index = delay(m, Cat(at.column[:3], at.row[:3], in_tile), 4, f"index{n}")
            for place, trit in enumerate(tile):
                with m.If(index == 64 + place):
                    m.d.sync += trit.eq(terms[0])

        ends = self.i.valid & _frame_end(result)
        any_good = Signal()
        good = any_good | (_failed(result) != result.common.present)
        with m.If(self.i.valid):
            m.d.sync += any_good.eq(good & ~ends)
        ended, hopeless = delay(m, Cat(ends, ends & ~good), 5, "ended", reset=True)
        pairs = zip(tile[::2], tile[1::2], strict=True)
        with m.If(ended):
            m.d.sync += self.seen_id.eq(Cat(table(lambda a, b: a + 3 * b, *pair, width=3) for pair in pairs))

        # `ahead` counts from the frame just read to the next that will begin. A relock gives way to that count.
        ahead = Signal(16, init=1)
        count(m, ahead, self.begin, ended)
        pending = Signal()  # the sum below takes a clock, and a frame that begins makes it stale
        m.d.sync += [
            pending.eq(hopeless | ((pending | self.lost) & self.begin)),
            self.lost.eq(pending & ~self.begin),
        ]
        next_frame = register(m, (self.seen_id[64:] + ahead)[:32], "next_frame")
        m.d.comb += self.next_id.eq(Cat(self.seen_id[:64], next_frame))
        return m
