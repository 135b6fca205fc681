"""The GF(3) butterfly."""

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from . import gf3
from .logic import register
from .shapes import Trit


class Butterfly(wiring.Component):
    """`sum` = `a` + `b` and `difference` = `a` − `b`, mod 3. Latency 1, four LUTs."""

    latency = 1

    def __init__(self) -> None:
        super().__init__({"a": In(Trit), "b": In(Trit), "sum": Out(Trit), "difference": Out(Trit)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += [
            self.sum.eq(register(m, gf3.add(self.a, self.b), "sum_q")),
            self.difference.eq(register(m, gf3.subtract(self.a, self.b), "difference_q")),
        ]
        return m
