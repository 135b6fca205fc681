"""The pad of the stream layout: one hash for every 64 samples."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.repair.layout import CONTINUING, OPENING, pad_word
from ..keyed.siphash import ROTATIONS, State
from ..logic import register, select, taps, wire

#: Enough to number the words of the largest frame.
_NUMBER_BITS = 25


class PadHasher(wiring.Component):
    """Hashes in place, with half a round of hardware, as `HeaderHasher` does.

    A pulse on `restart` takes `midstate` and `opens` for a new frame, whose words count from 0. A pulse on `start`,
    on any later clock, begins the next word, which is on `o` after `latency` clocks. Starts must be `interval` apart::

        clock    0    1    2    3    4    …    9    10   …    25   26
        state         load add  mix  add       mix  add       mix         the fourth mix ends the absorbing
    """

    latency, interval = 26, 25

    def __init__(self) -> None:
        members = {"restart": In(1), "midstate": In(State), "opens": In(1), "start": In(1)}
        super().__init__(members | {"o": Out(stream.Signature(64, always_ready=True))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        age = taps(m, self.start, self.latency, "age", reset=True)
        midstate, v = (Signal(State, name=name, reset_less=True) for name in ("kept", "v"))
        number = Signal(_NUMBER_BITS, reset_less=True)
        opens = Signal(reset_less=True)
        with m.If(self.restart):
            m.d.sync += [midstate.eq(self.midstate), number.eq(0), opens.eq(self.opens)]
        with m.Elif(age[1]):
            m.d.sync += number.eq(number + 1)
        word = wire(
            m, Mux(opens, *(Const(pad_word(use, 0), 64) for use in (OPENING, CONTINUING))) | number, "word"
        )
        taken = Signal(64, reset_less=True)
        with m.If(age[1]):
            m.d.sync += taken.eq(word)

        # These reach hundreds of flip-flops, so each comes straight from a register.
        def on(clocks: range, name: str) -> Signal:
            return register(m, Cat(age[clock - 1] for clock in clocks).any(), name)

        loads, moves, second = (
            on(range(1, 2), "loads"),
            on(range(1, 26, 2), "moves"),
            on(range(5, 26, 4), "second"),
        )
        absorbed = register(m, Mux(age[8], Cat(taken, Const(0xFF, 8)), 0), "absorbed")
        sums = [register(m, (v[n] + v[n + 1])[:64], f"sum{n}") for n in (0, 2)]
        v1, v3 = (
            select(second, (v[n].rotate_left(bits[k]) for bits in ROTATIONS)) ^ sums[k]
            for k, n in enumerate((1, 3))
        )
        mixed = Cat(sums[1] ^ absorbed[:64], v1, sums[0].rotate_left(32) ^ absorbed[64:], v3)
        with m.If(moves):
            m.d.sync += v.eq(Mux(loads, midstate.as_value() ^ Cat(Const(0, 192), word), mixed))
        m.d.comb += [self.o.payload.eq(v[0] ^ v[1] ^ v[2] ^ v[3]), self.o.valid.eq(age[self.latency])]
        return m
