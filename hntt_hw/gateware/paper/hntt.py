"""This module holds the 4-point Hartley number-theoretic transform (HNTT)."""

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.options import is_lean
from ..shapes import Trit
from .butterfly import Butterfly


class Hntt4(wiring.Component):
    """Computes the 4-point Hartley number-theoretic transform of a vector of trits.

    It multiplies the vector by the matrix H over GF(3), in two layers of two butterflies (B)::

        v0, v1 ─ B ─┬ sums ──────── B ─ V0, V1
        v2, v3 ─ B ─┴ differences ─ B ─ V2, V3

    Parameters:
        pipeline: "deep" has a register after each layer, and "lean" only after the second.

    Ports:
        vector (in): Four trits.
        spectrum (out): The four trits of H·vector.

    It takes a vector every clock, and costs 16 LUTs. Its `latency` is 2, or 1 with the lean pipeline.
    """

    latency = 2 * Butterfly.latency

    def __init__(self, *, pipeline: str = "deep") -> None:
        self._lean = is_lean(pipeline)
        self.latency = 1 if self._lean else 2
        super().__init__(
            {"vector": In(data.ArrayLayout(Trit, 4)), "spectrum": Out(data.ArrayLayout(Trit, 4))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()

        def butterfly(name: str, a: Value, b: Value, registered: bool = True) -> Butterfly:
            m.submodules[name] = unit = Butterfly(registered=registered)
            m.d.comb += [unit.a.eq(a), unit.b.eq(b)]
            return unit

        low = butterfly("low", self.vector[0], self.vector[1], not self._lean)
        high = butterfly("high", self.vector[2], self.vector[3], not self._lean)
        sums = butterfly("sums", low.sum, high.sum)
        differences = butterfly("differences", low.difference, high.difference)
        m.d.comb += self.spectrum.eq(Cat(sums.sum, sums.difference, differences.sum, differences.difference))
        return m
