"""These RAMs reorder residues from the order of blocks into the order of lines, or the other way round."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay, register, select, taps
from ..paper import gf3
from ..primitives import BlockRam
from ..shapes import Trit, flow
from .counters import Raster, lanes_in_the_frame
from .hashers import RESIDUES_LAG, result_signature
from .schedule import Schedule
from .splitter import residue_layout


def _rams(m: Module, schedule: Schedule) -> list[BlockRam]:
    """Add a RAM for each step. A word holds one row of each lane's block, and its address is the row and the column."""
    rams = [BlockRam(8 * schedule.lanes, 4 * schedule.residue_columns) for _ in range(schedule.steps)]
    for step, ram in enumerate(rams):
        m.submodules[f"step{step}"] = ram
    return rams


def _samples_of(schedule: Schedule, step: int) -> list[int]:
    """Return where in a line's word each residue of this step's RAM belongs."""
    return [n for lane in range(schedule.lanes) for n in schedule.blocks_of(lane)[step].samples]


def _block_address(m: Module, schedule: Schedule, valid: Value, rows: data.View) -> tuple[Value, Value]:
    """Return the address of the row that the hashers announce, and a pulse on each column's last."""
    column = Signal(range(schedule.residue_columns), name="block_column")
    ends = valid & rows.column_end & (rows.row == 3)
    with m.If(ends):
        m.d.sync += column.eq(column + 1)
    return Cat(rows.row, column), ends


class MarkStore(wiring.Component):
    """Keeps the residues that the hashers give, until the sender adds them to their lines.

    Parameters:
        schedule: The core's sizes.

    Ports:
        i (in): The hashers' results.
        width (in): The frame's width. Blocks beyond it get residues of 0, so that unused pixels stay zero.
        column_done (out): A pulse when all of a column's residues are stored.
        advance (in): A pulse moves on to the next word in raster order. `line_end` marks a line's last word.
        residues (out): The residues of the present word, 2 clocks later.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "i": In(result_signature(schedule)),
                "width": In(16),
                "column_done": Out(1),
                "advance": In(flow(line_end=1)),
                "residues": Out(residue_layout(schedule)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        valid = delay(m, self.i.rows.valid, RESIDUES_LAG, "valid", reset=True)
        rows = delay(m, self.i.rows.payload, RESIDUES_LAG, "rows")
        address, column_ends = _block_address(m, schedule, valid, rows)
        m.d.sync += self.column_done.eq(column_ends)
        in_frame = lanes_in_the_frame(schedule, self.width, rows.line_end)
        residues = Cat(Mux(in_frame[lane], row.as_value(), 0) for lane, row in enumerate(self.i.residues))

        reader = Raster(schedule.residue_columns, 4, "read")
        reader.advance(m, self.advance.valid, self.advance.p.line_end)
        for step, ram in enumerate(_rams(m, schedule)):
            m.d.comb += [
                ram.write.enable.eq(valid & (rows.step == step)),
                ram.write.address.eq(address),
                ram.write.data.eq(residues),
                ram.address.eq(Cat(reader.row, reader.address)),
                Cat(self.residues[n] for n in _samples_of(schedule, step)).eq(ram.data),
            ]
        return m


def failure_signature(schedule: Schedule) -> wiring.Signature:
    """Return the signature that says which of one job's blocks are tampered. `failed` has a bit for each lane."""
    return flow(failed=schedule.lanes, column_end=1, line_end=1, frame_end=1)


def verdict_signature(schedule: Schedule) -> wiring.Signature:
    """Return the signature that says which of one job's blocks verify. `passed` has a bit for each lane.

    A block beyond the frame's edge neither passes nor fails. `id_trits` are the trits of the image ID that the
    blocks carry.
    """
    return flow(
        passed=schedule.lanes,
        id_trits=data.ArrayLayout(Trit, schedule.lanes),
        column_end=1,
        line_end=1,
        frame_end=1,
    )


class Comparer(wiring.Component):
    """Keeps the remainders of the samples that came, and compares each block's with those that marking would give.

    Parameters:
        schedule: The core's sizes.

    Ports:
        i (in): The remainders of each word, in raster order, with a flag for a line's last word.
        expected (in): The hashers' results.
        width (in): The frame's width.
        failures (out): The tampered blocks of each job. `failed` has one layer of logic after the registers.
        o (out): The verdicts on each job, as `verdict_signature` describes them.

    `failures` comes 3 clocks after the hashers announce the job's last row. `o` must wait for the ID's trits, and
    comes 2 clocks later still.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "i": In(flow(remainders=residue_layout(schedule), line_end=1)),
                "expected": In(result_signature(schedule)),
                "width": In(16),
                "failures": Out(failure_signature(schedule)),
                "o": Out(verdict_signature(schedule)),
            }
        )

    def _look_up(self, m: Module) -> data.View:
        """Return the remainders that came for the rows in `expected.residues`, on the same clock."""
        schedule, rows = self._schedule, self.expected.rows
        writer = Raster(schedule.residue_columns, 4, "write")
        writer.advance(m, self.i.valid, self.i.p.line_end)
        address, _ = _block_address(m, schedule, rows.valid, rows.payload)
        rams = _rams(m, schedule)
        for step, ram in enumerate(rams):
            m.d.comb += [
                ram.write.enable.eq(self.i.valid),
                ram.write.address.eq(Cat(writer.row, writer.address)),
                ram.write.data.eq(Cat(self.i.p.remainders[n] for n in _samples_of(schedule, step))),
                ram.address.eq(address),
            ]
        step = delay(m, rows.p.step, BlockRam.latency if schedule.steps > 1 else 0, "step")
        return self.expected.residues.shape()(select(step, (ram.data for ram in rams)))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        rows = self.expected.rows
        found = self._look_up(m)
        *_, compares_first, is_first = taps(m, rows.p.row == 0, RESIDUES_LAG + 2, "is_first")
        *_, compares_last, last_row = taps(
            m, rows.valid & (rows.p.row == 3), RESIDUES_LAG + 2, "last_row", reset=True
        )
        flags = Signal(3, reset_less=True)
        with m.If(rows.valid & (rows.p.row == 3)):
            m.d.sync += flags.eq(Cat(rows.p.column_end, rows.p.line_end, rows.p.frame_end))
        m.d.sync += [
            self.o.valid.eq(last_row),
            Cat(self.o.p.column_end, self.o.p.line_end, self.o.p.frame_end).eq(flags),
        ]
        failures = self.failures.payload
        m.d.comb += [
            self.failures.valid.eq(compares_last),
            Cat(failures.column_end, failures.line_end, failures.frame_end).eq(flags),
        ]

        in_frame = register(m, lanes_in_the_frame(schedule, self.width, failures.line_end), "in_frame")
        for lane, (came, wanted) in enumerate(zip(found, self.expected.residues, strict=True)):
            halves_differ = Cat(
                came[:2].as_value() != wanted[:2].as_value(), came[2:].as_value() != wanted[2:].as_value()
            )
            row_differs = register(m, halves_differ, f"halves_differ{lane}").any()
            has_differed = Signal(reset_less=True, name=f"has_differed{lane}")
            differs = row_differs | (has_differed & ~compares_first)
            m.d.comb += failures.failed[lane].eq(in_frame[lane] & differs)
            m.d.sync += [has_differed.eq(differs), self.o.p.passed[lane].eq(in_frame[lane] & ~has_differed)]

            # The ID's trit is the sum of a block's sixteen remainders.
            left = register(m, gf3.add(came[0], came[1]), f"left_sum{lane}")
            right = register(m, gf3.add(came[2], came[3]), f"right_sum{lane}")
            row_sum = register(m, gf3.add(left, right), f"row_sum{lane}")
            m.d.sync += self.o.p.id_trits[lane].eq(
                Mux(is_first, row_sum, gf3.add(self.o.p.id_trits[lane], row_sum))
            )
        return m
