"""The line buffer is the RAM that holds six lines of video while their blocks are hashed."""

from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import count, delay, register, select
from ..primitives import BlockRam, block_rams_for
from ..shapes import flow
from .counters import Raster
from .schedule import Schedule


class RingRam(wiring.Component):
    """Stores 2ⁿ or 3·2ⁿ words as a `BlockRam` does. The latter size is built in two parts if that saves RAMs.

    It has the parameters, the ports and the latency of a `BlockRam`. With two parts, there is a multiplexer after
    the last register.
    """

    def __init__(self, width: int, depth: int) -> None:
        self._depths = [depth]
        if depth % 3 == 0:
            parts = [2 * depth // 3, depth // 3]
            if sum(block_rams_for(width, part) for part in parts) < block_rams_for(width, depth):
                self._depths = parts
        super().__init__(BlockRam.ports(width, depth))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        part_bits = len(self._depths) - 1
        written_part = self.write.address[len(self.address) - part_bits :]
        read_part = self.address[len(self.address) - part_bits :]
        outputs = []
        for part, depth in enumerate(self._depths):
            m.submodules[f"part{part}"] = ram = BlockRam(len(self.data), depth)
            m.d.comb += [
                ram.write.enable.eq(self.write.enable & (written_part == part)),
                ram.write.address.eq(self.write.address),
                ram.write.data.eq(self.write.data),
                ram.address.eq(self.address),
            ]
            outputs.append(ram.data)
        if part_bits:
            read_part = delay(m, read_part, BlockRam.latency, "read_part")
        m.d.comb += self.data.eq(select(read_part, outputs))
        return m


class LineBuffer(wiring.Component):
    """Stores words in raster order, and lets the hashers read them as blocks while the sender reads them as lines.

    Even lines go into one bank and odd lines into the other, at the same addresses, so one read gives two rows of a
    block. Each bank is a ring that holds three lines and a few words more. Nothing is ever written back::

        lines of time   0    1    2    3    4    5    6    7    8    9    10
                        ├──── a strip in ───┤
                                       ├────── hashed ─────┤
                                                      ├──── and out ──────┤

    The two readers share each RAM's read port. A line's read always gets it, so a block's read must be asked for on
    two clocks in a row, and succeeds on at least one of them. This works because a line never reads the same RAM
    twice running: either a word is several beats, or each bank is two RAMs, for even and for odd addresses.

    Parameters:
        schedule: The core's sizes.
        word: The layout of the words.
        reads_lines: Whether the lines are read out again, as in the embedder.

    Ports:
        i (in): The words to store, with a flag for the last of each line.
        words (in): The number of words in a line.
        has_room (out): Low when six lines and the spare words are stored. A few more words may still come.
        pair_read (in): The address of two words to read, one from each bank.
        pair (out): Those words, `latency` clocks later. Each has its own `valid`.
        line_read (in): The bank and the address of one word to read. Only with `reads_lines`.
        line_word (out): That word, `latency` clocks later. Reading it frees its place.
        column_done (in): Without `reads_lines`, a pulse frees the oldest column. `line_end` marks a strip's last.

    The outputs `pair` and `line_word` come through multiplexers, so put them straight into registers.
    """

    latency = 1 + BlockRam.latency

    def __init__(self, schedule: Schedule, word: data.StructLayout, *, reads_lines: bool) -> None:
        self._schedule = schedule
        self._word = word
        self._reads_lines = reads_lines
        address = range(schedule.bank_words)
        members = {
            "i": In(flow(word=word, line_end=1)),
            "words": In(range(schedule.line_words + 1)),
            "has_room": Out(1),
            "pair_read": In(flow(address=address)),
            "pair": Out(data.ArrayLayout(data.StructLayout({"valid": 1, "word": word}), 2)),
        }
        if reads_lines:
            members |= {"line_read": In(flow(bank=1, address=address)), "line_word": Out(word)}
        else:
            members |= {"column_done": In(flow(line_end=1))}
        super().__init__(members)

    def _keep_level(self, m: Module) -> None:
        """Count the words from the oldest that is still needed to the newest, less the spare words."""
        schedule = self._schedule
        three_lines = register(m, self.words + self.words.shift_left(1), "three_lines")
        most = max(6 * schedule.line_words + schedule.most_spare_words, schedule.spare_words)
        level = Signal(signed(most.bit_length() + 1), init=-schedule.spare_words)
        if self._reads_lines:
            count(m, level, self.i.valid, register(m, self.line_read.valid, "freed", reset=True))
        else:
            # The oldest word is in the strip's first line. At that line's end, the other three are freed too.
            done = self.column_done
            frees = register(m, done.valid, "frees", reset=True)
            frees_strip = register(m, done.valid & done.p.line_end, "frees_strip", reset=True)
            # Inverting n gives −(n + 1), which takes in the column's own word.
            minus_freed = Mux(frees, ~Cat(Mux(frees_strip, three_lines, 0), 0).as_signed(), 0)
            m.d.sync += level.eq((Cat(1, level).as_signed() + Cat(self.i.valid, minus_freed).as_signed())[1:])
        m.d.sync += self.has_room.eq(level[-1] | (level[1:-1] < three_lines))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        schedule = self._schedule
        self._keep_level(m)
        writer = Raster(schedule.bank_words, 2, "write")
        writer.advance(m, self.i.valid, self.i.p.line_end)

        # The low `split` bits of an address choose between the RAMs of a bank.
        split = 1 if self._reads_lines and schedule.word_beats == 1 else 0
        pair = self.pair_read.p
        outputs: list[list[Value]] = [[], []]
        for bank in range(2):
            is_blocked: Value | int = 0
            for parity in range(1 << split):
                m.submodules[f"bank{bank}_{parity}"] = ram = RingRam(
                    self._word.size, schedule.bank_words >> split
                )
                address = pair.address
                if self._reads_lines:
                    line = self.line_read.p
                    for_line = self.line_read.valid & (line.bank == bank) & (line.address[:split] == parity)
                    is_blocked |= for_line & (pair.address[:split] == parity)
                    address = Mux(for_line, line.address, pair.address)
                is_written = (writer.row[0] == bank) & (writer.address[:split] == parity)
                m.d.comb += [
                    ram.write.enable.eq(self.i.valid & is_written),
                    ram.write.address.eq(writer.address[split:]),
                    ram.write.data.eq(self.i.p.word),
                    ram.address.eq(register(m, address[split:], f"read_address{bank}_{parity}")),
                ]
                outputs[bank].append(ram.data)
            succeeds = self.pair_read.valid & (is_blocked == 0)
            m.d.comb += self.pair[bank].valid.eq(delay(m, succeeds, self.latency, f"pair{bank}", reset=True))

        pair_ram = delay(m, pair.address[:split], self.latency if split else 0, "pair_ram")
        m.d.comb += [self.pair[bank].word.eq(select(pair_ram, outputs[bank])) for bank in range(2)]
        if self._reads_lines:
            line = self.line_read.p
            line_ram = delay(m, Cat(line.address[:split], line.bank), self.latency, "line_ram")
            m.d.comb += self.line_word.eq(select(line_ram, outputs[0] + outputs[1]))
        return m
