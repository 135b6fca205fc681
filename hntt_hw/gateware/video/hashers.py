"""Feeds the blocks of each column to as many keyed datapaths as the pixel rate needs."""

import math
from dataclasses import dataclass

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..keyed.datapath import KeyedDatapath, slots
from ..keyed.siphash import State
from ..logic import delay, register, select
from ..shapes import flow
from .format import VideoFormat, locate, word_beats, word_pixels
from .strips import column_layout, word_layout


@dataclass(frozen=True)
class Block:
    """One block of a column: its plane, its number among that plane's `of`, and its samples in a word."""

    plane: int
    number: int
    of: int
    samples: list[int]


def blocks_of(video: VideoFormat) -> list[Block]:
    """The blocks in a column."""
    planes: dict[int, list[int]] = {}
    for index in range(word_layout(video)["samples"].shape.length):
        planes.setdefault(locate(video, index)[0], []).append(index)
    return [
        Block(plane, number, len(indices) // 4, indices[4 * number : 4 * number + 4])
        for plane, indices in sorted(planes.items())
        for number in range(len(indices) // 4)
    ]


class Hashers(wiring.Component):
    """Hashes a column in `steps` steps of `lanes` blocks: block n goes to lane n % `lanes`.

    A column arrives every 4 × `word_beats` clocks at most, and the datapaths are the smallest that keep up.
    `o` has no back-pressure. Instead a column starts only against one of `credits`, which `freed` returns.
    In `o`, `flags` are the column's words without their samples, and `present` is low for a block that
    lies beyond the frame's width.
    """

    def __init__(self, video: VideoFormat, *, max_width: int, credits: int) -> None:
        self._video, self._max_width, self._credits = video, max_width, credits
        self.blocks = blocks_of(video)
        clocks = 4 * word_beats(video)
        self.lanes = math.ceil(len(self.blocks) / clocks)
        self.steps = len(self.blocks) // self.lanes
        # A power of two divides the time of a strip, so every strip meets the same phase and none is late.
        self._interval = min(16, 1 << (clocks // self.steps).bit_length() - 1)

        word = word_layout(video)
        self._flag_bits = word.size - word["samples"].width
        self._common = data.StructLayout(
            {"flags": data.ArrayLayout(self._flag_bits, 4), "column_end": 1, "present": self.lanes}
        )
        self._datapaths = [
            KeyedDatapath(depth=video.depth, interval=self._interval, cargo=0 if lane else self._common.size)
            for lane in range(self.lanes)
        ]
        result = {
            name: field.shape for name, field in self._datapaths[0].o.payload.shape() if name != "cargo"
        }
        self._result = data.StructLayout(result)
        super().__init__(
            {
                "i": In(stream.Signature(column_layout(video))),
                "o": Out(flow(lanes=data.ArrayLayout(self._result, self.lanes), common=self._common)),
                "freed": In(1),
                "prepared": In(1),
                "midstate": In(State),
                "image_id": In(96),
                "width": In(16),
                "taken": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        column, bottom = self.i.payload, self.i.payload[3]
        step, first = Signal(range(self.steps)), Signal(init=1)
        x, y = Signal(range(math.ceil(self._max_width / word_pixels(self._video)))), Signal(14)
        credits = Signal(range(self._credits + 1), init=self._credits)
        # The count and this flag are each a clock behind, so two credits stay in reserve.
        solvent = register(m, credits > 2, "solvent", reset=True)

        may_issue = slots(m, self._interval) & (self.prepared | ~first) & (solvent | (step != 0))
        issue = Signal()
        column_end = step == self.steps - 1
        m.d.comb += [issue.eq(self.i.valid & may_issue), self.i.ready.eq(may_issue & column_end)]
        spends = register(m, issue & (step == 0), "spends", reset=True)
        with m.If(spends & ~self.freed):
            m.d.sync += credits.eq(credits - 1)
        with m.Elif(self.freed & ~spends):
            m.d.sync += credits.eq(credits + 1)
        with m.If(issue):
            m.d.sync += [step.eq(step + 1), first.eq(0)]
            with m.If(column_end):
                m.d.sync += [step.eq(0), x.eq(x + 1)]
                with m.If(bottom.line_end):
                    m.d.sync += [x.eq(0), y.eq(y + 1)]
                with m.If(bottom.frame_end):
                    m.d.sync += [y.eq(0), first.eq(1)]

        # Each of the new frame's values takes over just as its first block needs it.
        m.d.sync += self.taken.eq(issue & first)
        image_id, width = Signal(96, reset_less=True), Signal(16, reset_less=True)
        state = Signal(State, reset_less=True)
        with m.If(self.taken):
            m.d.sync += [image_id.eq(self.image_id), width.eq(self.width)]
        with m.If(delay(m, self.taken, self._datapaths[0].ring_delay, "taken", reset=True)):
            m.d.sync += state.eq(self.midstate)

        valid = register(m, issue, "issued", reset=True)
        present = []
        for lane, datapath in enumerate(self._datapaths):
            m.submodules[f"lane{lane}"] = datapath
            blocks = self.blocks[lane :: self.lanes]
            pixels = select(
                step, (Cat(word.samples[n] for word in column for n in b.samples) for b in blocks)
            )
            across = select(step, (Cat(Const(b.number, b.of.bit_length() - 1), x) for b in blocks))
            plane = select(step, (Const(b.plane, 2) for b in blocks))
            m.d.comb += [
                datapath.ring.state.eq(state),
                datapath.image_id.eq(image_id),
                datapath.i.valid.eq(valid),
                datapath.i.p.pixels.eq(register(m, pixels, f"pixels{lane}")),
                datapath.i.p.position.column.eq(register(m, across, f"column{lane}")),
                datapath.i.p.position.row.eq(register(m, y, f"row{lane}")),
                datapath.i.p.position.plane.eq(register(m, plane, f"plane{lane}")),
                self.o.p.lanes[lane].eq(Cat(datapath.o.p[name] for name, _ in self._result)),
            ]
            # Only a line's last word can be part-filled, and a frame's first word is never that.
            size = word_pixels(self._video)
            left = select(step, (Const(b.number * size // b.of, 4) for b in blocks))
            filled = width[: size.bit_length() - 1]
            present.append(~bottom.line_end | (filled == 0) | (left < filled))

        flags = Cat(word.as_value()[-self._flag_bits :] for word in column)
        m.d.comb += [
            self._datapaths[0].i.p.cargo.eq(register(m, Cat(flags, column_end, present), "common")),
            self.o.p.common.eq(self._datapaths[0].o.p.cargo),
            self.o.valid.eq(self._datapaths[0].o.valid),
        ]
        return m
