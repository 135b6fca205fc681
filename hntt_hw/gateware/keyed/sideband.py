"""Delays a value that travels beside a hash, in as few flip-flops as the spacing of the jobs allows."""

import math
from collections.abc import Sequence

from amaranth.hdl import Module, Signal, Value

from ..primitives import lut_ram


class SidebandDelay:
    """Adds the registers that keep a value of each job until a later stage of the pipeline needs it.

    Jobs start at least `interval` clocks apart. So one register with an enable replaces that many stages of a
    shift register::

        age        0   1   2   3   4   5   6   7   8        interval 4
        value      A               B               C
        hold 1         A   A   A   A   B   B   B   B
        hold 2                         A   A   A   A

    Parameters:
        m: The module that gets the registers.
        value: What to delay.
        age: A shift register whose element t is high t clocks after a job starts.
        interval: The least number of clocks between two jobs.
        name: The start of each register's name.
        valid_until: The last age at which `value` itself belongs to the job.
    """

    #: Beyond this many further registers, a small RAM is cheaper.
    _MOST_HOLDS = 3

    def __init__(
        self, m: Module, value: Value, age: Sequence[Value], interval: int, name: str, *, valid_until: int = 0
    ) -> None:
        self._m = m
        self._age = age
        self._interval = interval
        self._name = name
        self._valid_until = valid_until
        self._holds = [value]

    def at(self, clock: int) -> Value:
        """Return the value of the job whose age is `clock`. This adds registers, so call it outside any `m.If`."""
        needed = max(0, math.ceil((clock - self._valid_until) / self._interval))
        while len(self._holds) <= needed:
            hold = Signal(len(self._holds[0]), name=f"{self._name}_hold{len(self._holds)}", reset_less=True)
            with self._m.If(self._age[self._since] if self._interval > 1 else 1):
                self._m.d.sync += hold.eq(self._holds[-1])
            self._holds.append(hold)
        return self._holds[needed]

    @property
    def _since(self) -> int:
        """The last age at which the last register has a job's value."""
        return self._valid_until + (len(self._holds) - 1) * self._interval

    def finally_at(self, clock: int, platform: object) -> Value:
        """Return the same as `at`, for the value's last use. A long delay is built as a small FIFO."""
        m = self._m
        jobs = math.ceil((clock - self._since) / self._interval)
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
