"""The systolic architecture is the pipeline that the paper describes."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.options import is_lean
from ..buffers import RamDelay
from ..logic import delay
from ..shapes import samples, trits
from .gf3 import Adder
from .join import Join, LeanJoin
from .split import LogicSplit, RomSplit, look_up, rom_ports
from .transform import Transform


class SystolicLane(wiring.Component):
    """Marks one block a clock by transforming its residues, adding the watermark, and transforming back.

    ::

        pixels ─ split ─ residue ─ T ─ spectrum ─ + ─ marked_spectrum ─ T ─ marked_residue ─ join ─ marked
                   │                  watermark ──┘                                           │
                   └───────────────────────────── divisible ──────────────────────────────────┘

    The parameters are those of `Embedder`. `pattern` is the fixed watermark, or None.

    Ports:
        pixels (in): The block.
        watermark (in): The block's watermark. This port exists only if `pattern` is None.
        marked (out): The marked block, `latency` clocks later.
    """

    def __init__(
        self, *, depth: int, split: str, overflow: str, pattern: tuple[int, ...] | None, pipeline: str
    ) -> None:
        self._depth = depth
        self._pattern = pattern
        self._lean = is_lean(pipeline)
        self._step_down = overflow == "step-down"
        self._rom = split == "rom"
        self._splits: list[Any] = [
            rom_ports(depth).create(path=(f"split{n}",))
            if self._rom
            else LogicSplit(depth=depth, pipeline=pipeline)
            for n in range(16)
        ]
        self._forward = Transform(pipeline=pipeline)
        self._inverse = Transform(pipeline=pipeline)
        self._residue_at = RomSplit.latency if self._rom else self._splits[0].latency
        self._wait = 2 * self._forward.latency + Adder.latency
        self.latency = self._residue_at + self._wait + (LeanJoin if self._lean else Join).latency

        members = {"pixels": In(samples(depth)), "marked": Out(samples(depth))}
        if pattern is None:
            members["watermark"] = In(trits())
        super().__init__(members)
        self.residue = Signal(trits())
        self.spectrum = Signal(trits())
        self.marked_spectrum = Signal(trits())
        self.marked_residue = Signal(trits())

    def _joins(self, m: Module) -> list[Join]:
        joins = [Join(depth=self._depth) for _ in range(16)]
        for n, (split, join) in enumerate(zip(self._splits, joins, strict=True)):
            m.d.comb += [
                join.base.eq(delay(m, split.base, self._wait, f"base{n}")),
                join.divisible_low.eq(delay(m, split.divisible[:2], self._wait, f"divisible{n}")),
            ]
            if self._step_down:
                m.d.comb += join.white.eq(delay(m, split.white, self._wait, f"white{n}"))
        return joins

    def _lean_joins(self, m: Module) -> list[LeanJoin]:
        """Return 16 `LeanJoin`s, whose samples are delayed in LUT RAM.

        Each row of the block has a RAM of its own, which keeps the address wires short.
        """
        joins = [LeanJoin(depth=self._depth, step_down=self._step_down) for _ in range(16)]
        for row in range(4):
            m.submodules[f"wait{row}"] = wait = RamDelay(4 * self._depth, self.latency - 1)
            m.d.comb += wait.i.eq(self.pixels[4 * row : 4 * row + 4])
            m.d.comb += Cat(join.sample for join in joins[4 * row : 4 * row + 4]).eq(wait.o)
        for n, (split, join) in enumerate(zip(self._splits, joins, strict=True)):
            m.d.comb += join.remainder.eq(delay(m, split.remainder, self._wait, f"remainder{n}"))
        return joins

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.forward = self._forward
        m.submodules.inverse = self._inverse
        watermark = self._pattern or delay(
            m, self.watermark, self._residue_at + self._forward.latency, "watermark"
        )
        adders = [Adder() for _ in range(16)]

        # These come first, so that in a waveform the plain names go to the whole blocks and not to parts.
        m.d.comb += [
            self.residue.eq(Cat(split.residue for split in self._splits)),
            self._forward.i.p.trits.eq(self.residue),
            self.spectrum.eq(self._forward.o.p.trits),
            self.marked_spectrum.eq(Cat(adder.sum for adder in adders)),
            self._inverse.i.p.trits.eq(self.marked_spectrum),
            self.marked_residue.eq(self._inverse.o.p.trits),
        ]
        joins: Sequence[Join | LeanJoin] = self._lean_joins(m) if self._lean else self._joins(m)
        m.d.comb += self.marked.eq(Cat(join.marked for join in joins))
        for n, (split, adder, join) in enumerate(zip(self._splits, adders, joins, strict=True)):
            if not self._rom:
                m.submodules[f"split{n}"] = split
            elif n % 2:
                look_up(m, self._splits[n - 1 : n + 1], f"rom{n // 2}")
            m.submodules[f"add{n}"] = adder
            m.submodules[f"join{n}"] = join
            m.d.comb += [
                split.sample.eq(self.pixels[n]),
                adder.a.eq(self.spectrum[n]),
                adder.b.eq(watermark[n]),
                join.residue.eq(self.marked_residue[n]),
            ]
        return m
