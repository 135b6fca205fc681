"""The paper's result with one transform, or none: T is linear, so r' = r + T(w)."""

from collections.abc import Sequence
from functools import partial

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.options import is_lean
from ..shapes import samples, trits
from .nudge import Nudge
from .transform import Transform


def pattern_offsets(pattern: Sequence[int]) -> list[int]:
    """T(`pattern`), worked out at build time with the butterflies that the hardware would use."""

    def hntt4(a: int, b: int, c: int, d: int) -> list[int]:
        return [(a + b) + (c + d), (a + b) - (c + d), (a - b) + (c - d), (a - b) - (c - d)]

    columns = [hntt4(*pattern[k::4]) for k in range(4)]
    return [value % 3 for row in zip(*columns, strict=True) for value in hntt4(*row)]


class FoldedLane(wiring.Component):
    """Sixteen `Nudge`s, whose offsets are constants or come from one `Transform` of the watermark."""

    def __init__(self, *, depth: int, overflow: str, pattern: tuple[int, ...] | None, pipeline: str) -> None:
        nudge = partial(Nudge, depth=depth, overflow=overflow, lean=is_lean(pipeline))
        members = {"pixels": In(samples(depth)), "marked": Out(samples(depth))}
        self._transform = None
        if pattern is None:
            members["watermark"] = In(trits())
            self._transform = Transform(pipeline=pipeline)
            self._nudges = [nudge(lag=self._transform.latency) for _ in range(16)]
        else:
            self._nudges = [nudge(offset=t) for t in pattern_offsets(pattern)]
        self.latency = self._nudges[0].latency
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self._transform is not None:
            m.submodules.transform = self._transform
            m.d.comb += self._transform.i.p.trits.eq(self.watermark)
        for n, nudge in enumerate(self._nudges):
            m.submodules[f"nudge{n}"] = nudge
            m.d.comb += nudge.sample.eq(self.pixels[n])
            if self._transform is not None:
                m.d.comb += nudge.offset.eq(self._transform.o.p.trits[n])
        m.d.comb += self.marked.eq(Cat(nudge.marked for nudge in self._nudges))
        return m
