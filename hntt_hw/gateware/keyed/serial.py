"""This module computes SipHash-2-4 with the least hardware, for hashes that are seldom needed."""

from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, taps
from .siphash import INITIAL, State, add_and_mix, load_or_keep, rotations

#: A word takes two rounds, and half a round takes two clocks.
CLOCKS_A_WORD = 8
_FINISHING_CLOCKS = 16


class SerialHasher(wiring.Component):
    """Hashes one part of a message at a time, in a single state register and with hardware for half a round.

    ::

        clock        -2   -1   0    1    2    3    4    5    6    7    8
        loads_next  /‾‾‾‾\\_________________________________________________
        start       __________/‾‾‾‾\\_______________________________________
        state             load add  mix  add  mix  add  mix  add  mix  add …    the fourth mix ends word 0

    Parameters:
        words: The number of 64-bit words that it absorbs.
        finishes: If false, it hashes a message's first words, starting from the key. The result is the state from
            which the hash goes on. If true, it starts from such a state and finishes the hash, so the last word must
            hold the length.

    Ports:
        loads_next (in): High on the clock before each clock on which the state is loaded.
        start (in): A pulse on the clock after the last such load.
        key or midstate (in): What is loaded. The port is `midstate` if the hasher `finishes`.
        message (in): Word 0 is read by the load too. Each word must be steady until it has been absorbed.
        done (out): A pulse when `state` is the result. It stays so until the next load.
        state (out): SipHash's four words. The tag of a finished hash is their XOR.

    `done` comes `latency` clocks after `start`, and the next load may be on that same clock.
    """

    def __init__(self, *, words: int, finishes: bool) -> None:
        self._finishes = finishes
        self.latency = CLOCKS_A_WORD * words + (_FINISHING_CLOCKS if finishes else 0)
        members = {
            "loads_next": In(1),
            "start": In(1),
            "message": In(data.ArrayLayout(unsigned(64), words)),
            "done": Out(1),
            "state": Out(State),
        }
        super().__init__(members | ({"midstate": In(State)} if finishes else {"key": In(128)}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        words = list(self.message)
        age = taps(m, self.start, self.latency, "age", reset=True)
        goes_on = Signal()  # the hash is under way, and this is neither its first clock nor its last
        m.d.sync += goes_on.eq((goes_on | self.start) & ~age[self.latency - 2])

        # These three reach hundreds of flip-flops, so each comes straight from a register.
        loads = register(m, self.loads_next, "loads")
        moves = Signal()
        second_half = Signal()
        m.d.sync += moves.eq(self.loads_next | ((goes_on | self.start) & ~moves))
        with m.If(moves):
            m.d.sync += second_half.eq(~second_half & ~loads)

        # Each word goes into v3 before its two rounds, and into v0 after them.
        ends_word = [age[CLOCKS_A_WORD * (n + 1) - 1] for n in range(len(words))]

        def whichever_is_due(clocks: list[Value]) -> Value:
            return reduce(or_, (Mux(now, word, 0) for now, word in zip(clocks, words, strict=True)))

        into_v0 = whichever_is_due(ends_word)
        into_v2 = Mux(ends_word[-1], 0xFF, Const(0, 64)) if self._finishes else Const(0, 64)
        into_v3 = whichever_is_due([loads, *ends_word[:-1]])
        mixed_in = [into_v0, into_v2, into_v3]

        v = Signal(State, reset_less=True)
        rotated = [Mux(second_half, b, a) for a, b in zip(rotations(v, 0), rotations(v, 1), strict=True)]
        result = add_and_mix(m, v, rotated, "half", clocks=2)
        if self._finishes:
            following = load_or_keep(m, result, loads, self.midstate.as_value(), mixed_in)
        else:
            following = load_or_keep(m, result, loads, Cat(self.key, self.key), mixed_in, INITIAL)
        with m.If(moves):
            m.d.sync += v.eq(following)
        m.d.comb += [self.state.eq(v), self.done.eq(age[self.latency])]
        return m
