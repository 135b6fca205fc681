"""The verifier reads the image ID that a frame carries, so that it can join a stream that is already running."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import count, delay, register, table
from ..shapes import Trit
from .residue_ram import verdict_signature
from .schedule import Schedule

#: The ID is spread over a square of this many blocks each way.
_TILE = 8


class IdReader(wiring.Component):
    """Reads the image ID from the top left 8×8 blocks of a frame's first plane.

    Parameters:
        schedule: The core's sizes.
        max_frames: The most frames that can be under way at once.

    Ports:
        i (in): The verdicts, from the `Comparer`.
        begin (in): A pulse for each frame that begins.
        seen_id (out): The ID that the latest frame carried. It changes 3 clocks after that frame's last verdict.
        lost (out): A pulse after a frame in which no block verified, a clock before `seen_id` changes.
        ahead (out): How many frames lie between that of `seen_id` and the next one that will begin, plus one.
    """

    def __init__(self, schedule: Schedule, *, max_frames: int) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "i": In(verdict_signature(schedule)),
                "begin": In(1),
                "seen_id": Out(96),
                "lost": Out(1),
                "ahead": Out(range(max_frames + 2), init=1),
            }
        )

    def _read_tile(self, m: Module) -> Value:
        """Return the ID's bits. A row of the tile is there 2 clocks after its strip's last verdict."""
        schedule, verdicts = self._schedule, self.i.payload
        step = Signal(range(schedule.steps))
        trits = Signal(data.ArrayLayout(Trit, _TILE), reset_less=True)
        # Each of these two has one bit set, which drops off the end beyond the tile.
        column = Signal(_TILE // schedule.blocks[0].of, init=1)
        strip = Signal(_TILE, init=1)
        with m.If(self.i.valid):
            m.d.sync += step.eq(Mux(verdicts.column_end, 0, step + 1))
            with m.If(verdicts.column_end):
                m.d.sync += column.eq(Mux(verdicts.line_end, 1, column.shift_left(1)))
            for place in range(_TILE):
                in_column, number = divmod(place, schedule.blocks[0].of)
                its_step, lane = divmod(number, schedule.lanes)
                with m.If(column[in_column] & (step == its_step)):
                    m.d.sync += trits[place].eq(verdicts.id_trits[lane])

        pairs = (table(lambda a, b: a + 3 * b, trits[n], trits[n + 1], width=3) for n in range(0, _TILE, 2))
        row_bits = Cat(pairs)
        tile = Signal(data.ArrayLayout(len(row_bits), _TILE), reset_less=True)
        was_frame_end = register(m, verdicts.frame_end, "was_frame_end")
        with m.If(
            register(m, self.i.valid & verdicts.column_end & verdicts.line_end, "strip_ended", reset=True)
        ):
            m.d.sync += strip.eq(Mux(was_frame_end, 1, strip.shift_left(1)))
            for row, bits in enumerate(tile):
                with m.If(strip[row]):
                    m.d.sync += bits.eq(row_bits)
        return tile.as_value()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        verdicts = self.i.payload
        tile = self._read_tile(m)
        ends = self.i.valid & verdicts.column_end & verdicts.frame_end
        any_passed = Signal()
        with m.If(register(m, ends, "ending", reset=True)):
            m.d.sync += any_passed.eq(0)
        with m.Elif(self.i.valid & verdicts.passed.any()):
            m.d.sync += any_passed.eq(1)
        ended = delay(m, ends, 2, "ended", reset=True)
        with m.If(ended):
            m.d.sync += self.seen_id.eq(tile)

        count(m, self.ahead, self.begin, ended)
        m.d.comb += self.lost.eq(ended & ~register(m, any_passed, "had_passed"))
        return m
