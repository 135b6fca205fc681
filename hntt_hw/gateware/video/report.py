"""The back half of the video verifier: the report stream, and reading the ID that a frame carries."""

from amaranth.hdl import Cat, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .. import gf3
from ..buffers import RamQueue, SkidBuffer
from ..keyed.datapath import Position
from ..logic import delay, register, table
from ..shapes import Trit
from .hashers import Hashers

#: `value` is a tampered block's `Position`, or with `last` the frame's number of tampered blocks.
Report = data.StructLayout({"value": 32, "last": 1})


def _frame_end(result: data.View) -> Value:
    return result.common.column_end & result.common.flags[3][-1]


def _failed(result: data.View) -> Value:
    return Cat(lane.tampered for lane in result.lanes) & result.common.present


class Reporter(wiring.Component):
    """Turns the results of `hashers` into `Report`s, one a clock. `count` is the latest frame's."""

    COLUMNS = 64

    def __init__(self, hashers: Hashers) -> None:
        self._lanes, self._steps = hashers.lanes, hashers.steps
        super().__init__(
            {
                "i": In(hashers.o.signature),
                "o": Out(stream.Signature(Report)),
                "freed": Out(1),
                "count": Out(32),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes, result = self._lanes, self.i.payload
        # `due` has a bit for each tampered block, and one above them for the end of the frame.
        entry = data.StructLayout(
            {"due": lanes + 1, "at": data.ArrayLayout(Position, lanes), "column_end": 1}
        )
        m.submodules.queue = queue = RamQueue(entry, self.COLUMNS * self._steps)
        m.submodules.skid = skid = SkidBuffer(Report)
        wiring.connect(m, skid.o, wiring.flipped(self.o))
        m.d.comb += [
            queue.i.valid.eq(self.i.valid),
            queue.i.p.due.eq(Cat(_failed(result), _frame_end(result))),
            queue.i.p.at.eq(Cat(lane.position for lane in result.lanes)),
            queue.i.p.column_end.eq(result.common.column_end),
        ]

        head, sent, running = queue.o.payload, Signal(lanes + 1), Signal(32)
        due = head.due & ~sent
        lowest = Signal(lanes + 1)
        m.d.comb += [
            lowest.eq(Cat(due[n] & ~due[:n].any() for n in range(lanes + 1))),
            skid.i.valid.eq(queue.o.valid & due.any()),
            skid.i.p.last.eq(lowest[-1]),
            queue.o.ready.eq(skid.i.ready & (due == lowest)),
        ]
        for chosen, value in zip(lowest, [*head.at, running], strict=True):
            with m.If(chosen):
                m.d.comb += skid.i.p.value.eq(value)
        with m.If(skid.i.valid & skid.i.ready):
            m.d.sync += [sent.eq(sent | lowest), running.eq(running + 1)]
            with m.If(lowest[-1]):
                m.d.sync += [self.count.eq(running), running.eq(0)]
        leaves = queue.o.valid & queue.o.ready
        with m.If(leaves):
            m.d.sync += sent.eq(0)
        m.d.sync += self.freed.eq(leaves & head.column_end)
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

        any_good, ends = Signal(), self.i.valid & _frame_end(result)
        good = any_good | (_failed(result) != result.common.present)
        with m.If(self.i.valid):
            m.d.sync += any_good.eq(good & ~ends)
        ended, hopeless = delay(m, Cat(ends, ends & ~good), 5, "ended", reset=True)
        pairs = zip(tile[::2], tile[1::2], strict=True)
        with m.If(ended):
            m.d.sync += self.seen_id.eq(Cat(table(lambda a, b: a + 3 * b, *pair, width=3) for pair in pairs))

        # `ahead` counts the frames begun after the one just read. A relock gives way to a frame's start.
        ahead = Signal(8)
        m.d.sync += [ahead.eq(ahead + self.begin - ended), self.lost.eq(hopeless | (self.lost & self.begin))]
        m.d.comb += self.next_id.eq(Cat(self.seen_id[:64], self.seen_id[64:] + (ahead + 1)))
        return m
