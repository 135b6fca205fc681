"""Keeps track of the jobs in a long pipeline, so that an induction need not be as long as the pipeline."""

from itertools import pairwise

from amaranth.hdl import Cat, Mux, Signal

from hntt_hw.gateware.logic import wire

from .bench import gap


class Jobs:
    """Says, for each age in clocks, whether a job of that age is under way, and which number that job has.

    Jobs start only on every `interval`th clock. So it is enough to keep their count as it was at each of the last
    few such clocks.

    Parameters:
        bench: The bench that gets the registers and their invariants.
        starts: A pulse for each job.
        phases: One bit for each clock of the interval. Bit 0 is high on the clocks on which a job may start.
        width: The number of bits in a job's number.
        oldest: The greatest age that will be asked about.
    """

    def __init__(self, bench, starts, phases, *, width, oldest):
        self._bench, self._phases, self._interval = bench, phases, len(phases)
        self._counts = [bench.count(starts, width, "started")]
        for n in range(oldest // self._interval + 1):
            self._counts.append(Signal(width, name=f"started{n}"))
            with bench.m.If(phases[0]):
                bench.m.d.sync += self._counts[-1].eq(self._counts[-2])
        bench.require(Cat(phases == 1 << n for n in range(len(phases))).any(), phases[0] | ~starts)
        bench.note(*(gap(newer, older) <= 1 for newer, older in pairwise(self._counts)))

    def is_at(self, age):
        """Return whether a job has this age, which must be 1 or more."""
        newer, older = self._counts[(age - 1) // self._interval :][:2]
        return self._phases[age % self._interval] & (newer[0] != older[0])

    def number_at(self, age):
        """Return the number of the job that has this age."""
        return self._counts[(age - 1) // self._interval + 1]

    def older_than(self, age):
        """Return the number of jobs that have passed this age."""
        laps, clocks = divmod(age, self._interval)
        newer, older = self._counts[laps:][:2]
        return wire(self._bench.m, Mux(self._phases[1 : clocks + 1].any(), older, newer), f"past_age{age}")

    def note_order(self, first, end, age):
        """Add the invariant that jobs not yet past this age are numbered from `first` to `end` − 1."""
        counts = [end, *self._counts[: age // self._interval + 1], self.older_than(age)]
        ahead = [gap(count, first) for count in counts]
        self._bench.note(*(older <= newer for newer, older in pairwise(ahead)))

    def note_ages(self, parts, name):
        """Add the invariant that the named shift register in `parts` is high only at the age of each job."""
        age = 1
        while hasattr(parts, f"{name}_d{age}"):
            self._bench.note(getattr(parts, f"{name}_d{age}") == self.is_at(age))
            age += 1
