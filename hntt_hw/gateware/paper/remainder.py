"""This module finds x mod 3 without a divider, and detects the largest sample value at the same time.

Since 16 ≡ 1 (mod 3), x mod 3 is the sum of the remainders of the nibbles of x.

A *remainder* here is not quite a trit. It uses the spare code, 3, for white: the largest value M, in which
every bit is set. M is 0 mod 3 at any even width. So the same LUTs that find the residue also find white, and
x minus its remainder is never above M − 3.
"""

from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay, register, table, wire
from ..primitives import luts

WHITE = 3


def remainder_latency(depth: int, lean: bool = False) -> int:
    """Return the number of clocks that `remainder` takes for samples of `depth` bits."""
    deep = 1 if depth <= 8 else 2
    return deep - 1 if lean else deep


def remainder(m: Module, sample: Value, lean: bool = False) -> Value:
    """Return the remainder of `sample`, `remainder_latency` clocks later.

    If `lean` is true, the remainders of the nibbles are not registered. The last layer of LUTs is never
    registered, so any function of the result merges into that layer at no cost.
    """
    parts = [sample[low : low + 4] for low in range(0, len(sample), 4)]
    for n, nibble in enumerate(parts):
        if len(nibble) == 4 and lean:
            parts[n] = luts(m, f"nibble{n}", _of_nibble, nibble, width=2)
        elif len(nibble) == 4:
            parts[n] = wire(m, table(_of_nibble, nibble, width=2), f"nibble{n}")
    for level in range(remainder_latency(len(sample))):
        clocks = 0 if lean and level == 0 else 1
        held = [delay(m, part, clocks, f"partial{level}_{n}") for n, part in enumerate(parts)]
        parts = [_merge(*held[index : index + 2]) for index in range(0, len(held), 2)]
    return wire(m, parts[0], "remainder")


def _of_nibble(nibble: int) -> int:
    return WHITE if nibble == 15 else nibble % 3


def _merge(low: Value, high: Value | None = None) -> Value:
    if high is None:
        return low
    return table(lambda a, b: WHITE if a == b == WHITE else (a + b) % 3, low, high, width=2)


class Remainder(wiring.Component):
    """Finds a sample's remainder: x mod 3, or 3 for the largest value.

    Parameters:
        depth: The number of bits in a sample.

    Ports:
        sample (in): The sample.
        remainder (out): Its remainder, from a register.

    It is a lean `remainder` followed by a register, so its latency is `remainder_latency(depth)`.
    """

    def __init__(self, depth: int) -> None:
        super().__init__({"sample": In(depth), "remainder": Out(2)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.d.comb += self.remainder.eq(register(m, remainder(m, self.sample, lean=True), "found"))
        return m
