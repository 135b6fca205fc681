"""The part of the hashed message that every block of a frame shares."""

from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.options import KEYED_VERSION
from ..logic import register, select, taps
from .siphash import ROTATIONS, State, keyed_state

WORDS = 3
Words = data.ArrayLayout(unsigned(64), WORDS)

#: `image_id` is the stream ID in its low 64 bits and the frame number above. `colour` is an
#: `options.Colour`; `subsampling` has log2 of the chroma step across in its low nibble, and down in its high.
FIELDS = {"key": 128, "image_id": 96, "width": 16, "height": 16, "colour": 2, "subsampling": 8}


def words(
    depth: int, *, image_id: Value, width: Value, height: Value, colour: Value, subsampling: Value
) -> Value:
    """The header's 24 bytes."""
    layout = Cat(Const(KEYED_VERSION, 8), Const(depth, 8), colour, Const(0, 6), subsampling)
    return Cat(layout, width, Const(0, 16), height, Const(0, 16), image_id)


class HeaderHasher(wiring.Component):
    """Absorbs a header in place, with half a round of hardware, for a core whose ring has no clock to spare.

    On the clock after each with `idles`, `state` takes `key`. Pulse `start` on the first clock that it does not.
    `header` must then stay steady, and `state` is the result from `done`, `latency` clocks later.
    A half round takes two clocks, one to add and one to mix::

        clock    0    1    2    3    4    5    6    7    8    9    10
        state         word add  mix  add  mix  add  mix  add  mix  add …    the last mix takes the next word
    """

    latency = 2 + 8 * WORDS

    def __init__(self) -> None:
        members = {"idles": In(1), "start": In(1), "key": In(128), "header": In(Words)}
        super().__init__(members | {"done": Out(1), "state": Out(State)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        age = taps(m, self.start, self.latency, "age", reset=True)
        v = Signal(State, reset_less=True)

        def before(clocks: range) -> Value:
            return Cat(age[clock - 1] for clock in clocks).any()

        # `word` is for v3 on one clock in eight. It goes into v0 eight clocks later, as `absorbed`.
        def word_on(first: int, name: str) -> Value:
            due = (Mux(age[first + 8 * n - 1], word, 0) for n, word in enumerate(self.header))
            return register(m, reduce(or_, due), name)

        word, absorbed = word_on(1, "word"), word_on(9, "absorbed")
        # These reach hundreds of flip-flops, so each comes straight from a register.
        idle = register(m, self.idles, "idle")
        second = register(m, before(range(5, self.latency, 4)), "second")
        mixes_next = register(m, before(range(2, self.latency - 1, 2)), "mixes_next", reset=True)
        moves = register(m, self.idles | mixes_next, "moves")
        v3_moves = register(m, self.idles | mixes_next | self.start, "v3_moves")
        sums = [register(m, (v[n] + v[n + 1])[:64], f"sum{n}") for n in (0, 2)]
        v1, v3 = (
            select(second, (v[n].rotate_left(bits[k]) for bits in ROTATIONS)) ^ sums[k]
            for k, n in enumerate((1, 3))
        )
        mixed = Cat(sums[1] ^ absorbed, v1, sums[0].rotate_left(32), Mux(age[1], v[3], v3) ^ word)
        following = Mux(idle, keyed_state(self.key), mixed)
        with m.If(moves):
            m.d.sync += v.as_value()[:192].eq(following[:192])
        with m.If(v3_moves):
            m.d.sync += v[3].eq(following[192:])
        m.d.comb += [self.state.eq(v), self.done.eq(age[-1])]
        return m
