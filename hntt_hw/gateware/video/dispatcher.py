"""The dispatcher decides when each block is hashed, and where in the line buffer it lies."""

from amaranth.hdl import Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..keyed.datapath import slots
from ..keyed.sideband import SidebandDelay
from ..logic import delay, register, taps
from ..primitives import luts
from ..shapes import flow
from .counters import LineCounter, wrapped
from .schedule import SHORTEST_INTERVAL, Schedule


class Dispatcher(wiring.Component):
    """Starts a job for each step of each column that is complete, and reads the job's rows from the line buffer.

    Jobs start only on every `interval`th clock, because the hash rings need that spacing. All jobs of one frame start
    before any of the next. The next frame's first job also waits for that frame's header: either for
    `header_is_ready`, or for a header job that is started here, if the schedule has slots for one.

    A job reads the upper two rows of its blocks at once, and the lower two `lower_read` clocks later::

        job.valid   _/‾\\_____________________/‾\\___
        read.valid  _/‾‾‾‾‾\\_____/‾‾‾‾‾\\_____/‾‾‾‾‾
        is_lower    _____________/‾‾‾‾‾\\___________

    Parameters:
        schedule: The core's sizes.

    Ports:
        words (in): The number of words in a line.
        column_complete (in): A pulse for each column, a clock before its last word is stored.
        frame_begins (in): A pulse between the columns of one frame and those of the next.
        header_is_ready (in): The header of the frame that began last has been hashed by a hasher of its own.
        may_start (in): While this is low, no further column is started.
        header_job (out): A pulse that starts a header in the place of a job.
        job (out): A pulse for each job. `opens_frame` marks a frame's first, `opens_column` a column's first, and
            `line_end` those of a strip's last column.
        read (out): For the line buffer's `pair_read`.
        read_step, is_lower (out): The step and the rows that `read` is for.

    If no other job is waiting, a column's first job starts at most `interval` + 3 clocks after `column_complete`.
    """

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        super().__init__(
            {
                "words": In(range(schedule.line_words + 1)),
                "column_complete": In(1),
                "frame_begins": In(1),
                "header_is_ready": In(1),
                "may_start": In(1, init=1),
                "header_job": Out(1),
                "job": Out(flow(opens_frame=1, opens_column=1, line_end=1)),
                "read": Out(flow(address=range(schedule.bank_words))),
                "read_step": Out(range(schedule.steps)),
                "is_lower": Out(1),
            }
        )

    def _header_is_ready(self, m: Module, is_due: Value) -> Value:
        """Return whether the next frame's header is hashed. `is_due` says that a header job could start now."""
        schedule = self._schedule
        if not schedule.header_slots:
            return self.header_is_ready
        has_started = Signal()
        is_ready = Signal()
        m.d.sync += self.header_job.eq(is_due & ~has_started)
        # The ring has this shift register too, so synthesis shares it.
        done = delay(
            m, self.header_job, (schedule.header_slots - 1) * schedule.interval, "header", reset=True
        )
        with m.If(self.job.valid):
            m.d.sync += [has_started.eq(0), is_ready.eq(0)]
        with m.If(self.header_job):
            m.d.sync += has_started.eq(1)
        with m.If(done):
            m.d.sync += is_ready.eq(1)
        return is_ready

    def _start_jobs(self, m: Module, is_last_step: Value) -> None:
        schedule, job = self._schedule, self.job
        # These count columns. `cleared` follows `complete`, but stops short of a frame that has not been opened.
        complete = Signal(range(schedule.residue_columns + 1))
        cleared = Signal.like(complete, name="cleared")
        started = Signal.like(complete, name="started")
        frame_waits = Signal()
        in_column = Signal()
        with m.If(self.column_complete):
            m.d.sync += complete.eq(complete + 1)
        with m.If(~frame_waits):
            m.d.sync += cleared.eq(complete)
        with m.If(job.valid & job.p.opens_column):
            m.d.sync += started.eq(started + 1)
        with m.If(job.valid):
            m.d.sync += in_column.eq(~is_last_step)
        m.d.sync += frame_waits.eq(self.frame_begins | (frame_waits & ~(job.valid & job.p.opens_frame)))

        # With the shortest interval the lanes have no spare time, so a job that starts late delays all that follow.
        # A new column then bypasses the counters.
        bypasses = self.column_complete if schedule.interval == SHORTEST_INTERVAL else Const(0)
        joins_frame = bypasses & ~frame_waits
        is_uncounted = joins_frame | register(m, joins_frame, "joined_frame", reset=True)

        # Jobs are at least four clocks apart, so these registers have caught up before the next one.
        is_level = cleared == started
        column_waits = register(m, ~is_level | is_uncounted, "column_waits", reset=True)
        is_drained = register(m, frame_waits & is_level & ~in_column, "is_drained", reset=True)
        has_first_column = Signal()
        m.d.sync += has_first_column.eq(frame_waits & (has_first_column | self.column_complete))

        slot = slots(m, schedule.interval)
        may_open = is_drained & self._header_is_ready(m, slot & is_drained)
        starts = slot & (in_column | (self.may_start & (column_waits | (may_open & has_first_column))))
        if schedule.interval == SHORTEST_INTERVAL:
            # The new column is the latest of these signals, so it has only the last LUT to pass.
            could_start = slot & self.may_start & (~frame_waits | may_open)
            starts = luts(m, "starts", lambda a, b, c: a or (b and c), starts, could_start, bypasses, width=1)
        m.d.sync += job.valid.eq(starts)
        m.d.comb += [
            job.p.opens_frame.eq(register(m, is_drained, "opens_frame")),
            job.p.opens_column.eq(register(m, ~in_column, "opens_column")),
        ]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        interval, lower_read = schedule.interval, schedule.lower_read
        age = taps(m, self.job.valid, max(interval, lower_read), "job", reset=True)

        # These describe the present job, and move on just before the next can start.
        step = Signal(range(schedule.steps))
        upper = Signal(range(schedule.bank_words))
        line = LineCounter(schedule, "column")
        is_last_step = step == schedule.steps - 1
        with m.If(age[interval - 1]):
            m.d.sync += step.eq(Mux(is_last_step, 0, step + 1))
        column_ends = register(m, age[interval - 2] & is_last_step, "column_ends", reset=True)
        line.advance(m, column_ends, self.words)
        lower = register(m, wrapped(upper + self.words, schedule.bank_words), "lower")
        with m.If(column_ends):
            # After a strip's last column, the next strip begins just beyond this one's lower rows.
            previous = Mux(line.is_last, lower, upper)
            m.d.sync += upper.eq(wrapped((previous + 1)[:-1], schedule.bank_words))
        self._start_jobs(m, is_last_step)

        late_lower = SidebandDelay(m, lower, age, interval, "lower", valid_until=interval).at(lower_read)
        late_step = SidebandDelay(m, step, age, interval, "step", valid_until=interval - 1).at(lower_read)
        m.d.sync += self.is_lower.eq(age[lower_read - 1] | age[lower_read])
        m.d.comb += [
            self.job.p.line_end.eq(line.is_last),
            self.read.valid.eq(age[0] | age[1] | self.is_lower),
            self.read.p.address.eq(Mux(self.is_lower, late_lower, upper)),
            self.read_step.eq(Mux(self.is_lower, late_step, step)),
        ]
        return m
