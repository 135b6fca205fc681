"""The 4-point Hartley number-theoretic transform."""

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from .butterfly import Butterfly
from .shapes import Trit


class Hntt4(wiring.Component):
    """`spectrum` = H·`vector` over GF(3), in two layers of two butterflies. Latency 2, 16 LUTs.

    ::

        v0, v1 ─ B ─┬ sums ──────── B ─ V0, V1
        v2, v3 ─ B ─┴ differences ─ B ─ V2, V3
    """

    latency = 2 * Butterfly.latency

    def __init__(self) -> None:
        super().__init__(
            {"vector": In(data.ArrayLayout(Trit, 4)), "spectrum": Out(data.ArrayLayout(Trit, 4))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()

        def butterfly(name: str, a: Value, b: Value) -> Butterfly:
            m.submodules[name] = unit = Butterfly()
            m.d.comb += [unit.a.eq(a), unit.b.eq(b)]
            return unit

        low = butterfly("low", self.vector[0], self.vector[1])
        high = butterfly("high", self.vector[2], self.vector[3])
        sums = butterfly("sums", low.sum, high.sum)
        differences = butterfly("differences", low.difference, high.difference)
        m.d.comb += self.spectrum.eq(Cat(sums.sum, sums.difference, differences.sum, differences.difference))
        return m
