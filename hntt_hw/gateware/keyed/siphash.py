"""SipHash-2-4 as a ring of pipelined rounds, with a schedule fixed at build time."""

import math
from collections.abc import Sequence
from functools import reduce
from operator import or_, xor

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay, register, taps
from ..primitives import add_xors
from .sideband import SidebandDelay

State = data.ArrayLayout(unsigned(64), 4)

#: The state before the key is mixed in.
INITIAL = [int.from_bytes(b"somepseudorandomlygeneratedbytes"[n : n + 8], "big") for n in range(0, 32, 8)]
#: How far v1 and v3 turn, in each half of a round.
ROTATIONS = ((13, 16), (17, 21))

#: v0 to v3, each as terms whose XOR has not been taken yet.
Lanes = list[list[Value]]


def keyed_state(key: Value) -> Value:
    """The state that a hash starts from."""
    return Cat(Const(word, 64) for word in INITIAL) ^ Cat(key, key)


def settled(v: Lanes) -> Value:
    """The state as 256 plain bits."""
    return Cat(reduce(xor, terms) for terms in v)


def half_round(m: Module, v: Lanes, half: int, name: str, word: Value | int = 0) -> Lanes:
    """Half a round, one clock later, with `word` mixed into the new v3.

    Both halves have this form, if each ends by exchanging v0 and v2. The XORs that follow the additions
    are left to the next half, so the slowest path is a bare carry chain between two registers.
    """
    sums = [register(m, add_xors(m, v[n], v[n + 1], f"{name}_add{n}"), f"{name}_sum{n}") for n in (0, 2)]
    v1, v3 = (reduce(xor, v[n]).rotate_left(bits) for n, bits in zip((1, 3), ROTATIONS[half], strict=True))
    v1, v3 = (
        register(m, v1, f"{name}_v1"),
        register(m, v3 if isinstance(word, int) else v3 ^ word, f"{name}_v3"),
    )
    return [[sums[1]], [v1, sums[0]], [sums[0].rotate_left(32)], [v3, sums[1]]]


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

    There are two kinds of job, and both read `state` one clock after they start:

    - `start` absorbs the `words` of `message`, of which the last holds the length, and finishes the hash.
      `tag` comes `latency` clocks later, with `done`; it has one layer of logic after the registers.
      `message_out` comes `linger` clocks after that. `age[t]` is high t clocks after a start.
    - `prefix_start` absorbs `prefix`, which must stay steady, and gives the unfinished `prefix_state`
      with `prefix_done`, a clock after `prefix_due`.
    """

    def __init__(self, *, words: int, interval: int = 1, prefix_words: int = 0, linger: int = 0) -> None:
        self._words, self._prefix_words, self._interval, self._linger = words, prefix_words, interval, linger
        self._rounds = 2 * words + 4
        self._units = math.ceil(self._rounds / interval)
        self._lap = 2 * self._units + 1
        while math.gcd(self._lap, interval) > 1:
            self._lap += 1
        self.latency = self._loaded_at(self._rounds - 1) + 3

        message = data.ArrayLayout(unsigned(64), words)
        members = {"state": In(State), "start": In(1), "message": In(message), "done": Out(1), "tag": Out(64)}
        members |= {"message_out": Out(message), "age": Out(self.latency + linger + 1)}
        if prefix_words:
            members |= {"prefix_start": In(1), "prefix": In(data.ArrayLayout(unsigned(64), prefix_words))}
            members |= {"prefix_due": Out(1), "prefix_done": Out(1), "prefix_state": Out(State)}
        super().__init__(members)

    def _loaded_at(self, round_: int) -> int:
        """The clock, counted from a job's start, that loads the registers in front of this round."""
        laps, unit = divmod(round_, self._units)
        return 1 + laps * self._lap + 2 * unit

    def elaborate(self, platform: object) -> Module:
        m = Module()
        units, loops = self._units, self._units < self._rounds
        age = taps(m, self.start, self.latency + self._linger, "job", reset=True)
        carriers = [SidebandDelay(m, word, age, self._interval, f"word{n}") for n, word in enumerate(self.message)]
        entering = [age[0]]
        if self._prefix_words:
            last = 2 * self._prefix_words
            prefix_age = taps(m, self.prefix_start, self._loaded_at(last) + 1, "prefix_job", reset=True)
            entering.append(prefix_age[0])

        def words_for(unit: int, rounds_after: int) -> Value | int:
            """Whichever word is due at `unit`. Each goes into v3 before its two rounds, and into v0 after."""
            due = []
            for index in range(max(self._words, self._prefix_words)):
                if (round_ := 2 * index + rounds_after) % units == unit:
                    clock = self._loaded_at(round_)
                    if index < self._words:
                        due.append((age[clock], carriers[index].at(clock)))
                    if index < self._prefix_words:
                        due.append((prefix_age[clock], self.prefix[index]))
            if due and not loops and not (self._prefix_words and unit <= last):  # no other job passes here
                return due[0][1]
            return reduce(or_, (Mux(now, word, 0) for now, word in due)) if due else 0

        def finishing(unit: int, later: int) -> list[Value]:
            """The 0xFF that goes into v2 after the last word."""
            now = age[self._loaded_at(2 * self._words) + later]
            return [now.replicate(8)] if 2 * self._words % units == unit else []

        entry = Signal(State, reset_less=True)
        before: list[Lanes] = []  # each unit's input
        after: list[Lanes] = []
        v: Lanes = [[lane] for lane in entry]
        for unit in range(units):
            if unit:
                word = words_for(unit, 2)
                absorbed = [] if isinstance(word, int) else [register(m, word, f"round{unit}_word")]
                v = [v[0] + absorbed, v[1], v[2] + finishing(unit, 1), v[3]]
            before.append(v)
            v = half_round(m, v, 0, f"round{unit}a")
            v = half_round(m, v, 1, f"round{unit}b", words_for(unit + 1, 0) if unit + 1 < units else 0)
            after.append(v)

        arriving = self.state.as_value()
        if loops:
            back = delay(m, settled(v), self._lap - 2 * units - 1, "lap")
            arriving = Mux(register(m, Cat(entering).any(), "enters", reset=True), arriving, back)
        mixed: Sequence[Value | int] = words_for(0, 2), 0, Cat(finishing(0, 0)), words_for(0, 0)
        m.d.sync += [entry[n].eq(arriving.word_select(n, 64) ^ word) for n, word in enumerate(mixed)]

        # The last sum is in both v0 and v3, and cancels.
        _, v1, (v2,), (v3, _) = after[(self._rounds - 1) % units]
        m.d.comb += [
            self.age.eq(Cat(age)),
            self.done.eq(age[self.latency]),
            self.tag.eq(v1[0] ^ v1[1] ^ v2 ^ v3),
            self.message_out.eq(
                Cat(word.finally_at(self.latency + self._linger, platform) for word in carriers)
            ),
        ]
        if self._prefix_words:
            m.d.comb += [
                self.prefix_due.eq(prefix_age[-2]),
                self.prefix_done.eq(prefix_age[-1]),
                self.prefix_state.eq(settled(before[last % units])),
            ]
        return m
