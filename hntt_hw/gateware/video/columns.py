"""Words, the columns that four of them make, and the blocks in a column."""

import math
from dataclasses import dataclass
from functools import cached_property

from amaranth.hdl import Cat, Const, Module, Signal, Value, unsigned
from amaranth.lib import data

from ..logic import select
from .format import VideoFormat, components, locate, word_beats, word_pixels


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


@dataclass(frozen=True)
class Block:
    """One block of a column: its plane, its number among that plane's `of`, and its samples in a word."""

    plane: int
    number: int
    of: int
    samples: list[int]


@dataclass(frozen=True)
class Schedule:
    """A column comes every `period` clocks at most. Its blocks are hashed in `steps` steps, `interval`
    clocks apart, on as few `lanes` as keep up: block n goes to lane n % `lanes`."""

    video: VideoFormat

    @cached_property
    def blocks(self) -> list[Block]:
        """The blocks in a column."""
        planes: dict[int, list[int]] = {}
        for index in range(word_layout(self.video)["samples"].shape.length):
            planes.setdefault(locate(self.video, index)[0], []).append(index)
        return [
            Block(plane, number, len(indices) // 4, indices[4 * number : 4 * number + 4])
            for plane, indices in sorted(planes.items())
            for number in range(len(indices) // 4)
        ]

    @property
    def period(self) -> int:
        return 4 * word_beats(self.video)

    @property
    def lanes(self) -> int:
        return math.ceil(len(self.blocks) / self.period)

    @property
    def steps(self) -> int:
        return len(self.blocks) // self.lanes

    @property
    def interval(self) -> int:
        """A power of two, which divides `period`, so that every block meets the rings in the same phase."""
        return min(16, 1 << (self.period // self.steps).bit_length() - 1)

    @property
    def span(self) -> int:
        """Clocks from a column's first step to its last."""
        return (self.steps - 1) * self.interval


class Walk:
    """Counts steps, columns and strips through a frame, to say where each lane's block lies."""

    def __init__(self, schedule: Schedule, max_width: int) -> None:
        self._schedule = schedule
        self.step = Signal(range(schedule.steps), name="step")
        self.column = Signal(range(math.ceil(max_width / word_pixels(schedule.video))), name="column")
        self.strip = Signal(14, name="strip")
        self.column_end = Signal(init=schedule.steps == 1, name="column_end")

    def advance(self, m: Module, line_end: Value, frame_end: Value) -> None:
        """Take one step, under the caller's condition. The flags are those of this column."""
        steps = self._schedule.steps
        m.d.sync += [self.step.eq(self.step + 1), self.column_end.eq(self.step == (steps - 2) % steps)]
        with m.If(self.column_end):
            m.d.sync += [self.step.eq(0), self.column.eq(self.column + 1)]
            with m.If(line_end):
                m.d.sync += [self.column.eq(0), self.strip.eq(self.strip + 1)]
            with m.If(frame_end):
                m.d.sync += self.strip.eq(0)

    def blocks(self, lane: int) -> list[Block]:
        """What `lane` gets at each step."""
        return self._schedule.blocks[lane :: self._schedule.lanes]

    def position(self, lane: int) -> Value:
        """The `Position` of that lane's block."""
        blocks = self.blocks(lane)
        across = select(self.step, (Cat(Const(b.number, b.of.bit_length() - 1), self.column) for b in blocks))
        plane = select(self.step, (Const(b.plane, 2) for b in blocks))
        return Cat(Cat(across, Const(0, 14))[:14], self.strip, plane)
