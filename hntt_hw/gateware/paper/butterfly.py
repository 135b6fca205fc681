"""The GF(3) butterfly."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, table
from ..primitives import luts
from ..shapes import Trit
from . import gf3


class Butterfly(wiring.Component):
    """`sum` = `a` + `b` and `difference` = `a` − `b`, mod 3. Four LUTs. Latency 1, or 0 unless `registered`."""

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
