"""These components use an ECP5's own cells in places where synthesis would find a worse circuit.

Each also has a portable form with the same behaviour. The platform that a design is elaborated for selects
the form, so no core has an argument for it. Both forms obey an `EnableInserter`, as `enable.py` explains.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from operator import xor
from typing import Any

from amaranth.hdl import Cat, ClockSignal, Const, Instance, Module, Signal, Value
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from .enable import EnableFollower
from .logic import register, truth_table


class Ecp5:
    """Stands in for an Amaranth platform when a core is built for an ECP5 without a particular board."""

    family = "ecp5"


def is_ecp5(platform: object) -> bool:
    """Return whether `platform` is `Ecp5`, or Amaranth's platform for a board with an ECP5."""
    return getattr(platform, "family", None) == "ecp5"


class LutLayer(wiring.Component):
    """Computes a function of four bits with exactly one LUT for each output bit.

    A mapper that looks for the fewest levels merges two such layers into one table of eight bits, built from
    sixteen LUTs and their multiplexers. That is several times as large, and no faster. So on an ECP5 this
    layer is made of the chip's own cells, and elsewhere its Verilog module has the attribute
    `keep_hierarchy`.

    Parameters:
        columns: A truth table of 16 bits for each output bit.

    Ports:
        i (in): The four bits.
        o (out): The result, with no register.
    """

    def __init__(self, columns: Sequence[int]) -> None:
        self._columns = columns
        super().__init__({"i": In(4), "o": Out(len(columns))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pins: dict[str, Any] = {f"i_{pin}": bit for pin, bit in zip("ABCD", self.i, strict=True)}
        for n, column in enumerate(self._columns):
            if is_ecp5(platform):
                m.submodules[f"bit{n}"] = Instance("LUT4", p_INIT=Const(column, 16), o_Z=self.o[n], **pins)
            else:
                m.d.comb += self.o[n].eq(Const(column, 16).bit_select(self.i, 1))
        return m


def luts(m: Module, name: str, function: Callable[..., int], *inputs: Value, width: int) -> Signal:
    """Return `function` of up to four input bits as `table` does, in a `LutLayer` that synthesis keeps apart."""
    index, columns = truth_table(function, inputs, width)
    m.submodules[f"{name}_luts"] = layer = LutLayer(columns)
    m.d.comb += layer.i.eq(index)
    return layer.o


class LutRow(wiring.Component):
    """Applies a bitwise function to up to four words, with exactly one LUT for each bit of the result.

    Synthesis knows nothing of the wires' delays, and may spread such a function over two LUTs. That is too slow
    straight after a carry chain, and often larger too. So on an ECP5 these are the chip's own cells.

    Parameters:
        function: What to compute, written with the operators &, |, ^ and ~ so that it also works on integers.
        width: The number of places.
        inputs: The number of words that `function` takes.
        constant: An integer that `function` gets as its last argument, at no cost in LUT inputs.

    Ports:
        i (in): The words.
        o (out): The result, with no register.
    """

    def __init__(self, function: Callable[..., Value], *, width: int, inputs: int, constant: int = 0) -> None:
        self._function = function
        self._constant = constant
        super().__init__({"i": In(width).array(inputs), "o": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if not is_ecp5(platform):
            m.d.comb += self.o.eq(self._function(*self.i, Const(self._constant, len(self.o))))
            return m
        for n in range(len(self.o)):
            index, (column,) = truth_table(
                self._function, [*(word[n] for word in self.i), self._constant >> n & 1], 1
            )
            pins: dict[str, Any] = {
                f"i_{pin}": bit for pin, bit in zip("ABCD", Cat(index, 0, 0, 0), strict=False)
            }
            m.submodules[f"bit{n}"] = Instance("LUT4", p_INIT=Const(column, 16), o_Z=self.o[n], **pins)
        return m


class XorAdder(wiring.Component):
    """Computes (a0 ^ a1) + (b0 ^ b1) in a single carry chain.

    An ECP5 carry cell has four inputs, so the XORs cost neither a LUT nor a trip through the routing.

    Parameters:
        width: The number of bits in the sum, and in every operand but `a1`.
        spare: The number of bits in `a1`, which may be 0.

    Ports:
        a0, a1, b0, b1 (in): The operands.
        sum (out): The result, with no register.
    """

    def __init__(self, width: int, *, spare: int) -> None:
        members = {"a0": In(width), "a1": In(spare), "b0": In(width), "b1": In(width), "sum": Out(width)}
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if not is_ecp5(platform):
            m.d.comb += self.sum.eq((self.a0 ^ self.a1) + (self.b0 ^ self.b1))
            return m
        carry: Value = Const(0)
        for low in range(0, len(self.sum), 2):
            cell: dict[str, Any] = {"i_CIN": carry, "o_COUT": (carry := Signal(name=f"carry{low + 2}"))}
            for half, n in enumerate((low, low + 1)):
                # The LUT says whether the incoming carry propagates. If it does not, the outgoing carry comes
                # from the LUT's first four bits, which pins A and B select.
                four = n < len(self.a1)
                pins = (
                    (self.a0[n], self.a1[n], self.b0[n], self.b1[n])
                    if four
                    else (self.a0[n], self.b0[n], self.b1[n], 1)
                )
                cell |= {f"i_{pin}{half}": value for pin, value in zip("ABCD", pins, strict=True)}
                cell |= {f"p_INIT{half}": Const(0x6996 if four else 0x96AA, 16), f"p_INJECT1_{half}": "NO"}
                cell[f"o_S{half}"] = self.sum[n]
            m.submodules[f"bits{low}"] = Instance("CCU2C", **cell)
        return m


def add_xors(m: Module, a: Sequence[Value], b: Sequence[Value], name: str) -> Value:
    """Return the XOR of the terms in `a` plus the XOR of the terms in `b`.

    Each list has one or two terms. The sum is as wide as `a[0]`.
    """
    if len(b) == 1:
        return (reduce(xor, a) + b[0])[: len(a[0])]
    m.submodules[name] = adder = XorAdder(len(a[0]), spare=len(Cat(a[1:])))
    m.d.comb += [adder.a0.eq(a[0]), adder.a1.eq(Cat(a[1:])), adder.b0.eq(b[0]), adder.b1.eq(b[1])]
    return adder.sum


def _dp16kd(width: int, buses: dict[str, Value], follower: EnableFollower, **cell: object) -> Instance:
    """Return one block RAM that has its output registers on. The cell takes its buses a bit at a time."""
    for name, bus in buses.items():
        cell |= {f"{'o' if name.startswith('DO') else 'i'}_{name}{n}": bit for n, bit in enumerate(bus)}
    for port in "AB":
        cell |= {f"p_DATA_WIDTH_{port}": width, f"p_REGMODE_{port}": "OUTREG", f"i_CLK{port}": ClockSignal()}
        cell |= {f"i_OCE{port}": follower.was_enabled, f"i_RST{port}": 0}
        cell |= {f"i_CS{port}{n}": 0 for n in range(3)}
    return Instance("DP16KD", **cell)


def _address(width: int, address: Value, *, writes: bool = False) -> Value:
    """Return a DP16KD's 14 address pins. Wide words use the upper pins, and the lower ones are byte enables."""
    low = (width // 9).bit_length() + 2 if width >= 9 else width.bit_length() - 1
    enables = (1 << width // 9) - 1 if writes and width >= 18 else 0
    return Cat(Const(enables, low), address, Const(0, 14 - low - len(address)))


def _cell_width(depth: int) -> int | None:
    """Return the width of a DP16KD that has at least `depth` words, or None if none is that deep."""
    shapes = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
    return next((width for words, width in shapes if words >= depth), None)


def block_rams_for(width: int, depth: int) -> int:
    """Return how many 18-kbit block RAMs a `BlockRam` of this size takes."""
    if cell_width := _cell_width(depth):
        return math.ceil(width / cell_width)
    return width * math.ceil(depth / 16384)


class BlockRam(wiring.Component):
    """Stores words in block RAM, with one write port and one read port that has an output register.

    On an ECP5 the output register is the RAM's own, which cuts the read time from 5.8 ns to 1 ns. Reading the
    address that is being written gives an undefined word.

    Parameters:
        width: The number of bits in a word.
        depth: The number of words.

    Ports:
        write (in): The `enable`, `address` and `data` of a write. Drive it from registers, or from logic that
            depends on registers alone, so that it stays steady while an `EnableInserter` holds the design.
        address (in): The address to read.
        data (out): The word that was read.

    A read has a latency of 2.
    """

    latency = 2

    def __init__(self, width: int, depth: int) -> None:
        self._depth = depth
        super().__init__(self.ports(width, depth))

    @staticmethod
    def ports(width: int, depth: int) -> dict[str, wiring.Member]:
        """Return the ports of a RAM of this size: `write`, and `address` and `data` for reading."""
        write = data.StructLayout({"enable": 1, "address": range(depth), "data": width})
        return {"write": In(write), "address": In(range(depth)), "data": Out(width)}

    def _infer(self, m: Module) -> None:
        """Build the portable form, as memories that each fill one 18-kbit block.

        Given one wide memory, Yosys may pack two words into each place. Its multiplexer then follows the slow read.
        """
        write, width = self.write, len(self.data)
        slices = math.ceil(width / (_cell_width(self._depth) or width))
        read = []
        for n, (low, high) in enumerate(pairwise(width * n // slices for n in range(slices + 1))):
            m.submodules[f"words{n}"] = words = memory.Memory(shape=high - low, depth=self._depth, init=[])
            writer, reader = words.write_port(), words.read_port()
            m.d.comb += [
                writer.en.eq(write.enable),
                writer.addr.eq(write.address),
                writer.data.eq(write.data[low:high]),
                reader.addr.eq(self.address),
            ]
            read.append(reader.data)
        m.d.comb += self.data.eq(register(m, Cat(read), "read"))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write = self.write
        width = _cell_width(self._depth)
        if not is_ecp5(platform) or width is None:
            self._infer(m)
            return m
        m.submodules.follower = follower = EnableFollower(len(self.data))
        m.d.comb += self.data.eq(follower.o)
        writes = write.enable & follower.was_enabled
        for low in range(0, len(self.data), width):
            given, read = Cat(write.data[low : low + width], Const(0, 36)), follower.i[low : low + width]
            buses = {"ADA": _address(width, write.address, writes=True), "ADB": _address(width, self.address)}
            buses |= {"DIA": given[:18], "DIB": given[18:36]}
            buses |= {"DOA": read[:18], "DOB": read[18:]} if width == 36 else {"DOB": read}
            m.submodules[f"bits{low}"] = _dp16kd(
                width, buses, follower, i_CEA=writes, i_WEA=1, i_CEB=1, i_WEB=0
            )
        return m


class BlockRom(wiring.Component):
    """Holds a constant table in one block RAM, with two read ports.

    Parameters:
        width: The number of bits in a word, at most 18.
        contents: The words, at most 1024 of them.

    Ports:
        address (in): An array of two addresses.
        data (out): An array of the two words at those addresses.

    A read has a latency of 2.
    """

    latency = 2

    def __init__(self, width: int, contents: Sequence[int]) -> None:
        self._contents = contents
        super().__init__({"address": In(range(len(contents))).array(2), "data": Out(width).array(2)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        contents = self._contents
        if not is_ecp5(platform):
            shape, attrs = len(self.data[0]), {"rom_style": "block"}
            m.submodules.words = words = memory.Memory(
                shape=shape, depth=len(contents), init=contents, attrs=attrs
            )
            for address, word in zip(self.address, self.data, strict=True):
                port = words.read_port()
                m.d.comb += [port.addr.eq(address), word.eq(register(m, port.data, "read"))]
            return m
        # Each INITVAL parameter holds sixteen words, which start twenty bits apart.
        rows = (
            sum(word << 20 * n for n, word in enumerate(contents[at : at + 16])) for at in range(0, 1024, 16)
        )
        cell: dict[str, Any] = {
            f"p_INITVAL_{row:02X}": Const(bits, 320) for row, bits in enumerate(rows) if bits
        }
        buses: dict[str, Value] = {}
        width = len(self.data[0])
        m.submodules.follower = follower = EnableFollower(2 * width)
        m.d.comb += Cat(self.data).eq(follower.o)
        for n, (port, address) in enumerate(zip("AB", self.address, strict=True)):
            buses |= {f"AD{port}": _address(18, address), f"DO{port}": follower.i.word_select(n, width)}
            cell |= {f"i_CE{port}": 1, f"i_WE{port}": 0}
        m.submodules.words = _dp16kd(18, buses, follower, **cell)
        return m


def lut_ram(
    m: Module, platform: object, width: int, depth: int, name: str
) -> tuple[memory.WritePort, memory.ReadPort]:
    """Add a small RAM to `m`, and return its write port and its asynchronous read port.

    On an ECP5, the RAM is always made of LUTs and never takes a block RAM.
    """
    attrs = {"ram_style": "distributed"} if is_ecp5(platform) else {}
    m.submodules[name] = ram = memory.Memory(shape=width, depth=depth, init=[], attrs=attrs)
    return ram.write_port(), ram.read_port(domain="comb")
