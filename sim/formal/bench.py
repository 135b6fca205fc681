"""Provides what a proof puts around a design: free inputs, counters, and a list of invariants.

A free input is one whose value the solver may choose. An invariant is a fact about the design's registers
that the induction needs, and that is proved together with the claim.
"""

import contextlib
from unittest import mock

from amaranth.hdl import Assert, ClockDomain, Fragment, Module, Mux, Signal, Value

from hntt_hw.gateware.logic import select
from hntt_hw.gateware.primitives import BlockRam

from .inside import OpenRam, inside
from .prover import Claim
from .statement import past


def gap(ahead, behind):
    """Return how far one count is ahead of another. Both wrap, so the result is as wide as the narrower count."""
    return (ahead - behind)[: min(len(ahead), len(behind))]


def lies_between(first, number, end):
    """Return whether `number` is `first` or comes after it, but comes before `end`. All three wrap."""
    return gap(number, first) < gap(end, first)


def recorded(kind, instances, **options):
    """Return a stand-in for the class `kind` that passes on these `options`, and adds each new object to a list."""

    def make(*arguments, **keywords):
        instances.append(kind(*arguments, **keywords, **options))
        return instances[-1]

    # The gateware also reads constants from its classes.
    vars(make).update({name: getattr(kind, name) for name in ("latency", "ports") if hasattr(kind, name)})
    return make


class Bench:
    """Collects the design, the inputs and the invariants of one proof.

    The clock has no reset, because a reset only leads back to the state that the proof starts from.

    Attributes:
        m: The module that holds the design and the assertions.
        inputs: The signals that are free on every clock.
        invariants: The facts that the induction needs, as `Claim` describes them.
    """

    def __init__(self):
        self.m = Module()
        self.m.domains.sync = sync = ClockDomain("sync", reset_less=True)
        self.inputs = [sync.clk]
        self.invariants = []
        self._is_quiet = self.any_constant(1, "is_quiet")

    def build(self, make, changes):
        """Add the design that `make` returns, and return it together with its inner signals.

        `changes` maps names in the gateware package to the values that they have while the design is built.
        """
        with contextlib.ExitStack() as stack:
            for name, value in changes.items():
                stack.enter_context(mock.patch(f"hntt_hw.gateware.{name}", value))
            stack.enter_context(mock.patch("hntt_hw.gateware.primitives.memory.Memory", OpenRam))
            core = make()
            self.m.submodules.core = fragment = Fragment.get(core, None)
        return core, inside(fragment)

    def require(self, *conditions, when=1):
        """Make it part of the claim that these conditions hold on each clock on which `when` is high."""
        self.m.d.comb += [Assert(Mux(when, condition, 1)) for condition in conditions]

    def note(self, *conditions, when=1):
        """Add invariants that hold on each clock on which `when` is high."""
        self.invariants += [Mux(when, condition, 1) for condition in conditions]

    def claim(self, depth, cover, method="bit induction"):
        """Return the `Claim` that is made of everything this bench has collected."""
        return Claim(self.m, self.inputs, depth, method, cover, self.invariants)

    def free(self, width=1):
        """Return a signal that can have any value on any clock."""
        self.inputs.append(signal := Signal(width, name=f"free{len(self.inputs)}"))
        return signal

    def rarely(self, one_in):
        """Return a free bit that is seldom high in a random run. `one_in` must be a power of two."""
        return self.free(one_in.bit_length() - 1).all()

    def in_bursts(self):
        """Return a free bit that has both short and long stretches of each value in a random run."""
        is_calm = Signal()
        level = Signal(init=1)
        self.m.d.sync += [
            is_calm.eq(is_calm ^ self.rarely(64)),
            level.eq(level ^ Mux(is_calm, self.rarely(64), self.free())),
        ]
        return level ^ self.rarely(64)

    def noise(self, width):
        """Return a free value that is 0 throughout half of all random runs."""
        return Mux(self._is_quiet, 0, self.free(width))

    def any_constant(self, width, name):
        """Return a value that is chosen freely on the first clock. What is proved of it is true of every value."""
        constant = Signal(width, name=name)
        with self.m.If(~past(self.m, 1, 1)):
            self.m.d.sync += constant.eq(self.free(width))
        return constant

    def count(self, event, width, name):
        """Return the number of earlier clocks on which `event` was high."""
        count = Signal(width, name=name)
        self.m.d.sync += count.eq(count + event)
        return count

    def last(self, value, when, name):
        """Return `value` as it was on the last clock on which `when` was high."""
        kept = Signal(len(Value.cast(value)), name=name)
        with self.m.If(when):
            self.m.d.sync += kept.eq(value)
        return kept

    def note_fifo(self, fifo, pushed, popped):
        """Tie the registers of a `SmallFifo` to the counts of the items that have entered and left it."""
        self.note(
            fifo.level + fifo.o__valid == gap(pushed, popped),
            fifo.filled == (fifo.level != 0),
            gap(fifo.put, pushed) == 0,
            gap(fifo.take, popped + fifo.o__valid) == 0,
        )

    def note_item(self, fifo, pushed, popped, number, is_right):
        """Add the invariant that the item with this number passes `is_right` while it is in a `SmallFifo`."""
        stored = select(number[: len(fifo.put)], fifo.items.contents)
        item = Mux(fifo.o__valid & (number == popped), fifo.head, stored)
        self.note(is_right(item), when=lies_between(popped, number, pushed))


class WatchedRam(BlockRam):
    """Stands in for a `BlockRam`, and remembers only one word so that the proof stays small.

    A read of any other word, or of the word that is being written, gives whatever the solver chooses. That
    includes whatever the real RAM would give, so a claim that holds with this RAM holds with the real one.

    Attributes:
        picks: While this is high, a write makes its address the one that is remembered.
    """

    def __init__(self, width, depth, *, bench):
        super().__init__(width, depth)
        self.picks = Signal()
        self._noise = bench.noise(width)
        self._has_picked = Signal()
        self._address = Signal.like(self.address)
        self.word = Signal(width)

    def remembers(self, address):
        """Return whether `word` is the word at this address."""
        return self._has_picked & (self._address == address)

    def elaborate(self, platform):
        m, write = Module(), self.write
        is_written = write.enable & (self.picks | self.remembers(write.address))
        with m.If(is_written):
            m.d.sync += [self._has_picked.eq(1), self._address.eq(write.address), self.word.eq(write.data)]
        is_known = self.remembers(self.address) & ~(write.enable & (write.address == self.address))
        m.d.comb += self.data.eq(past(m, Mux(is_known, self.word, self._noise), self.latency))
        return m
