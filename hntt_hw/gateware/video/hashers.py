"""The hashers take the rows of each block, and give the residues that the block has when it is marked."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..keyed import header
from ..keyed.message import id_row_of, id_trit_of, last_word, sample_bits, watermark_of
from ..keyed.ring import SipRing
from ..keyed.serial import CLOCKS_A_WORD, SerialHasher
from ..keyed.sideband import SidebandDelay
from ..keyed.siphash import State, keyed_state
from ..logic import delay, register, select, taps
from ..shapes import Trit, flow
from .counters import BlockCounter
from .line_buffer import LineBuffer
from .row_transform import RowTransform
from .schedule import Schedule

#: The clocks from a job to the earliest start of its hash, when the upper rows are about to arrive.
_ROWS_COME = LineBuffer.latency + 1
#: The clocks from a frame's first beat until a hasher of its own has hashed the header.
HEADER_CLOCKS = 1 + CLOCKS_A_WORD * header.WORDS


def result_signature(schedule: Schedule) -> wiring.Signature:
    """Return the signature of what the hashers give for each job: four rows, on four clocks running.

    `rows` says which row comes next, and has the flags of the job's column. `residues` has that row for each lane,
    `RESIDUES_LAG` clocks later.
    """
    rows = flow(row=2, step=range(schedule.steps), column_end=1, line_end=1, frame_end=1)
    residues = data.ArrayLayout(data.ArrayLayout(Trit, 4), schedule.lanes)
    return wiring.Signature({"rows": Out(rows), "residues": Out(residues)})


#: This is the time that a block RAM takes, so the verifier can look up what to compare the residues with.
RESIDUES_LAG = RowTransform.latency - 1


class Hashers(wiring.Component):
    """Hashes the blocks of each job, and gives the residues modulo 3 that marking leaves in them.

    Each lane is a SipHash ring and a transform. The blocks do not travel through here, since the line buffer still
    has them. Each pair of rows is held only until the ring has absorbed it::

        pair ─ rows 0, 1 ─┐
             ─ rows 2, 3 ─┼─ ring ─ tag ─ watermark ─ transform ─ residues
               position ──┘   │               │
                           midstate       image ID

    The midstate is SipHash's state after the frame's header, from which every block's hash starts. If the schedule
    has slots to spare, the first lane's ring computes it between two frames. Otherwise a `SerialHasher` does so while
    the frame's first lines arrive.

    Parameters:
        schedule: The core's sizes.
        word: The layout of the line buffer's words.

    Ports:
        job, header_job, read_step, is_lower (in): From the `Dispatcher`.
        pair (in): From the `LineBuffer`.
        key, follows, start, frame_key, image_id, header (in): From the `FrameControl`.
        taken (out): A pulse when the newest frame's key and image ID are no longer needed.
        header_is_ready (out): The `SerialHasher` has finished, if there is one.
        early_midstate (out): Its result, from `HEADER_CLOCKS` after the frame's first beat until `taken`.
        o (out): The results, as `result_signature` describes them.

    A job's first row is announced on `o.rows` `latency` clocks after the job.
    """

    def __init__(self, schedule: Schedule, word: data.StructLayout) -> None:
        self._schedule = schedule
        self._ring_start = _ROWS_COME + schedule.hash_wait
        self._tagged = self._ring_start + schedule.ring.latency
        self.latency = self._tagged + 2
        super().__init__(
            {
                "job": In(flow(opens_frame=1, opens_column=1, line_end=1)),
                "header_job": In(1),
                "read_step": In(range(schedule.steps)),
                "is_lower": In(1),
                "pair": In(data.ArrayLayout(data.StructLayout({"valid": 1, "word": word}), 2)),
                "header": In(header.Words),
                "key": In(128),
                "follows": In(1),
                "start": In(1),
                "frame_key": In(128),
                "image_id": In(96),
                "taken": Out(1),
                "header_is_ready": Out(1),
                "early_midstate": Out(State),
                "o": Out(result_signature(schedule)),
            }
        )

    def _midstate_from_ring(self, m: Module, ring: SipRing) -> Value:
        """The register first takes the key, as the state that the header starts from, and then the result."""
        midstate = Signal(State, reset_less=True)
        early = delay(m, self.header_job, self._ring_start - 1, "header", reset=True)
        starts = register(m, early, "header_starts", reset=True)
        m.d.comb += [ring.prefix_start.eq(starts), ring.prefix.eq(self.header)]
        # The enable reaches 256 flip-flops, so it comes straight from a register.
        with m.If(register(m, early | ring.prefix_due, "midstate_moves")):
            m.d.sync += midstate.eq(Mux(starts, keyed_state(self.frame_key), ring.prefix_state))
        return midstate

    def _midstate_from_own_hasher(self, m: Module, frame_opens: Value) -> Value:
        m.submodules.header = hasher = SerialHasher(words=header.WORDS, finishes=False)
        m.d.comb += [
            hasher.loads_next.eq(self.follows),
            hasher.start.eq(self.start),
            hasher.key.eq(self.key),
            hasher.message.eq(self.header),
            self.early_midstate.eq(hasher.state),
        ]
        m.d.sync += self.header_is_ready.eq((self.header_is_ready | hasher.done) & ~self.taken)
        midstate = Signal(State, reset_less=True)
        with m.If(frame_opens):
            m.d.sync += midstate.eq(hasher.state)
        return midstate

    def _catch_rows(self, m: Module) -> tuple[list[list[Value]], Value]:
        """Return the four rows of each lane's block, as parts of the message, and the column's `frame_end`.

        Each pair of rows stays for `interval` − 1 clocks, as `Schedule.rows_valid_until` says.
        """
        schedule, bits = self._schedule, sample_bits(self._schedule.video.depth)
        step = delay(m, self.read_step, LineBuffer.latency if schedule.steps > 1 else 0, "read_step")
        is_lower = delay(m, self.is_lower, LineBuffer.latency, "is_lower")
        lanes: list[list[Value]] = [[] for _ in range(schedule.lanes)]
        frame_end = Signal(reset_less=True)
        for row in range(4):
            read = self.pair[row % 2]
            with m.If(read.valid & (is_lower == row // 2)):
                for lane, rows in enumerate(lanes):
                    choices = (Cat(read.word.samples[n] for n in b.samples) for b in schedule.blocks_of(lane))
                    caught = register(m, select(step, choices), f"lane{lane}_row{row}")
                    samples = data.ArrayLayout(schedule.video.depth, 4)(caught)
                    rows.append(Cat(Cat(sample, Const(0, bits))[:bits] for sample in samples))
                if row == 3:
                    m.d.sync += frame_end.eq(read.word.frame_end)
        return lanes, frame_end

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        interval, timing, tagged = schedule.interval, schedule.ring, self._tagged
        age = taps(m, self.job.valid, tagged + 4, "job", reset=True)

        def sideband(value: Value, name: str, valid_until: int) -> SidebandDelay:
            return SidebandDelay(m, value, age, interval, name, valid_until=valid_until)

        # The block counter shows a job's position from the clock on which the ring first needs it.
        placed = self._ring_start + timing.loaded_at(timing.rounds - 6)
        rows_of_lanes, caught_frame_end = self._catch_rows(m)
        line_end = sideband(self.job.p.line_end, "line_end", 0)
        frame_end = sideband(caught_frame_end, "frame_end", _ROWS_COME + schedule.lower_read + interval - 1)
        blocks, moves_on = BlockCounter(schedule), placed + interval - 1
        blocks.advance(m, age[moves_on], line_end.at(moves_on), frame_end.at(moves_on))

        # Each of a new frame's values takes over just as the frame's first job needs it.
        opens = sideband(self.job.p.opens_frame, "opens_frame", 0)

        def on_opening(clock: int, name: str) -> Value:
            return register(m, age[clock - 1] & opens.at(clock - 1), name, reset=True)

        image_id = Signal(96, reset_less=True, name="present_id")
        m.d.comb += self.taken.eq(on_opening(placed - 1, "takes_id"))
        with m.If(self.taken):
            m.d.sync += image_id.eq(self.image_id)
        id_row = id_row_of(m, image_id, blocks.strip)

        valid_until = [*schedule.rows_valid_until, moves_on - self._ring_start]
        rings = [
            SipRing(
                words=timing.words,
                interval=interval,
                prefix_words=header.WORDS if schedule.header_slots and lane == 0 else 0,
                valid_until=valid_until,
                saves_registers=timing.saves_registers,
            )
            for lane in range(schedule.lanes)
        ]
        if schedule.header_slots:
            midstate = self._midstate_from_ring(m, rings[0])
        else:
            midstate = self._midstate_from_own_hasher(m, on_opening(self._ring_start, "takes_midstate"))

        row = register(m, Cat(age[tagged + 1] | age[tagged + 3], age[tagged + 2] | age[tagged + 3]), "row")
        for lane, (ring, rows) in enumerate(zip(rings, rows_of_lanes, strict=True)):
            m.submodules[f"ring{lane}"] = ring
            m.submodules[f"transform{lane}"] = transform = RowTransform()
            m.submodules[f"watermark{lane}"] = part = Module()
            position = blocks.position(lane)
            id_trit = sideband(
                id_trit_of(part, id_row, position.column), f"id_trit{lane}", placed + interval + 1
            )
            watermark = Signal(32, reset_less=True, name=f"watermark{lane}")
            new_watermark = watermark_of(part, id_trit.at(tagged), ring.tag)
            with m.If(age[tagged]):
                m.d.sync += watermark.eq(new_watermark)
            m.d.comb += [
                ring.state.eq(midstate),
                ring.start.eq(age[self._ring_start]),
                ring.message.eq(Cat(rows, last_word(schedule.video.depth, position))),
                transform.watermark.eq(watermark),
                transform.row.eq(row),
                self.o.residues[lane].eq(transform.residues),
            ]

        steps = sideband(Cat(blocks.step, blocks.column_end), "step", moves_on)
        flags = Cat(steps.at(tagged + 1), line_end.at(tagged + 1), frame_end.at(tagged + 1))
        held_flags = Signal.like(flags, name="held_flags", reset_less=True)
        with m.If(age[tagged + 1]):
            m.d.sync += held_flags.eq(flags)
        m.d.sync += self.o.rows.valid.eq(Cat(age[tagged + 1 : tagged + 5]).any())
        m.d.comb += self.o.rows.payload.eq(Cat(register(m, row, "announced_row"), held_flags))
        return m
