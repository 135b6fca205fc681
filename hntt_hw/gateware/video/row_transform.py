"""This module computes the 4×4 transform one row of the result at a time."""

from amaranth.hdl import Cat, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import register
from ..paper import gf3
from ..paper.hntt import Hntt4
from ..shapes import Trit, trits


def _add_or_subtract(a: Value, b: Value, subtracts: Value) -> Value:
    """Return the sum or the difference of two trits. A trit is negated by exchanging its two bits."""
    return gf3.add(a, Mux(subtracts, Cat(b[1], b[0]), b))


class RowTransform(wiring.Component):
    """Computes one row of H·w·H on each clock, in half the logic that the whole matrix would take.

    Row i of H·w is (w0 ± w1) ± (w2 ± w3), where wj is row j of w. The inner signs are minus for rows 2 and 3, and
    the outer sign is minus for the odd rows. A 4-point transform then multiplies that row by H.

    Ports:
        watermark (in): The matrix w. None of its trits may have the code 3.
        row (in): The number of the row to compute.
        residues (out): That row of H·w·H, `latency` clocks later.
    """

    latency = 3

    def __init__(self) -> None:
        super().__init__({"watermark": In(trits()), "row": In(2), "residues": Out(data.ArrayLayout(Trit, 4))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        w = self.watermark
        m.submodules.across = across = Hntt4(pipeline="lean")
        is_odd = register(m, self.row[0], "is_odd")
        for k in range(4):
            upper = register(m, _add_or_subtract(w[k], w[4 + k], self.row[1]), f"upper{k}")
            lower = register(m, _add_or_subtract(w[8 + k], w[12 + k], self.row[1]), f"lower{k}")
            m.d.comb += across.vector[k].eq(register(m, _add_or_subtract(upper, lower, is_odd), f"down{k}"))
        m.d.comb += self.residues.eq(across.spectrum)
        return m
