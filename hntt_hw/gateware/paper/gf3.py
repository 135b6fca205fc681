"""This module does arithmetic in GF(3), the integers modulo 3. Each result bit is one 4-input LUT."""

from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, table
from ..shapes import Trit


def plus(a: int, b: int) -> int:
    """Return (a + b) mod 3 for Python integers, to fill a truth table."""
    return (a + b) % 3


def minus(a: int, b: int) -> int:
    """Return (a − b) mod 3 for Python integers, to fill a truth table."""
    return (a - b) % 3


def add(a: Value, b: Value | int) -> Value:
    """Return the logic for (a + b) mod 3."""
    return table(plus, a, b, width=2)


def subtract(a: Value, b: Value) -> Value:
    """Return the logic for (a − b) mod 3."""
    return table(minus, a, b, width=2)


class Adder(wiring.Component):
    """Adds two trits, modulo 3.

    Ports:
        a, b (in): The operands, each a `Trit`.
        sum (out): (a + b) mod 3.

    It takes a pair every clock, has a `latency` of 1, and costs two LUTs.
    """

    latency = 1

    def __init__(self) -> None:
        super().__init__({"a": In(Trit), "b": In(Trit), "sum": Out(Trit)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.sum.eq(register(m, add(self.a, self.b), "sum_q"))
        return m
