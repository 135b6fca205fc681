"""The reporter writes the verifier's report: a word for each tampered block, and then the frame's count."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..buffers import SmallFifo
from ..logic import count, register, select, wire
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


def event_layout(schedule: Schedule) -> data.StructLayout:
    """Return the layout of an event, which is a record of flags that say what the reporter must do on one clock."""
    return data.StructLayout(
        {
            "lists": 1,  # report the tampered block of `lane`
            "lane": range(schedule.lanes),
            "skips": 1,  # count a missing strip, unless the event before this one reached the last strip
            "ends": 1,  # report the frame's count
            "job_done": 1,  # this is the job's last event
            "line_end": 1,  # the job's column is the last of its strip
        }
    )


class Reporter(wiring.Component):
    """Turns the verdicts on a frame's blocks into the report stream.

    The verdicts come in *jobs*, which have one block for each lane of the hashers. The hashers cannot be stalled, so
    the verdicts wait in a FIFO, and `may_start` holds back new jobs until that FIFO has room for them. If a frame
    ends early, its missing strips are counted as tampered, one strip a clock, but are not listed.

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

        `may_start` learns of a job two clocks late. That is soon enough, because jobs are at least four clocks apart.
        """
        under_way = Signal(range(REPORT_AHEAD + 1))
        count(m, under_way, self.job_starts, register(m, verdict_leaves, "freed", reset=True))
        m.d.sync += self.may_start.eq(under_way <= REPORT_AHEAD - self._schedule.steps)

    def _next_event(self, m: Module, jobs: stream.Interface, moves: Value, on_last_strip: Value) -> data.View:
        """Return the event for the oldest queued verdict. It is taken on each clock on which `moves` is high."""
        job = jobs.payload
        listed = Signal(self._schedule.lanes)
        unlisted = job.failed & ~listed
        lowest = Cat(unlisted[n] & ~unlisted[:n].any() for n in range(len(unlisted)))
        is_past_end = jobs.valid & job.frame_end & ~unlisted.any()
        done = Mux(job.frame_end, ~unlisted.any() & on_last_strip, unlisted == lowest)
        with m.If(moves & jobs.valid):
            m.d.sync += listed.eq(Mux(done, 0, listed | lowest))

        event = Signal(event_layout(self._schedule), name="next_event")
        m.d.comb += [
            jobs.ready.eq(moves & done),
            event.lists.eq(jobs.valid & unlisted.any()),
            event.skips.eq(is_past_end & ~on_last_strip),
            event.ends.eq(is_past_end & on_last_strip),
            event.job_done.eq(jobs.valid & done),
            event.line_end.eq(job.line_end),
        ]
        for lane in range(1, len(lowest)):
            with m.If(lowest[lane]):
                m.d.comb += event.lane.eq(lane)
        return event

    def _position(self, m: Module, event: data.View, moves: Value, on_last_strip: Signal) -> Value:
        """Return the position of the block that `event` lists, and keep `on_last_strip` up to date.

        The counters move when an event leaves its register, so that the report's `ready` has a short path to them.
        """
        blocks = BlockCounter(self._schedule)
        skips = moves & event.skips & ~on_last_strip
        blocks.advance(m, moves & event.job_done, event.line_end, event.ends, skips=skips)
        strips_less_two = register(m, (self.size.height[2:] - 2)[:14], "strips_less_two")
        with m.If(skips | (moves & event.job_done & blocks.column_end & event.line_end)):
            # While a frame's count waits in a stalled report, `size` may already be that of the next frame.
            m.d.sync += on_last_strip.eq((blocks.strip == strips_less_two) & ~event.ends)
        return select(event.lane, (blocks.position(lane) for lane in range(self._schedule.lanes)))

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
        on_last_strip = Signal()
        next_event = self._next_event(m, fifo.o, moves, on_last_strip)
        event = Signal.like(next_event, name="event")
        with m.If(moves):
            m.d.sync += [event.eq(next_event), self.o.valid.eq(next_event.lists | next_event.ends)]
        position = self._position(m, event, moves, on_last_strip)

        most_blocks = _MOST_STRIPS * components(schedule.video) * (schedule.max_width // 4)
        running = Signal(range(most_blocks + 1))
        any_failed = Signal()
        adds = Mux(event.skips & ~on_last_strip, self._blocks_in_a_strip(m), event.lists)
        total = wire(m, (running + adds)[: len(running)], "total")
        has_failed = any_failed | event.lists | event.skips
        with m.If(event.ends):
            m.d.sync += [running.eq(0), any_failed.eq(0)]
        with m.Elif(moves):
            m.d.sync += [running.eq(total), any_failed.eq(has_failed)]

        finishes = wire(m, moves & next_event.ends, "finishes")
        with m.If(finishes):
            m.d.sync += self.count.eq(total)
        m.d.sync += [self.finished.eq(finishes), self.failed.eq(finishes & has_failed)]
        m.d.comb += [self.o.p.value.eq(Mux(event.ends, self.count, position)), self.o.p.last.eq(event.ends)]
        return m
