"""SipHash-2-4 as a ring of pipelined rounds, with a schedule fixed at build time."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay, register, taps, wire

State = data.ArrayLayout(unsigned(64), 4)

#: The state before the key is mixed in.
INITIAL = [int.from_bytes(b"somepseudorandomlygeneratedbytes"[n : n + 8], "big") for n in range(0, 32, 8)]


def _half_round(m: Module, v: Sequence[Value], left: int, right: int, name: str) -> list[Value]:
    """Both halves of a round have this form, if each ends by exchanging v0 and v2."""
    a = wire(m, (v[0] + v[1])[:64], f"{name}_sum0")
    b = wire(m, (v[2] + v[3])[:64], f"{name}_sum1")
    return [b, v[1].rotate_left(left) ^ a, a.rotate_left(32), v[3].rotate_left(right) ^ b]


class SipRing(wiring.Component):
    """Hashes one message every `interval` clocks with as few rounds of hardware as that allows.

    ::

        state ─▶ entry ─▶ round ─▶ … ─▶ round ─┬▶ tag      two registers a round
                   ▲───────────────────────────┘

    A message makes several laps. The length of a lap shares no factor with `interval`, so jobs that start
    a multiple of `interval` clocks apart never meet. The caller must keep to that spacing.

    There are two kinds of job, and both read `state` one clock after they start:

    - `start` absorbs the `words` of `message`, of which the last holds the length, and finishes the hash.
      `tag` comes `latency` clocks later with `done` and `cargo_at_tag`. `message_out` and `cargo_out`
      come `linger` clocks after that.
    - `prefix_start` absorbs `prefix`, which must stay steady, and gives the unfinished `prefix_state`
      with `prefix_done`. A ring with no `words` has one round and takes one such job at a time.
    """

    def __init__(
        self, *, words: int = 0, interval: int = 1, prefix_words: int = 0, cargo: int = 0, linger: int = 0
    ) -> None:
        self._words, self._prefix_words, self._interval, self._linger = words, prefix_words, interval, linger
        self._rounds = 2 * words + 4 if words else 2 * prefix_words + 1
        self._units = math.ceil(self._rounds / interval) if words else 1
        self._lap = 2 * self._units + 1
        while math.gcd(self._lap, interval) > 1:
            self._lap += 1
        self.latency = self._loaded_at(self._rounds - 1) + 4

        members = {"state": In(State)}
        if words:
            message = data.ArrayLayout(unsigned(64), words)
            members |= {"start": In(1), "message": In(message), "cargo": In(cargo)}
            members |= {"done": Out(1), "tag": Out(64), "cargo_at_tag": Out(cargo)}
            members |= {"message_out": Out(message), "cargo_out": Out(cargo)}
        if prefix_words:
            members |= {"prefix_start": In(1), "prefix": In(data.ArrayLayout(unsigned(64), prefix_words))}
            members |= {"prefix_done": Out(1), "prefix_state": Out(State)}
        super().__init__(members)

    def _loaded_at(self, round_: int) -> int:
        """The clock, counted from a job's start, that loads the register in front of this round."""
        laps, unit = divmod(round_, self._units)
        return 1 + laps * self._lap + 2 * unit

    def _carry_message(self, m: Module, age: Sequence[Value]) -> list[Value]:
        """Element t is the message and cargo of the job that started t clocks ago.

        Jobs are `interval` apart, so one register with an enable stands in for that many clocks of delay.
        """
        held = [Cat(self.message, self.cargo)]
        for clock in range(0, len(age) - 1, self._interval):
            hold = Signal(len(held[0]), name=f"message_d{clock + 1}", reset_less=True)
            with m.If(age[clock] if self._interval > 1 else 1):
                m.d.sync += hold.eq(held[clock])
            held += [hold] * self._interval
        return held

    def elaborate(self, platform: object) -> Module:
        m = Module()
        units = self._units
        offers: list[list[Value]] = [[] for _ in range(units)]
        entering = []

        def offer(age: Sequence[Value], index: int, word: Value) -> None:
            offers[2 * index % units].append(Mux(age[self._loaded_at(2 * index) - 1], word, 0))

        if self._words:
            age = taps(m, self.start, self.latency + self._linger, "job", reset=True)
            held = self._carry_message(m, age)
            for index in range(self._words):
                offer(age, index, held[self._loaded_at(2 * index) - 1].word_select(index, 64))
            entering.append(age[1])
        if self._prefix_words:
            last = 2 * self._prefix_words
            prefix_age = taps(m, self.prefix_start, self._loaded_at(last) + 1, "prefix_job", reset=True)
            for index in range(self._prefix_words):
                offer(prefix_age, index, self.prefix[index])
            entering.append(prefix_age[1])

        # A word goes into v3 before its two rounds, and into v0 after them.
        mix: list[list[Value]] = [[Const(0)] * 4 for _ in range(units)]
        for unit, terms in enumerate(offers):
            if terms:
                word = mix[unit][3] = register(m, reduce(or_, terms), f"word{unit}", reset=True)
                clocks = self._loaded_at(unit + 2) - self._loaded_at(unit)
                mix[(unit + 2) % units][0] = delay(m, word, clocks, f"word{unit}", reset=True)
        if self._words:
            mix[2 * self._words % units][2] = age[self._loaded_at(2 * self._words)].replicate(8)

        # stages[u] is the register in front of round unit u; one more closes the last unit.
        stages = [Signal(State, name=f"round{unit}", reset_less=True) for unit in range(units + 1)]
        v = list(self.state)
        if units < self._rounds:
            back = delay(m, stages[-1], self._lap - 2 * units - 1, "lap")
            enters = wire(m, Cat(entering).any(), "enters")
            v = [Mux(enters, new, old) for new, old in zip(v, back, strict=True)]
        for unit in range(units):
            m.d.sync += stages[unit].eq(Cat(lane ^ extra for lane, extra in zip(v, mix[unit], strict=True)))
            middle = Signal(State, name=f"round{unit}_middle", reset_less=True)
            m.d.sync += middle.eq(Cat(_half_round(m, stages[unit], 13, 16, f"round{unit}a")))
            v = _half_round(m, middle, 17, 21, f"round{unit}b")
        m.d.sync += stages[-1].eq(Cat(v))

        if self._words:
            v0, v1, v2, v3 = stages[(self._rounds - 1) % units + 1]
            m.d.comb += [
                self.done.eq(age[self.latency]),
                self.tag.eq(register(m, v0 ^ v1 ^ v2 ^ v3, "tag_q")),
                self.cargo_at_tag.eq(held[self.latency][64 * self._words :]),
                Cat(self.message_out, self.cargo_out).eq(held[self.latency + self._linger]),
            ]
        if self._prefix_words:
            m.d.comb += [self.prefix_done.eq(prefix_age[-1]), self.prefix_state.eq(stages[last % units])]
        return m
