"""The paper's pipeline for one block."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .gf3 import Adder
from .join import Join
from .logic import delay
from .shapes import samples, trits
from .split import LogicSplit, RomSplit
from .transform import Transform


class SystolicLane(wiring.Component):
    """Split, transform, add the watermark, transform back, join.

    ::

        pixels ─ split ─ residue ─ T ─ spectrum ─ + ─ marked_spectrum ─ T ─ marked_residue ─ join ─ marked
                   │                  watermark ──┘                                           │
                   └───────────────────────────── divisible ──────────────────────────────────┘
    """

    def __init__(self, *, depth: int, split: str, overflow: str, pattern: tuple[int, ...] | None) -> None:
        self._depth = depth
        self._step_down = overflow == "step-down"
        self._pattern = pattern
        self._splits = [(RomSplit if split == "rom" else LogicSplit)(depth=depth) for _ in range(16)]
        self._forward, self._inverse = Transform(), Transform()
        self._spectrum_at = self._splits[0].latency + Transform.latency
        self.latency = self._spectrum_at + Adder.latency + Transform.latency + Join.latency

        members = {"pixels": In(samples(depth)), "marked": Out(samples(depth))}
        if pattern is None:
            members["watermark"] = In(trits())
        super().__init__(members)
        self.residue = Signal(trits())
        self.spectrum = Signal(trits())
        self.marked_spectrum = Signal(trits())
        self.marked_residue = Signal(trits())

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.forward = self._forward
        m.submodules.inverse = self._inverse
        watermark = self._pattern or delay(m, self.watermark, self._spectrum_at, "watermark")
        wait = 2 * Transform.latency + Adder.latency
        adders, joins = [Adder() for _ in range(16)], [Join(depth=self._depth) for _ in range(16)]

        # These come first, so that in a waveform the plain names go to the whole blocks and not to parts.
        m.d.comb += [
            self.residue.eq(Cat(split.residue for split in self._splits)),
            self._forward.i.p.trits.eq(self.residue),
            self.spectrum.eq(self._forward.o.p.trits),
            self.marked_spectrum.eq(Cat(adder.sum for adder in adders)),
            self._inverse.i.p.trits.eq(self.marked_spectrum),
            self.marked_residue.eq(self._inverse.o.p.trits),
            self.marked.eq(Cat(join.marked for join in joins)),
        ]
        for n, (split, adder, join) in enumerate(zip(self._splits, adders, joins, strict=True)):
            m.submodules[f"split{n}"] = split
            m.submodules[f"add{n}"] = adder
            m.submodules[f"join{n}"] = join
            m.d.comb += [
                split.sample.eq(self.pixels[n]),
                adder.a.eq(self.spectrum[n]),
                adder.b.eq(watermark[n]),
                join.residue.eq(self.marked_residue[n]),
                join.base.eq(delay(m, split.base, wait, f"base{n}")),
                join.divisible_low.eq(delay(m, split.divisible[:2], wait, f"divisible{n}")),
            ]
            if self._step_down:
                m.d.comb += join.white.eq(delay(m, split.white, wait, f"white{n}"))
        return m
