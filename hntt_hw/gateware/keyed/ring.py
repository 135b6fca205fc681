"""This module computes SipHash-2-4 in a ring of pipelined rounds, on a schedule that is fixed at build time.

A "job" is the hashing of one message, and a "lap" is one trip of a job round the ring.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_, xor

from amaranth.hdl import Cat, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay, register, taps
from .sideband import SidebandDelay
from .siphash import Lanes, State, add_and_mix, half_round, load_or_keep, rotations, settled


@dataclass(frozen=True)
class RingTiming:
    """Works out the size and the schedule of a `SipRing` that hashes `words` words every `interval` clocks.

    With `saves_registers`, the ring has no separate entry register if its timetable works without one.
    """

    words: int
    interval: int
    saves_registers: bool = False

    @property
    def rounds(self) -> int:
        """The number of SipHash rounds that one message takes."""
        return 2 * self.words + 4

    @property
    def units(self) -> int:
        """The number of rounds that are built in hardware."""
        return math.ceil(self.rounds / self.interval)

    @property
    def loops(self) -> bool:
        """Whether a job goes round more than once. If not, the ring is a straight pipeline."""
        return self.units < self.rounds

    @property
    def is_compact(self) -> bool:
        """Whether the ring is one round whose second half writes straight into the entry register.

        The jobs must still never meet, and no new job may enter on the clock on which another's tag passes there.
        Longer rings keep their separate entry, because without it their wiring is too crowded to route.
        """
        has_spare_lap = self.rounds < self.interval
        return self.saves_registers and has_spare_lap and self.interval % 2 == 1

    @property
    def lap(self) -> int:
        """The clocks that a job takes to go round the ring once, which is also its number of state registers."""
        if self.is_compact:
            return 2
        lap = 2 * self.units + 1
        while math.gcd(lap, self.interval) > 1:
            lap += 1
        return lap

    def loaded_at(self, round_: int) -> int:
        """Return the clock, counted from a job's start, that loads the registers in front of this round."""
        laps, unit = divmod(round_, self.units)
        return 1 + laps * self.lap + 2 * unit

    @property
    def latency(self) -> int:
        """The clocks from a job's start to its tag."""
        return self.loaded_at(self.rounds - 1) + 3


class _Inputs:
    """Says what goes into a ring's state between two rounds, for whichever job is there on each clock.

    Attributes:
        age: A shift register whose element t is high t clocks after a message's start.
        prefix_age: The same for a prefix. It is empty if the ring takes none.
        words: The message's words, which are delayed for as long as they are needed.
    """

    def __init__(
        self,
        timing: RingTiming,
        age: list[Value],
        words: list[SidebandDelay],
        prefix_age: list[Value],
        prefix: list[Value],
    ) -> None:
        self._timing = timing
        self._prefix = prefix
        self.age = age
        self.words = words
        self.prefix_age = prefix_age

    def _word(self, unit: int, rounds_after: int) -> Value | int:
        timing, due = self._timing, []
        for index in range(max(len(self.words), len(self._prefix))):
            if (round_ := 2 * index + rounds_after) % timing.units == unit:
                clock = timing.loaded_at(round_)
                if index < len(self.words):
                    due.append((self.age[clock], self.words[index].at(clock)))
                if index < len(self._prefix):
                    due.append((self.prefix_age[clock], self._prefix[index]))
        is_passed_by_prefix = bool(self._prefix) and unit <= 2 * len(self._prefix)
        if due and not timing.loops and not is_passed_by_prefix:  # no other job passes here
            _, word = due[0]
            return word
        return reduce(or_, (Mux(now, word, 0) for now, word in due)) if due else 0

    def into_v0(self, unit: int) -> Value | int:
        """Return the word that has had its two rounds when it reaches this unit, or 0."""
        return self._word(unit, 2)

    def into_v2(self, unit: int, clocks_later: int = 0) -> list[Value]:
        """Return the 0xFF that follows the last word, as a list that is empty if it never comes at this unit."""
        round_ = 2 * len(self.words)
        now = self.age[self._timing.loaded_at(round_) + clocks_later]
        return [now.replicate(8)] if round_ % self._timing.units == unit else []

    def into_v3(self, unit: int) -> Value | int:
        """Return the word whose two rounds begin at this unit, or 0."""
        return self._word(unit, 0)


class SipRing(wiring.Component):
    """Hashes one message every `interval` clocks with as few rounds of hardware as that allows.

    ::

        state ─▶ entry ─▶ round ─▶ … ─▶ round ─┬▶ tag      two registers a round
                   ▲───────────────────────────┘

    A message makes several laps. The length of a lap shares no factor with `interval`, so jobs that start
    a multiple of `interval` clocks apart never meet. The caller must keep to that spacing. With three
    rounds in the ring and an interval of 4, the entry takes these jobs, each with the number of its lap::

        clock   1   2   3   4   5   6   7   8   9   10  11  12  13  14  15  16
        entry   A0              B0          A1  C0          B1  D0      A2  C1

    Parameters:
        words: The number of 64-bit words in a message. The last one holds the length.
        interval: The clocks from one job to the next.
        prefix_words: The number of words in a prefix, or 0 if the ring is to hash none.
        message_delay: If not 0, the message comes out again this many clocks after its tag.
        valid_until: For a caller that fetches its words just in time, which saves the registers that delay them.
            Word n must be valid from `timing.loaded_at(2 * n)` clocks after the start, or earlier, until
            `valid_until[n]` clocks after it. By default, the whole message is read on the clock of `start`.
        saves_registers: As for `RingTiming`.

    Ports:
        state (in): The state that a job begins with. It is read one clock after the job's start.
        start, message (in): A pulse absorbs the message and finishes the hash.
        done, tag (out): The result. `tag` has one layer of logic after the registers.
        message_out, age (out): With `message_delay`, the message again. `age[t]` is high t clocks after a start.
        prefix_start, prefix (in): With `prefix_words`, a pulse absorbs the prefix, which must stay steady.
        prefix_due, prefix_done, prefix_state (out): The unfinished state comes with `prefix_done`, which is a clock
            after `prefix_due`.

    The tag comes `latency` clocks after the start.
    """

    def __init__(
        self,
        *,
        words: int,
        interval: int = 1,
        prefix_words: int = 0,
        message_delay: int = 0,
        valid_until: Sequence[int] | None = None,
        saves_registers: bool = False,
    ) -> None:
        self._prefix_words = prefix_words
        self._message_delay = message_delay
        self._valid_until = valid_until or [0] * words
        self.timing = RingTiming(words, interval, saves_registers)
        self.latency = self.timing.latency

        message = data.ArrayLayout(unsigned(64), words)
        members = {"state": In(State), "start": In(1), "message": In(message), "done": Out(1), "tag": Out(64)}
        if message_delay:
            members |= {"message_out": Out(message), "age": Out(self.latency + message_delay + 1)}
        if prefix_words:
            members |= {"prefix_start": In(1), "prefix": In(data.ArrayLayout(unsigned(64), prefix_words))}
            members |= {"prefix_due": Out(1), "prefix_done": Out(1), "prefix_state": Out(State)}
        super().__init__(members)

    def _inputs(self, m: Module) -> _Inputs:
        timing = self.timing
        age = taps(m, self.start, self.latency + self._message_delay, "job", reset=True)
        words = [
            SidebandDelay(m, word, age, timing.interval, f"word{n}", valid_until=self._valid_until[n])
            for n, word in enumerate(self.message)
        ]
        if not self._prefix_words:
            return _Inputs(timing, age, words, [], [])
        clocks = timing.loaded_at(2 * self._prefix_words) + 1
        prefix_age = taps(m, self.prefix_start, clocks, "prefix_job", reset=True)
        return _Inputs(timing, age, words, prefix_age, list(self.prefix))

    @staticmethod
    def _enters(m: Module, inputs: _Inputs) -> Value:
        """Return whether the entry takes a new job, and not one that has come round the ring."""
        return register(m, Cat(inputs.age[0], inputs.prefix_age[:1]).any(), "enters", reset=True)

    def _compact_ring(self, m: Module, inputs: _Inputs) -> tuple[list[Lanes], Value]:
        """Build one round in two registers. Return what `_ring` returns."""
        entry = Signal(State, reset_less=True)
        first_half = settled(add_and_mix(m, entry, rotations(entry, 0), "round0a"))
        halfway = State(register(m, first_half, "halfway"))
        back = add_and_mix(m, halfway, rotations(halfway, 1), "round0b")
        words = [Value.cast(word) for word in (inputs.into_v0(0), Cat(inputs.into_v2(0)), inputs.into_v3(0))]
        m.d.sync += entry.eq(load_or_keep(m, back, self._enters(m, inputs), self.state.as_value(), words))
        return [[[word] for word in entry]], reduce(xor, entry)

    def _ring(self, m: Module, inputs: _Inputs) -> tuple[list[Lanes], Value]:
        """Build the entry register and the rounds. Return the state in front of each round, and the tag."""
        timing, units = self.timing, self.timing.units
        entry = Signal(State, reset_less=True)
        before: list[Lanes] = []
        after: list[Lanes] = []
        v: Lanes = [[word] for word in entry]
        for unit in range(units):
            if unit:
                word = inputs.into_v0(unit)
                absorbed = [] if isinstance(word, int) else [register(m, word, f"round{unit}_word")]
                v = [v[0] + absorbed, v[1], v[2] + inputs.into_v2(unit, clocks_later=1), v[3]]
            before.append(v)
            v = half_round(m, v, 0, f"round{unit}a")
            v = half_round(m, v, 1, f"round{unit}b", inputs.into_v3(unit + 1) if unit + 1 < units else 0)
            after.append(v)

        arriving = self.state.as_value()
        if timing.loops:
            back = delay(m, settled(v), timing.lap - 2 * units - 1, "lap")
            arriving = Mux(self._enters(m, inputs), arriving, back)
        mixed: Sequence[Value | int] = inputs.into_v0(0), 0, Cat(inputs.into_v2(0)), inputs.into_v3(0)
        m.d.sync += [entry[n].eq(arriving.word_select(n, 64) ^ word) for n, word in enumerate(mixed)]

        # The last sum is in both v0 and v3, and cancels.
        _, v1, (v2,), (v3, _) = after[(timing.rounds - 1) % units]
        return before, v1[0] ^ v1[1] ^ v2 ^ v3

    def elaborate(self, platform: object) -> Module:
        m = Module()
        inputs = self._inputs(m)
        before, tag = self._compact_ring(m, inputs) if self.timing.is_compact else self._ring(m, inputs)
        m.d.comb += [self.done.eq(inputs.age[self.latency]), self.tag.eq(tag)]
        if self._message_delay:
            late_words = Cat(
                word.finally_at(self.latency + self._message_delay, platform) for word in inputs.words
            )
            m.d.comb += [self.age.eq(Cat(inputs.age)), self.message_out.eq(late_words)]
        if self._prefix_words:
            m.d.comb += [
                self.prefix_due.eq(inputs.prefix_age[-2]),
                self.prefix_done.eq(inputs.prefix_age[-1]),
                self.prefix_state.eq(settled(before[2 * self._prefix_words % self.timing.units])),
            ]
        return m
