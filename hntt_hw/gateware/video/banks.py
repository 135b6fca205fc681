"""The RAM of the line buffers, which lines and columns share."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay, register, select, taps
from ..primitives import BlockRam


class Banks(wiring.Component):
    """Four rows of `depth` words. A line goes in or out a word at a time, and a column all four at once.

    Lines never wait. A column's access is repeated for `window` clocks, and gets through on at least one:
    either words of a line are two clocks apart, or there are two `banks`, of even and of odd addresses.
    At worst a line then takes one bank twice running, where it ends::

        clock            0     1     2     3
        line's address   6     7     7     8      a line of odd length ends, and the next row's begins
        column at 3      –     lost  lost  done

    Each request is a pulse. A line's comes with its address, and its data a clock later. A column's window
    opens a clock after the pulse; its address stays for the window, and its data for the window a clock later.
    A word that is read comes `line_latency` clocks after the pulse. A column comes `column_latency` after, and
    may change from `window` − 1 clocks before the next.
    """

    line_latency = 1 + BlockRam.latency + 2

    def __init__(self, width: int, depth: int, *, banks: int, window: int) -> None:
        self._width, self._depth, self._banks, self._window = width, depth, banks, window
        self.column_latency = 2 + BlockRam.latency + window
        line = data.StructLayout({"valid": 1, "row": 2, "address": range(depth)})
        column = data.StructLayout({"valid": 1, "address": range(depth)})
        super().__init__(
            {
                **{
                    "write_line": In(line),
                    "line_in": In(width),
                    "read_line": In(line),
                    "line_out": Out(width),
                },
                **{"write_column": In(column), "column_in": In(data.ArrayLayout(width, 4))},
                **{"read_column": In(column), "column_out": Out(data.ArrayLayout(width, 4))},
            }
        )

    def _share(
        self, m: Module, line: data.View, column: data.View, name: str
    ) -> list[tuple[Value, Value, Value]]:
        """For each bank: whether the line has it, whether the column has, and the address a clock later."""
        split = self._banks - 1  # the address bits that choose a bank
        asked = Cat(taps(m, column.valid, self._window - 1, f"{name}_asked", reset=True)).any()
        wanted = register(m, asked, f"{name}_window", reset=True)
        shares = []
        for bank in range(self._banks):
            lines = line.valid & (line.address[:split] == bank)
            address = register(m, Mux(lines, line.address, column.address)[split:], f"{name}_address{bank}")
            shares.append((lines, wanted & ~lines & (column.address[:split] == bank), address))
        return shares

    def elaborate(self, platform: object) -> Module:
        m = Module()
        writes = self._share(m, self.write_line, self.write_column, "write")
        reads = self._share(m, self.read_line, self.read_column, "read")
        words = []
        for bank, ((lines, columns, write_address), (*_, read_address)) in enumerate(
            zip(writes, reads, strict=True)
        ):
            rams = [BlockRam(self._width, self._depth // self._banks) for _ in range(4)]
            for row, ram in enumerate(rams):
                m.submodules[f"bank{bank}_row{row}"] = ram
                is_lines = lines & (self.write_line.row == row)
                enable = columns | is_lines
                # Each row has a register of its own to steer its data. With a window of 1, no column is written.
                from_line = register(m, is_lines, f"from_line{bank}_{row}") if self._window > 1 else 1
                m.d.comb += [
                    ram.write.enable.eq(register(m, enable, f"writes{bank}_{row}", reset=True)),
                    ram.write.address.eq(write_address),
                    ram.write.data.eq(Mux(from_line, self.line_in, self.column_in[row])),
                    ram.address.eq(read_address),
                ]
            words.append([ram.data for ram in rams])

        lag = 1 + BlockRam.latency
        column = Signal(4 * self._width, reset_less=True)
        caught = delay(m, Cat(columns for _, columns, _ in reads).any(), lag, "caught", reset=True)
        column_bank = delay(m, self.read_column.address[: self._banks - 1], lag, "column_bank")
        with m.If(caught):
            m.d.sync += column.eq(select(column_bank, map(Cat, words)))
        # A line's word is chosen in two clocks: within each half of the RAMs, and then between the halves.
        outputs = [word for rows in words for word in rows]
        which = delay(m, Cat(self.read_line.row, self.read_line.address[: self._banks - 1]), lag, "line_ram")
        halves = outputs[: len(outputs) // 2], outputs[len(outputs) // 2 :]
        in_half = [register(m, select(which[:-1], half), f"word{n}") for n, half in enumerate(halves)]
        m.d.comb += [
            self.column_out.eq(column),
            self.line_out.eq(register(m, select(register(m, which[-1], "line_half"), in_half), "word")),
        ]
        return m
