"""Keeps a job's data for as long as the job needs it, in the fewest flip-flops."""

import math
from collections.abc import Sequence

from amaranth.hdl import Module, Signal, Value

from ..primitives import lut_ram


class Carrier:
    """`age[t]` is high t clocks after a job starts, and `value` is read at age 0.

    Jobs are `interval` apart, so one register with an enable stands in for that many clocks of delay::

        age        0   1   2   3   4   5   6   7   8        interval 4
        value      A               B               C
        hold 1         A   A   A   A   B   B   B   B
        hold 2                         A   A   A   A
    """

    #: Beyond this many further registers, a small RAM is cheaper.
    _MOST_HOLDS = 3

    def __init__(self, m: Module, value: Value, age: Sequence[Value], interval: int, name: str) -> None:
        self._m, self._age, self._interval, self._name = m, age, interval, name
        self._holds = [value]

    def at(self, clock: int) -> Value:
        """The value of the job that has this age."""
        while len(self._holds) <= math.ceil(clock / self._interval):
            hold = Signal(len(self._holds[0]), name=f"{self._name}_hold{len(self._holds)}", reset_less=True)
            with self._m.If(self._age[self._since] if self._interval > 1 else 1):
                self._m.d.sync += hold.eq(self._holds[-1])
            self._holds.append(hold)
        return self._holds[math.ceil(clock / self._interval)]

    @property
    def _since(self) -> int:
        """The last age at which the last register has a job's value."""
        return (len(self._holds) - 1) * self._interval

    def finally_at(self, clock: int, platform: object) -> Value:
        """The same, for the last use. A long wait is spent in a queue."""
        m, jobs = self._m, math.ceil((clock - self._since) / self._interval)
        if jobs <= self._MOST_HOLDS:
            return self.at(clock)
        waiting = math.ceil((clock - 1 - self._since) / self._interval)
        depth = 1 << (waiting - 1).bit_length()
        writer, reader = lut_ram(m, platform, len(self._holds[0]), depth, f"{self._name}_queue")
        put, take = (Signal(range(depth), name=f"{self._name}_{end}") for end in ("put", "take"))
        late = Signal(len(reader.data), name=f"{self._name}_late", reset_less=True)
        m.d.comb += [
            writer.en.eq(self._age[self._since]),
            writer.addr.eq(put),
            writer.data.eq(self._holds[-1]),
            reader.addr.eq(take),
        ]
        m.d.sync += [
            put.eq(put + self._age[self._since]),
            take.eq(take + self._age[clock - 1]),
            late.eq(reader.data),
        ]
        return late
