"""The butterfly is the unit from which the transform is built."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, table
from ..primitives import luts
from ..shapes import Trit
from . import gf3


class Butterfly(wiring.Component):
    """Computes the sum and the difference of two trits, modulo 3.

    Parameters:
        registered: Whether the results come from registers.

    Ports:
        a, b (in): The operands, each a `Trit`.
        sum (out): (a + b) mod 3.
        difference (out): (a − b) mod 3.

    It takes a pair every clock, and costs four LUTs. Its `latency` is 1 if it is registered, and otherwise 0.
    """

    latency = 1

    def __init__(self, *, registered: bool = True) -> None:
        self.latency = int(registered)
        super().__init__({"a": In(Trit), "b": In(Trit), "sum": Out(Trit), "difference": Out(Trit)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for name, function in ("sum", gf3.plus), ("difference", gf3.minus):
            if self.latency:
                result = register(m, table(function, self.a, self.b, width=2), f"{name}_q")
            else:
                result = luts(m, name, function, self.a, self.b, width=2)
            m.d.comb += getattr(self, name).eq(result)
        return m
