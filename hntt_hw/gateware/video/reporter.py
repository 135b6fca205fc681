"""The reporter writes the verifier's report: a word for each tampered block, and then the frame's count."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..buffers import SmallFifo
from ..logic import count, register, wire
from .counters import BlockCounter
from .format import components
from .framer import Size
from .residue_ram import failure_signature
from .schedule import Schedule

#: `value` is a tampered block's `Position`, or with `last` the frame's number of tampered blocks.
Report = data.StructLayout({"value": 32, "last": 1})
#: The most jobs that may be on their way from the line buffer to the report. The FIFO has a place for each.
REPORT_AHEAD = 32
_MOST_STRIPS = (1 << 14) - 1


class Reporter(wiring.Component):
    """Turns the verdicts on each job into the report stream.

    The hashers cannot be stalled, so the verdicts wait in a FIFO, and a column of blocks may enter them only if
    there is room for its verdicts. If a frame ends early, its missing strips are
    counted as tampered, one strip a clock, but are not listed.

    Parameters:
        schedule: The core's sizes.

    Ports:
        i (in): The `Comparer`'s `failures`.
        size (in): The size of the frames under way.
        job_starts (in): A pulse for each job that the `Dispatcher` starts.
        may_start (out): For the `Dispatcher`.
        o (out): The report. Its signals depend on registers alone.
        count (out): The latest frame's number of tampered blocks.
        finished (out): A pulse when `count` is a new frame's.
        failed (out): High with `finished` if that count is not 0.

    It sends one word a clock. The first word for a job is offered 3 clocks after its verdicts.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "i": In(failure_signature(schedule)),
                "size": In(Size),
                "job_starts": In(1),
                "may_start": Out(1),
                "o": Out(stream.Signature(Report)),
                "count": Out(32),
                "finished": Out(1),
                "failed": Out(1),
            }
        )

    def _limit_jobs(self, m: Module, verdict_leaves: Value) -> None:
        """Limit the number of jobs under way.

        Jobs are at least four clocks apart, so the count has caught up before the next job starts.
        """
        under_way = Signal(range(REPORT_AHEAD + 1))
        count(m, under_way, self.job_starts, register(m, verdict_leaves, "freed", reset=True))
        m.d.sync += self.may_start.eq(under_way <= REPORT_AHEAD - self._schedule.steps)

    def _list_blocks(
        self, m: Module, jobs: stream.Interface, moves: Value
    ) -> tuple[Value, Value, Value, Value]:
        """Turn the queued verdicts into events. One event is taken on each clock on which `moves` is high.

        Returns a flag for each kind of event: a tampered block, a strip that is missing, and the frame's end. The
        fourth value is the tampered block's position, which comes a clock later.
        """
        schedule, job, blocks = self._schedule, jobs.payload, BlockCounter(self._schedule)
        listed = Signal(schedule.lanes)
        on_last_strip = Signal()
        unlisted = job.failed & ~listed
        lowest = Cat(unlisted[n] & ~unlisted[:n].any() for n in range(len(unlisted)))
        is_past_end = jobs.valid & job.frame_end & ~unlisted.any()
        done = Mux(job.frame_end, ~unlisted.any() & on_last_strip, unlisted == lowest)
        m.d.comb += jobs.ready.eq(moves & done)
        blocks.advance(m, jobs.valid & jobs.ready, job.line_end, job.frame_end, skips=moves & is_past_end)

        strips_less_two = register(m, (self.size.height[2:] - 2)[:14], "strips_less_two")
        with m.If(moves & jobs.valid):
            m.d.sync += listed.eq(Mux(done, 0, listed | lowest))
            with m.If(is_past_end | (done & blocks.column_end & job.line_end)):
                m.d.sync += on_last_strip.eq(blocks.strip == strips_less_two)
        position = Signal(30, reset_less=True)
        with m.If(moves):
            for lane in reversed(range(schedule.lanes)):
                with m.If(unlisted[lane] if lane < schedule.lanes - 1 else 1):
                    m.d.sync += position.eq(blocks.position(lane))
        return (
            jobs.valid & unlisted.any(),
            is_past_end & ~on_last_strip,
            is_past_end & on_last_strip,
            position,
        )

    def _blocks_in_a_strip(self, m: Module) -> Value:
        across, samples = self.size.width[2:], components(self._schedule.video)
        if samples == 3:  # synthesis would give a product with 3 a slow multiplier block
            return register(m, across + across.shift_left(1), "strip_blocks")
        return across.shift_left(samples - 1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        failures = self.i.payload
        entry = data.StructLayout({"failed": schedule.lanes, "line_end": 1, "frame_end": 1})
        m.submodules.fifo = fifo = SmallFifo(entry, REPORT_AHEAD)
        m.d.comb += [
            fifo.i.valid.eq(self.i.valid),
            fifo.i.p.failed.eq(failures.failed),
            fifo.i.p.line_end.eq(failures.line_end),
            fifo.i.p.frame_end.eq(failures.column_end & failures.frame_end),
        ]
        self._limit_jobs(m, fifo.o.valid & fifo.o.ready)

        moves = wire(m, self.o.ready | ~self.o.valid, "moves")
        lists_next, skips_next, ends_next, position = self._list_blocks(m, fifo.o, moves)
        lists = Signal()
        skips = Signal()
        ends = Signal()
        with m.If(moves):
            m.d.sync += [lists.eq(lists_next), skips.eq(skips_next), ends.eq(ends_next)]
            m.d.sync += self.o.valid.eq(lists_next | ends_next)

        most_blocks = _MOST_STRIPS * components(schedule.video) * (schedule.max_width // 4)
        running = Signal(range(most_blocks + 1))
        any_failed = Signal()
        adds = Mux(skips, self._blocks_in_a_strip(m), lists)
        total = wire(m, (running + adds)[: len(running)], "total")
        has_failed = any_failed | lists | skips
        with m.If(ends):
            m.d.sync += [running.eq(0), any_failed.eq(0)]
        with m.Elif(moves):
            m.d.sync += [running.eq(total), any_failed.eq(has_failed)]

        finishes = wire(m, moves & ends_next, "finishes")
        with m.If(finishes):
            m.d.sync += self.count.eq(total)
        m.d.sync += [self.finished.eq(finishes), self.failed.eq(finishes & has_failed)]
        m.d.comb += [self.o.p.value.eq(Mux(ends, self.count, position)), self.o.p.last.eq(ends)]
        return m
