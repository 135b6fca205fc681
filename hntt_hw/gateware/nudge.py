"""The whole pixel path of the folded embedder."""

from amaranth.hdl import Cat, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from . import carry
from .logic import delay, register, table, taps, wire
from .remainder import WHITE, remainder, remainder_latency
from .shapes import Trit


class Nudge(wiring.Component):
    """Add `offset` to a sample's residue: the sample goes up by `offset`, or down by 3 − `offset`.

    With `offset` given as a number, two stages merge into their neighbours: at 8 bits the latency is 4
    and the cost 17 LUTs. Otherwise `offset` is a port, whose value comes `lag` clocks after its sample.
    """

    def __init__(self, *, depth: int, overflow: str, offset: int | None = None, lag: int = 0) -> None:
        self._step_down = overflow == "step-down"
        self._offset = offset
        self._lag = lag
        members = {"sample": In(depth), "marked": Out(depth)}
        if offset is None:
            members["offset"] = In(Trit)
            self._meet = max(remainder_latency(depth) + 1, lag)  # when remainder and offset come together
            self.latency = self._meet + 2 + carry.LATENCY
        else:
            self._meet = remainder_latency(depth)
            self.latency = self._meet + 1 + carry.LATENCY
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
            rest = register(m, remainder(m, x[self._meet - remainder_latency(len(x[0])) - 1]), "rest")
            *_, offset, offset_late = taps(m, self.offset, self._meet - self._lag + 1, "offset")
        else:
            rest, offset, offset_late = remainder(m, self.sample), self._offset, self._offset

        down = register(m, table(self._goes_down, rest, offset), "down")
        low = table(lambda x0, t, down: x0 + t - 3 * down, x[self._meet + 1][0], offset_late, down, width=2)
        bit0, flip1, down = stage(low[0], "bit0"), stage(low[1], "flip1"), stage(down, "falling")

        x1 = x[-2][1]
        low = delay(m, Cat(bit0, x1 ^ flip1), carry.LATENCY, "low")
        m.d.comb += self.marked.eq(Cat(low, carry.upper_bits(m, x[-3:], flip1 & (x1 ^ down))))
        return m
