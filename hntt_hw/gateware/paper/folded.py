"""The folded architecture gives the paper's result with one transform, or with none.

The transform T is linear and is its own inverse. So the marked residues T(T(r) + w) equal r + T(w), and only
the watermark w needs to be transformed. For a fixed watermark, that is done at build time.
"""

from collections.abc import Sequence
from functools import partial

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.options import is_lean
from ..shapes import samples, trits
from .offset_adder import OffsetAdder
from .transform import Transform


def pattern_offsets(pattern: Sequence[int]) -> list[int]:
    """Return T(`pattern`), which is what a fixed watermark adds to each of a block's 16 residues.

    It is worked out with the same butterflies that the hardware would use.
    """

    def hntt4(a: int, b: int, c: int, d: int) -> list[int]:
        return [(a + b) + (c + d), (a + b) - (c + d), (a - b) + (c - d), (a - b) - (c - d)]

    columns = [hntt4(*pattern[k::4]) for k in range(4)]
    return [value % 3 for row in zip(*columns, strict=True) for value in hntt4(*row)]


class FoldedLane(wiring.Component):
    """Marks one block a clock by adding the transformed watermark to the residues of its samples.

    The parameters are those of `Embedder`. `pattern` is the fixed watermark, or None.

    Ports:
        pixels (in): The block.
        watermark (in): The block's watermark. This port exists only if `pattern` is None.
        marked (out): The marked block, `latency` clocks later.
    """

    def __init__(self, *, depth: int, overflow: str, pattern: tuple[int, ...] | None, pipeline: str) -> None:
        make_adder = partial(OffsetAdder, depth=depth, overflow=overflow, lean=is_lean(pipeline))
        members = {"pixels": In(samples(depth)), "marked": Out(samples(depth))}
        self._transform = None
        if pattern is None:
            members["watermark"] = In(trits())
            self._transform = Transform(pipeline=pipeline)
            self._adders = [make_adder(lag=self._transform.latency) for _ in range(16)]
        else:
            self._adders = [make_adder(offset=t) for t in pattern_offsets(pattern)]
        self.latency = self._adders[0].latency
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self._transform is not None:
            m.submodules.transform = self._transform
            m.d.comb += self._transform.i.p.trits.eq(self.watermark)
        for n, adder in enumerate(self._adders):
            m.submodules[f"adder{n}"] = adder
            m.d.comb += adder.sample.eq(self.pixels[n])
            if self._transform is not None:
                m.d.comb += adder.offset.eq(self._transform.o.p.trits[n])
        m.d.comb += self.marked.eq(Cat(adder.marked for adder in self._adders))
        return m
