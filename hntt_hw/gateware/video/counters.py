"""These counters keep track of the video's position in a frame or in a RAM."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from ..keyed.message import Position
from ..logic import count_up, select, table
from .format import block_width, word_pixels
from .schedule import Schedule


def wrapped(address: Value, size: int) -> Value:
    """Return `address` modulo `size`, which is 2ⁿ or 3·2ⁿ. The address must be less than twice the size."""
    bits = (size - 1).bit_length()
    if size == 1 << bits:
        return address[:bits]
    return Cat(address[: bits - 2], table(lambda top: top % 3, address[bits - 2 : bits + 1], width=2))


class LineCounter:
    """Counts the words of a line. `is_last` is a register, and is high on a line's last word.

    Parameters:
        schedule: The core's sizes.
        name: The start of each register's name.
    """

    def __init__(self, schedule: Schedule, name: str) -> None:
        # It counts from 2, so that a comparison with the line's length gives a word's warning of the end.
        self._count = Signal(range(schedule.line_words + 2), init=2, name=f"{name}_count")
        self.is_last = Signal(name=f"{name}_is_last")

    def advance(self, m: Module, when: Value, words: Value) -> None:
        """Go on to the next word on each clock on which `when` is high. A line has `words` words."""
        count = self._count
        count_up(m, count, when, restarts=self.is_last)
        with m.If(when):
            m.d.sync += self.is_last.eq(~self.is_last & (count == words[: len(count)]))


class Raster:
    """Gives the address of each word, in raster order, in a ring where several lines share the same addresses.

    With two lines sharing, and three words in a line, the addresses are 0 1 2, 0 1 2, 3 4 5, 3 4 5 and so on.
    `row` is the number of the line within its strip, and tells the lines that share an address apart.

    Parameters:
        size: The number of addresses in the ring.
        sharing: The number of lines that share their addresses, 2 or 4.
        name: The start of each register's name.
    """

    def __init__(self, size: int, sharing: int, name: str) -> None:
        self._size = size
        self._sharing = sharing
        self.row = Signal(2, name=f"{name}_row")
        self.address = Signal(range(size), name=f"{name}_address")
        self._line_start = Signal(range(size), name=f"{name}_line_start")

    def advance(self, m: Module, when: Value, line_end: Value) -> None:
        """Go on to the next word on each clock on which `when` is high. `line_end` marks a line's last word."""
        following = wrapped((self.address + 1)[:-1], self._size)
        with m.If(when):
            m.d.sync += self.address.eq(following)
        with m.If(when & line_end):
            m.d.sync += self.row.eq(self.row + 1)
            with m.If(self.row[: self._sharing // 2].all()):
                m.d.sync += self._line_start.eq(following)
            with m.Else():
                m.d.sync += self.address.eq(self._line_start)


class BlockCounter:
    """Counts the steps, columns and strips of a frame, to say where each lane's block lies.

    Parameters:
        schedule: The core's sizes.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self.step = Signal(range(schedule.steps), name="step")
        self.column = Signal(range(schedule.line_words), name="column")
        self.strip = Signal(14, name="strip")
        self.column_end = Signal(init=schedule.steps == 1, name="column_end")

    def advance(
        self, m: Module, when: Value, line_end: Value, frame_end: Value, *, skips: Value | int = 0
    ) -> None:
        """Take a step on each clock on which `when` is high. The flags are those of the present column.

        On a clock with `skips`, the count passes over a whole strip instead.
        """
        steps = self._schedule.steps
        if steps > 1:
            with m.If(when):
                m.d.sync += [
                    self.step.eq(Mux(self.column_end, 0, self.step + 1)),
                    self.column_end.eq(self.step == steps - 2),
                ]
        column_ends = when & self.column_end
        count_up(m, self.column, column_ends, restarts=column_ends & line_end)
        count_up(m, self.strip, (column_ends & line_end) | skips, restarts=column_ends & frame_end)

    def position(self, lane: int) -> data.View:
        """Return the position of this lane's block."""
        blocks = self._schedule.blocks_of(lane)
        across = select(self.step, (Cat(Const(b.number, b.of.bit_length() - 1), self.column) for b in blocks))
        plane = select(self.step, (Const(b.plane, 2) for b in blocks))
        return Position(Cat(Cat(across, Const(0, 14))[:14], self.strip, plane))


def lanes_in_the_frame(schedule: Schedule, width: Value, line_end: Value) -> Value:
    """Return a bit for each lane, which is low if the lane's block lies beyond the frame's right edge.

    That happens only if a beat is wider than a block, in the last word of a line. Such a core has one step.
    """
    pixels = word_pixels(schedule.video)
    if pixels == block_width(schedule.video):
        return Const(1).replicate(schedule.lanes)
    filled = width[: pixels.bit_length() - 1]
    return Cat(~line_end | (filled == 0) | (b.number * pixels // b.of < filled) for b in schedule.blocks)
