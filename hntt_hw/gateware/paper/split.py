"""These components split a sample x into its residue r = x mod 3 and its divisible part d = x − r."""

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
    """Add one ROM to `m`, and drive the outputs of one or two splits from its two read ports."""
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
    """Return the signature of a split whose outputs `look_up` drives. `depth` must be 8."""
    if depth != 8:
        raise InputError(f"the ROM split takes 8-bit samples, not {depth}-bit; use the logic split")
    return wiring.Signature(_members(depth))


class RomSplit(wiring.Component):
    """Splits an 8-bit sample x into x mod 3 and a multiple of 3, by a lookup in a ROM as in the paper.

    Parameters:
        depth: The number of bits in a sample, which must be 8.

    Ports:
        sample (in): The sample x.
        residue (out): x mod 3.
        divisible (out): x minus its residue.
        white (out): High if x is the largest value.
        remainder (out): The residue, or 3 if x is the largest value.
        base (out): A value from `divisible` to `divisible` + 2. Here it is `divisible` itself.

    It takes a sample every clock, and costs one block RAM. Its `latency` is 2. The second clock is a register
    straight after the ROM, whose read time sets the clock rate.
    """

    latency = BlockRom.latency

    def __init__(self, *, depth: int = 8) -> None:
        super().__init__(rom_ports(depth))

    def elaborate(self, platform: object) -> Module:
        look_up(m := Module(), [self], "rom")
        return m


class LogicSplit(wiring.Component):
    """Splits a sample x into x mod 3 and a multiple of 3, with LUTs and no block RAM.

    Parameters:
        depth: The number of bits in a sample.
        pipeline: "deep" for the highest clock rate, or "lean" for fewer registers.

    Ports:
        sample (in): The sample x.
        residue (out): x mod 3.
        divisible (out): x minus its residue. This subtraction comes after the last register. The embedder
            reads only its two low bits, so synthesis drops the rest.
        white (out): High if x is the largest value.
        remainder (out): The residue, or 3 if x is the largest value.
        base (out): A value from `divisible` to `divisible` + 2. Here it is x itself.

    It takes a sample every clock. Its `latency` is 2 at 8 bits and 3 above, or one less with the lean
    pipeline.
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
