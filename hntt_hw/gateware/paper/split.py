"""A sample's residue r = x mod 3 and divisible part d = x − r: the paper's ROM, and its twin in logic."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.options import DEPTHS, is_lean
from ...support.errors import InputError, require_choice
from ..logic import delay, register, table
from ..primitives import BlockRom
from ..shapes import Trit
from .remainder import WHITE, remainder, remainder_latency


def _members(depth: int) -> dict[str, wiring.Member]:
    return {
        "sample": In(depth),
        "residue": Out(Trit),
        "divisible": Out(depth),
        "white": Out(1),  # the sample is the largest value
        "remainder": Out(2),  # the residue, or 3 for white
        "base": Out(depth),  # one of d, d + 1 and d + 2: whichever this split has for free
    }


_Entry = data.StructLayout({"residue": Trit, "divisible": 8, "white": 1, "remainder": 2})


def look_up(m: Module, splits: Sequence[Any], name: str) -> None:
    """Drive the ports of one split or two from a single ROM."""
    entries = (
        _Entry.const(
            {
                "residue": x % 3,
                "divisible": x - x % 3,
                "white": x == 255,
                "remainder": WHITE if x == 255 else x % 3,
            }
        )
        for x in range(256)
    )
    m.submodules[name] = rom = BlockRom(_Entry.size, [entry.as_bits() for entry in entries])
    for split, address, word in zip(splits, rom.address, rom.data, strict=False):
        m.d.comb += [address.eq(split.sample), split.base.eq(_Entry(word).divisible)]
        m.d.comb += [getattr(split, field).eq(_Entry(word)[field]) for field, _ in _Entry]


def rom_ports(depth: int) -> wiring.Signature:
    """The ports of a split that `look_up` drives."""
    if depth != 8:
        raise InputError(f"the ROM split takes 8-bit samples, not {depth}-bit; use the logic split")
    return wiring.Signature(_members(depth))


class RomSplit(wiring.Component):
    """One lookup in a ROM of depth 256, for 8-bit samples. Latency 2, one block RAM.

    The second clock is a register straight after the ROM, whose read time sets the clock rate.
    """

    latency = BlockRom.latency

    def __init__(self, *, depth: int = 8) -> None:
        super().__init__(rom_ports(depth))

    def elaborate(self, platform: object) -> Module:
        look_up(m := Module(), [self], "rom")
        return m


class LogicSplit(wiring.Component):
    """The same results from LUTs. Latency 2 at 8 bits and 3 above, or one less if lean; no block RAM.

    `divisible` is a subtraction after the last register. The embedder reads only its two low bits,
    so synthesis drops the rest.
    """

    def __init__(self, *, depth: int = 8, pipeline: str = "deep") -> None:
        require_choice("depth", depth, DEPTHS)
        self._lean = is_lean(pipeline)
        self.latency = remainder_latency(depth, self._lean) + 1
        super().__init__(_members(depth))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rest = remainder(m, self.sample, self._lean)
        residue = register(m, table(lambda r: r % 3, rest, width=2), "residue_q")
        sample = delay(m, self.sample, self.latency, "sample")
        low = table(lambda x, r: x - r, sample[:2], residue, width=3)
        m.d.comb += [
            self.residue.eq(residue),
            self.white.eq(register(m, rest == WHITE, "white_q")),
            self.remainder.eq(register(m, rest, "remainder_q")),
            self.divisible.eq(Cat(low[:2], sample[2:] - low[2])),
            self.base.eq(sample),
        ]
        return m
