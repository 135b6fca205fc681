"""A sample's residue r = x mod 3 and divisible part d = x − r: the paper's ROM, and its twin in logic."""

from amaranth.hdl import Cat, Module
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from ..errors import InputError, require_choice
from ..options import DEPTHS
from .logic import delay, register, table
from .remainder import WHITE, remainder, remainder_latency
from .shapes import Trit


def _members(depth: int) -> dict[str, wiring.Member]:
    return {
        "sample": In(depth),
        "residue": Out(Trit),
        "divisible": Out(depth),
        "white": Out(1),  # the sample is the largest value
        "base": Out(depth),  # one of d, d + 1 and d + 2: whichever this split has for free
    }


class RomSplit(wiring.Component):
    """One lookup in a ROM of depth 256, for 8-bit samples. Latency 2, one block RAM.

    The second clock is a register straight after the ROM, whose read time sets the clock rate.
    """

    latency = 2

    def __init__(self, *, depth: int = 8) -> None:
        if depth != 8:
            raise InputError(f"the ROM split takes 8-bit samples, not {depth}-bit; use the logic split")
        super().__init__(_members(depth))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        entry = data.StructLayout({"residue": Trit, "divisible": 8, "white": 1})
        contents = [{"residue": x % 3, "divisible": x - x % 3, "white": x == 255} for x in range(256)]
        m.submodules.rom = rom = memory.Memory(
            shape=entry, depth=256, init=contents, attrs={"rom_style": "block"}
        )
        port = rom.read_port()
        found = register(m, port.data, "entry")
        m.d.comb += [
            port.addr.eq(self.sample),
            self.residue.eq(found.residue),
            self.divisible.eq(found.divisible),
            self.white.eq(found.white),
            self.base.eq(found.divisible),
        ]
        return m


class LogicSplit(wiring.Component):
    """The same results from LUTs. Latency 2 at 8 bits and 3 above; no block RAM.

    `divisible` is a subtraction after the last register. The embedder reads only its two low bits,
    so synthesis drops the rest.
    """

    def __init__(self, *, depth: int = 8) -> None:
        require_choice("depth", depth, DEPTHS)
        self.latency = remainder_latency(depth) + 1
        super().__init__(_members(depth))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rest = remainder(m, self.sample)
        residue = register(m, table(lambda r: r % 3, rest, width=2), "residue_q")
        sample = delay(m, self.sample, self.latency, "sample")
        low = table(lambda x, r: x - r, sample[:2], residue, width=3)
        m.d.comb += [
            self.residue.eq(residue),
            self.white.eq(register(m, rest == WHITE, "white_q")),
            self.divisible.eq(Cat(low[:2], sample[2:] - low[2])),
            self.base.eq(sample),
        ]
        return m
