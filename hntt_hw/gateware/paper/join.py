"""The last stage of the systolic embedder adds each marked residue to its sample's divisible part."""

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay, register, table, taps
from ..shapes import Trit
from . import carry
from .remainder import WHITE


class Join(wiring.Component):
    """Adds a marked residue to a sample's divisible part d, with only one LUT between registers.

    d is never formed in full. It arrives as its two low bits and a nearby value, so the sum is a step of at
    most 2 from that value.

    Parameters:
        depth: The number of bits in a sample.

    Ports:
        base (in): Any one of d, d + 1 and d + 2.
        divisible_low (in): The two low bits of d.
        white (in): High if the sample is the largest value. A sum that would overflow is then lowered by 3.
        residue (in): The marked residue.
        marked (out): The marked sample.

    It takes a sample every clock, with a latency of 3.
    """

    latency = 1 + carry.LATENCY

    def __init__(self, *, depth: int) -> None:
        super().__init__(
            {
                "base": In(depth),
                "divisible_low": In(2),
                "white": In(1),
                "residue": In(Trit),
                "marked": Out(depth),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        base = taps(m, self.base, 2, "base")
        operands = self.divisible_low[0], self.white, self.residue

        # A marked white sample ends in binary 11, 01 or 10 for a residue of 0, 1 or 2, and never carries.
        bit0 = register(m, table(lambda d0, white, r: r != 2 if white else (d0 + r) % 2, *operands), "bit0")
        into1 = register(m, table(lambda d0, white, r: not white and d0 + r >= 2, *operands), "into1")
        d1 = register(m, self.divisible_low[1], "d1")
        white = register(m, self.white, "was_white")
        odd = register(m, self.residue[0], "odd")

        bit1 = table(lambda d1, into1, white, odd: not odd if white else d1 ^ into1, d1, into1, white, odd)
        # Going from `base` down to d may borrow, and adding the residue may carry. Both together cancel.
        crosses = table(lambda d1, into1, x1: d1 and into1 == x1, d1, into1, base[1][1])

        low = Cat(delay(m, bit0, carry.LATENCY, "bit0"), delay(m, bit1, carry.LATENCY, "bit1"))
        m.d.comb += self.marked.eq(Cat(low, carry.upper_bits(m, base, crosses)))
        return m


class LeanJoin(wiring.Component):
    """Gives the same sum as `Join` with fewer registers, by adding one small step to the sample.

    Parameters:
        depth: The number of bits in a sample.
        step_down: Whether a sum that would overflow is lowered by 3. Otherwise it wraps round.

    Ports:
        remainder (in): The sample's remainder, as `remainder.py` defines it.
        residue (in): The marked residue.
        sample (in): The original sample, one clock after the other two inputs.
        marked (out): The marked sample.

    It takes a sample every clock, with a latency of 2 from `residue`.
    """

    latency = 2

    def __init__(self, *, depth: int, step_down: bool) -> None:
        self._step_down = step_down
        super().__init__({"sample": In(depth), "remainder": In(2), "residue": In(Trit), "marked": Out(depth)})

    def _step(self, remainder: int, residue: int) -> int:
        if remainder == WHITE:
            return residue - 3 if residue and self._step_down else residue
        return residue - remainder

    def elaborate(self, platform: object) -> Module:
        m = Module()
        step = register(m, table(self._step, self.remainder, self.residue, width=3), "step")
        m.d.comb += self.marked.eq(carry.stepped(m, self.sample, step))
        return m
