"""This module holds all that the folded embedder does to one sample."""

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay, register, table, taps, wire
from ..shapes import Trit
from . import carry
from .remainder import WHITE, remainder, remainder_latency


class OffsetAdder(wiring.Component):
    """Adds an offset to a sample's residue modulo 3, and leaves its divisible part alone.

    So the sample goes up by the offset, or down by 3 minus the offset.

    Parameters:
        depth: The number of bits in a sample.
        overflow: What happens to the largest sample value, as for `Embedder`.
        offset: A constant offset from 0 to 2, or None to take it from a port. A constant lets two stages
            merge into their neighbours.
        lag: The clocks by which the `offset` port follows its sample.
        lean: Whether to find the whole step at once and add it on a carry chain, which takes two clocks.

    Ports:
        sample (in): The sample.
        offset (in): The offset. This port exists only if no constant was given.
        marked (out): The result, `latency` clocks after the sample.

    It takes a sample every clock. With a constant offset and 8 bits, the deep form has a latency of 4 and
    costs 17 LUTs.
    """

    def __init__(
        self, *, depth: int, overflow: str, offset: int | None = None, lag: int = 0, lean: bool = False
    ) -> None:
        self._lean = lean
        self._step_down = overflow == "step-down"
        self._offset = offset
        self._lag = lag
        members = {"sample": In(depth), "marked": Out(depth)}
        #: The clocks after the sample at which its remainder and its offset are both known.
        self._meet = remainder_latency(depth, lean)
        if offset is None:
            members["offset"] = In(Trit)
            self._meet = max(self._meet + 1, lag)
        choosing = 2 if offset is None else 1
        self.latency = self._meet + (2 if lean else choosing + carry.LATENCY)
        super().__init__(members)

    def _goes_down(self, rest: int, offset: int) -> bool:
        if rest == WHITE:
            return self._step_down and offset != 0
        return rest + offset >= 3

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if self._offset == 0:
            m.d.comb += self.marked.eq(delay(m, self.sample, self.latency, "sample"))
            return m

        def stage(value: Value, name: str) -> Value:
            return (register if self._offset is None else wire)(m, value, name)

        x = taps(m, self.sample, self.latency - 1, "sample")
        offset: Value | int
        offset_late: Value | int
        if self._offset is None:
            early = x[self._meet - remainder_latency(len(x[0]), self._lean) - 1]
            rest = register(m, remainder(m, early, self._lean), "rest")
            *_, offset, offset_late = taps(m, self.offset, self._meet - self._lag + 1, "offset")
        else:
            rest = remainder(m, self.sample, self._lean)
            offset = self._offset
            offset_late = self._offset

        if self._lean:
            step = table(lambda r, t: t - 3 * self._goes_down(r, t), rest, offset, width=3)
            m.d.comb += self.marked.eq(carry.stepped(m, x[-1], register(m, step, "step")))
            return m
        down = register(m, table(self._goes_down, rest, offset), "down")
        low = table(lambda x0, t, down: x0 + t - 3 * down, x[self._meet + 1][0], offset_late, down, width=2)
        bit0, flip1, down = stage(low[0], "bit0"), stage(low[1], "flip1"), stage(down, "falling")

        x1 = x[-2][1]
        low = delay(m, Cat(bit0, x1 ^ flip1), carry.LATENCY, "low")
        m.d.comb += self.marked.eq(Cat(low, carry.upper_bits(m, x[-3:], flip1 & (x1 ^ down))))
        return m
