"""Feeds the blocks of each column to as many keyed datapaths as the pixel rate needs."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..keyed.datapath import KeyedDatapath
from ..keyed.siphash import State
from ..logic import delay, register, select, taps
from ..shapes import flow
from .columns import Block, Schedule, Walk, column_layout, word_layout
from .format import block_width, word_pixels


class Hashers(wiring.Component):
    """Hashes columns as `schedule` says. They come a multiple of its period apart.

    Each `column` follows a clock after `column_comes`, and is steady for the schedule's span. `column_is_due` pulses a
    clock before the result of its last step.

    The first block of a frame copies `image_id` and `midstate`, and then pulses `taken`. In `o`, `flags` are
    the column's words without their samples. `present` is low for a block that lies beyond the frame's
    `width`, and `whole` for one that has padding.
    """

    def __init__(self, schedule: Schedule, *, max_width: int) -> None:
        self.schedule, self._max_width = schedule, max_width
        video, lanes = schedule.video, schedule.lanes
        word = word_layout(video)
        self._flag_bits = word.size - word["samples"].width
        flags = data.ArrayLayout(self._flag_bits, 4)
        self._common = data.StructLayout({"flags": flags, "column_end": 1, "present": lanes, "whole": lanes})
        self._datapaths = [
            KeyedDatapath(
                depth=video.depth, interval=schedule.interval, cargo=0 if lane else self._common.size
            )
            for lane in range(lanes)
        ]
        result = {
            name: field.shape for name, field in self._datapaths[0].o.payload.shape() if name != "cargo"
        }
        self._result = data.StructLayout(result)
        super().__init__(
            {
                "column_comes": In(1),
                "column": In(column_layout(video)),
                "column_is_due": Out(1),
                "o": Out(flow(lanes=data.ArrayLayout(self._result, lanes), common=self._common)),
                "midstate": In(State),
                "image_id": In(96),
                "width": In(16),
                "taken": Out(1),
            }
        )

    def _whole(self, block: Block) -> Value:
        """Whether every beat that has a sample of `block` really came."""
        per_beat = self.schedule.video.beat["samples"].shape.length
        return Cat(word.keep[n] for word in self.column for n in {k // per_beat for k in block.samples}).all()

    def _present(self, walk: Walk, lane: int) -> Value:
        """Only a line's last word can be part-filled."""
        size = word_pixels(self.schedule.video)
        filled = self.width[: size.bit_length() - 1]
        blocks = (
            (b.number * size // b.of < filled) | (filled == 0) if b.number else Const(1)
            for b in walk.blocks(lane)
        )
        return ~self.column[3].line_end | select(walk.step, blocks)

    def elaborate(self, platform: object) -> Module:
        m, schedule = Module(), self.schedule
        column, bottom = self.column, self.column[3]
        walk = Walk(schedule, self._max_width)
        first = Signal(init=1)
        since = taps(m, self.column_comes, schedule.span, "column", reset=True)
        issue = register(m, Cat(since[:: schedule.interval]).any(), "issue", reset=True)
        with m.If(issue):
            walk.advance(m, bottom.line_end, bottom.frame_end)
            m.d.sync += first.eq(walk.column_end & bottom.frame_end)

        # With one step there is nothing to choose, and the column's own register serves.
        def chosen(value: Value, name: str, *, reset: bool = False) -> Value:
            return delay(m, value, 1 if schedule.steps > 1 else 0, name, reset=reset)

        # Each of the new frame's values takes over just as its first block needs it.
        opens = taps(
            m,
            chosen(issue & first, "opening", reset=True),
            self._datapaths[0].ring_delay + 1,
            "opens",
            reset=True,
        )
        image_id = Signal(96, reset_less=True)
        state = Signal(State, reset_less=True)
        with m.If(opens[0]):
            m.d.sync += image_id.eq(self.image_id)
        with m.If(opens[-2]):
            m.d.sync += state.eq(self.midstate)

        valid = chosen(issue, "issued", reset=True)
        last_step = chosen(since[-1], "last_step", reset=True)
        for lane, datapath in enumerate(self._datapaths):
            m.submodules[f"lane{lane}"] = datapath
            choices = (Cat(word.samples[n] for word in column for n in b.samples) for b in walk.blocks(lane))
            m.d.comb += [
                datapath.ring.state.eq(state),
                datapath.image_id.eq(image_id),
                datapath.i.valid.eq(valid),
                datapath.i.p.pixels.eq(chosen(select(walk.step, choices), f"pixels{lane}")),
                datapath.i.p.position.eq(chosen(walk.position(lane), f"position{lane}")),
                self.o.p.lanes[lane].eq(Cat(datapath.o.p[name] for name, _ in self._result)),
            ]

        lanes = range(schedule.lanes)
        common = Cat(
            (word.as_value()[-self._flag_bits :] for word in column),
            walk.column_end,
            (self._present(walk, lane) for lane in lanes),
            (select(walk.step, map(self._whole, walk.blocks(lane))) for lane in lanes),
        )
        m.d.comb += [
            self.taken.eq(opens[-1]),
            self.column_is_due.eq(delay(m, last_step, self._datapaths[0].latency, "due", reset=True)),
            self._datapaths[0].i.p.cargo.eq(chosen(common, "common")),
            self.o.p.common.eq(self._datapaths[0].o.p.cargo),
            self.o.valid.eq(self._datapaths[0].o.valid),
        ]
        return m


def gather(m: Module, hashers: Hashers) -> data.View:
    """The column with its blocks marked, from two clocks after `column_is_due` until the next one's first step."""
    schedule, result = hashers.schedule, hashers.o.payload
    depth = schedule.video.depth

    # Results shift in step by step. After a column's last step, place n holds its block n.
    blocks = Signal(len(schedule.blocks) * 16 * depth, reset_less=True)
    flags = Signal(result.common.flags.shape(), reset_less=True)
    ragged = schedule.video.pixels_per_clock > block_width(schedule.video)
    new = (
        Mux(result.common.present[n], lane.marked, 0) if ragged else lane.marked
        for n, lane in enumerate(result.lanes)
    )
    with m.If(hashers.o.valid):
        m.d.sync += [blocks.eq(Cat(blocks, new)[-len(blocks) :]), flags.eq(result.common.flags)]

    place = {
        index: (n, k) for n, block in enumerate(schedule.blocks) for k, index in enumerate(block.samples)
    }
    column = Cat(
        Cat(
            (blocks.word_select(16 * n + 4 * line + k, depth) for _, (n, k) in sorted(place.items())),
            flags[line],
        )
        for line in range(4)
    )
    return column_layout(schedule.video)(column)
