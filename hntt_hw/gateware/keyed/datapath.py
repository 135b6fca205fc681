"""The keyed embedder and verifier for blocks share this datapath, which is nearly all of their logic."""

from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.options import DEPTHS, INTERVALS
from ...support.errors import require_choice
from ..logic import delay, register, taps
from ..paper.remainder import Remainder, remainder_latency
from ..paper.transform import Transform
from ..shapes import flow, samples, trits
from . import header
from .message import Position, id_row_of, id_trit_of, last_word, message_words, sample_bits, watermark_of
from .ring import SipRing
from .sideband import SidebandDelay


def slots(m: Module, interval: int) -> Value:
    """Return a signal that is high once every `interval` clocks, when a `KeyedDatapath` may be given work."""
    if interval == 1:
        return Const(1)
    phase = Signal(interval, init=1, name="slot_phase")
    m.d.sync += phase.eq(phase.rotate_left(1))
    return phase[0]


class KeyedDatapath(wiring.Component):
    """Hashes a block, and both marks it and checks it. Synthesis drops whichever result is unused.

    ::

        pixels ─ split ─ divisible ─ SipHash ─ tag ─ watermark ─ T ─ residue ─┬─ + divisible ─ marked
                   └──── remainder ───────────────────────────────────────────┴─ ≠ ─────────── tampered

    Parameters:
        depth: The number of bits in a sample.
        interval: Blocks must come a multiple of this many clocks apart.
        hashes_header: Whether the ring can also hash the frame's header, as its prefix.

    Ports:
        image_id (in): The image ID, which is read one clock after a block.
        i (in): The block's `pixels` and `position`, without back-pressure.
        o (out): The `marked` block, whether it is `tampered`, each sample's `remainder`, and the `position`.

    The parent must also drive `ring.state`, which is read `ring_delay` + 1 clocks after a block. The results
    come `latency` clocks after their block.
    """

    def __init__(self, *, depth: int, interval: int, hashes_header: bool = False) -> None:
        require_choice("depth", depth, DEPTHS)
        require_choice("interval", interval, INTERVALS)
        self._depth = depth
        self._interval = interval
        self._stored = sample_bits(depth)
        self._transform = Transform(pipeline="lean")
        self._message_delay = 1 + self._transform.latency
        self.ring = SipRing(
            words=message_words(depth),
            interval=interval,
            prefix_words=header.WORDS if hashes_header else 0,
            message_delay=self._message_delay,
        )
        self.ring_delay = remainder_latency(depth)
        self.latency = self.ring_delay + self.ring.latency + self._message_delay + 1
        super().__init__(
            {
                "image_id": In(96),
                "i": In(flow(pixels=samples(depth), position=Position)),
                "o": Out(flow(marked=samples(depth), tampered=1, remainder=trits(), position=Position)),
            }
        )

    def _id_trit(self, m: Module, position: data.View) -> Value:
        """Return the trit of the image ID that the block at `position` carries, three clocks later."""
        return id_trit_of(
            m, id_row_of(m, self.image_id, position.row), register(m, position.column[:3], "id_place")
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.siphash = ring = self.ring

        # White has the remainder 3, so the subtraction gives min(x − x mod 3, M − 3) by itself.
        position = taps(m, self.i.p.position, self.ring_delay, "position")
        pixels = delay(m, self.i.p.pixels, self.ring_delay, "pixels")
        remainders = Signal(trits())
        divisible = Signal(samples(self._stored))
        for n in range(16):
            m.submodules[f"split{n}"] = split = Remainder(self._depth)
            m.d.comb += [
                split.sample.eq(self.i.p.pixels[n]),
                remainders[n].eq(split.remainder),
                divisible[n].eq((pixels[n] - remainders[n])[: self._depth]),
            ]

        m.d.comb += [
            ring.start.eq(delay(m, self.i.valid, self.ring_delay, "valid", reset=True)),
            ring.message.eq(Cat(divisible, last_word(self._depth, position[-1]))),
        ]

        def carried(value: Value, since: int, until: int, name: str) -> Value:
            """Delay `value` from `since` clocks after the start of its hash to `until` clocks after."""
            return SidebandDelay(m, value, ring.age[since:], self._interval, name).finally_at(
                until - since, platform
            )

        end = ring.latency + self._message_delay
        id_trit = carried(self._id_trit(m, position[1]), 4 - self.ring_delay, ring.latency, "id_trit")
        remainders = carried(remainders.as_value(), 0, end, "remainders")

        watermark = watermark_of(m, id_trit, ring.tag)
        m.submodules.transform = self._transform
        m.d.comb += self._transform.i.p.trits.eq(register(m, watermark, "watermark"))
        residue = self._transform.o.p.trits

        divisible = data.View(samples(self._stored), ring.message_out.as_value()[:-64])
        marked = Cat((divisible[n] + residue[n])[: self._depth] for n in range(16))
        place = ring.message_out[-1]
        m.d.comb += [
            self.o.valid.eq(register(m, ring.age[end], "done", reset=True)),
            self.o.p.marked.eq(register(m, marked, "marked")),
            self.o.p.tampered.eq(register(m, remainders != residue.as_value(), "tampered")),
            self.o.p.remainder.eq(register(m, remainders, "found")),
            self.o.p.position.eq(register(m, Cat(place[:14], place[24:38], place[48:50]), "place")),
        ]
        return m
