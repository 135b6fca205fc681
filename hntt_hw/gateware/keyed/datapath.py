"""What the keyed embedder and verifier have in common, which is nearly everything."""

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.options import DEPTHS, INTERVALS
from ...support.errors import require_choice
from ..logic import delay, register, select, table, taps
from ..paper.remainder import Remainder, remainder_latency
from ..paper.transform import Transform
from ..primitives import luts
from ..shapes import flow, samples, trits
from . import header
from .sideband import SidebandDelay
from .ring import SipRing

#: Where a block lies, counted in blocks of its own plane.
POSITION = {"column": 14, "row": 14, "plane": 2}
Position = data.StructLayout(POSITION)


def slots(m: Module, interval: int) -> Value:
    """High once every `interval` clocks: the moments at which a `KeyedDatapath` may be given work."""
    if interval == 1:
        return Const(1)
    phase = Signal(interval, init=1, name="slot_phase")
    m.d.sync += phase.eq(phase.rotate_left(1))
    return phase[0]


class KeyedDatapath(wiring.Component):
    """Splits a block, hashes it, and both marks and checks it. Synthesis drops the half that goes unused.

    ::

        pixels ─ split ─ divisible ─ SipHash ─ tag ─ watermark ─ T ─ residue ─┬─ + divisible ─ marked
                   └──── remainder ───────────────────────────────────────────┴─ ≠ ─────────── tampered

    Blocks must come a multiple of `interval` clocks apart. `image_id` is read one clock after a block, and
    `ring.state`, which the owner drives, `ring_delay` + 1 clocks after. `cargo` passes through untouched.
    """

    def __init__(self, *, depth: int, interval: int, cargo: int = 0, hashes_header: bool = False) -> None:
        require_choice("depth", depth, DEPTHS)
        require_choice("interval", interval, INTERVALS)
        self._depth, self._interval = depth, interval
        self._stored = 8 if depth == 8 else 16  # bits of a sample in the message
        self._transform = Transform(pipeline="lean")
        self._linger = 1 + self._transform.latency
        self.ring = SipRing(
            words=self._stored // 4 + 1,
            interval=interval,
            prefix_words=header.WORDS if hashes_header else 0,
            linger=self._linger,
        )
        self.ring_delay = remainder_latency(depth)
        self.latency = self.ring_delay + self.ring.latency + self._linger + 1
        given = {"position": Position, "cargo": cargo}
        super().__init__(
            {
                "image_id": In(96),
                "i": In(flow(pixels=samples(depth), **given)),
                "o": Out(flow(marked=samples(depth), tampered=1, remainder=trits(), **given)),
            }
        )

    def _id_trit(self, m: Module, position: data.View) -> Value:
        """The trit of the image ID for the block at `position`, three clocks later."""
        triples = [self.image_id.word_select(n, 3) for n in range(32)]
        fours = [register(m, select(position.row[:3], triples[n::4]), f"id_bits{n}") for n in range(4)]
        place = register(m, position.column[:3], "id_place")
        bits, second = register(m, select(place[1:], fours), "id_bits"), register(m, place[0], "id_second")
        return register(
            m, table(lambda v, second: v // 3 if second else v % 3, bits, second, width=2), "id_trit"
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.siphash = ring = self.ring

        # White has the remainder 3, so the subtraction gives min(x − x mod 3, M − 3) by itself.
        position = taps(m, self.i.p.position, self.ring_delay, "position")
        pixels = delay(m, self.i.p.pixels, self.ring_delay, "pixels")
        rests = Signal(trits())
        divisible = Signal(samples(self._stored))
        for n in range(16):
            m.submodules[f"split{n}"] = split = Remainder(self._depth)
            m.d.comb += [
                split.sample.eq(self.i.p.pixels[n]),
                rests[n].eq(split.remainder),
                divisible[n].eq((pixels[n] - rests[n])[: self._depth]),
            ]

        at = position[-1]
        length = 8 * header.WORDS + 2 * self._stored + 7
        last_word = Cat(
            at.column, Const(0, 10), at.row, Const(0, 10), at.plane, Const(0, 6), Const(length, 8)
        )
        m.d.comb += [
            ring.start.eq(delay(m, self.i.valid, self.ring_delay, "valid", reset=True)),
            ring.message.eq(Cat(divisible, last_word)),
        ]

        def carried(value: Value, since: int, until: int, name: str) -> Value:
            """From one age of the ring's job to another."""
            return SidebandDelay(m, value, ring.age[since:], self._interval, name).finally_at(
                until - since, platform
            )

        end = ring.latency + self._linger
        id_trit = carried(self._id_trit(m, position[1]), 4 - self.ring_delay, ring.latency, "id_trit")
        rests = carried(rests.as_value(), 0, end, "rests")
        cargo = (
            carried(delay(m, self.i.p.cargo, self.ring_delay, "cargo"), 0, end, "cargo")
            if len(self.i.p.cargo)
            else Cat()
        )

        nibbles = (ring.tag.word_select(n, 4) for n in range(1, 16))
        digits = (
            luts(m, f"digit{n}", lambda v: v % 3, nibble, width=2) for n, nibble in enumerate(nibbles, 1)
        )
        watermark = Cat(id_trit, digits)
        m.submodules.transform = self._transform
        m.d.comb += self._transform.i.p.trits.eq(register(m, watermark, "watermark"))
        residue = self._transform.o.p.trits

        divisible = data.View(samples(self._stored), ring.message_out.as_value()[:-64])
        marked = Cat((divisible[n] + residue[n])[: self._depth] for n in range(16))
        last_word = ring.message_out[-1]
        m.d.comb += [
            self.o.valid.eq(register(m, ring.age[end], "done", reset=True)),
            self.o.p.marked.eq(register(m, marked, "marked")),
            self.o.p.tampered.eq(register(m, rests != residue.as_value(), "tampered")),
            self.o.p.remainder.eq(register(m, rests, "found")),
            self.o.p.position.eq(
                register(m, Cat(last_word[:14], last_word[24:38], last_word[48:50]), "place")
            ),
            self.o.p.cargo.eq(register(m, cargo, "cargo_out")),
        ]
        return m
