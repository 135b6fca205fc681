"""The parts of the keyed format that the block cores and the video cores both build. docs/format.md specifies them."""

from amaranth.hdl import Cat, Const, Module, Value
from amaranth.lib import data

from ..logic import register, select, table
from ..primitives import luts
from . import header

#: Where a block lies, counted in blocks of its own plane.
POSITION = {"column": 14, "row": 14, "plane": 2}
Position = data.StructLayout(POSITION)


def sample_bits(depth: int) -> int:
    """Return the number of bits that a sample takes up in the hashed message."""
    return 8 if depth == 8 else 16


def message_words(depth: int) -> int:
    """Return the number of 64-bit words that a block adds to the header: its samples, and then `last_word`."""
    return sample_bits(depth) // 4 + 1


def last_word(depth: int, at: data.View) -> Value:
    """Return the word that ends a block's message. It holds the block's `Position` and the message's length."""
    length = 8 * header.WORDS + 2 * sample_bits(depth) + 7
    return Cat(at.column, Const(0, 10), at.row, Const(0, 10), at.plane, Const(0, 6), Const(length, 8))


def id_row_of(m: Module, image_id: Value, row: Value) -> Value:
    """Return the twelve bits of the image ID that this row of blocks carries, one clock later."""
    triples = [image_id.word_select(n, 3) for n in range(32)]
    return Cat(register(m, select(row[:3], triples[n::4]), f"id_bits{n}") for n in range(4))


def id_trit_of(m: Module, id_row: Value, column: Value) -> Value:
    """Return the trit of `id_row` that the block in this column carries, two clocks later."""
    bits = register(m, select(column[1:3], (id_row.word_select(n, 3) for n in range(4))), "id_bits")
    second = register(m, column[0], "id_second")
    trit = table(lambda value, second: value // 3 if second else value % 3, bits, second, width=2)
    return register(m, trit, "id_trit")


def watermark_of(m: Module, id_trit: Value, tag: Value) -> Value:
    """Return a block's 16 watermark trits: the ID's trit, and one from each of the tag's upper fifteen nibbles."""
    digits = (luts(m, f"digit{n}", lambda v: v % 3, tag.word_select(n, 4), width=2) for n in range(1, 16))
    return Cat(id_trit, digits)
