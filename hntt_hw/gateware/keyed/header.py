"""The header is the first part of the hashed message, and is the same for every block of a frame."""

from amaranth.hdl import Cat, Const, Value, unsigned
from amaranth.lib import data

from ...model.options import KEYED_VERSION

WORDS = 3
Words = data.ArrayLayout(unsigned(64), WORDS)

#: `image_id` is the stream ID in its low 64 bits and the frame number above. `colour` is an
#: `options.Colour`; `subsampling` has log2 of the chroma step across in its low nibble, and down in its high.
FIELDS = {"key": 128, "image_id": 96, "width": 16, "height": 16, "colour": 2, "subsampling": 8}


def words(
    depth: int, *, image_id: Value, width: Value, height: Value, colour: Value, subsampling: Value
) -> Value:
    """Return the header's 24 bytes as one value, with the first byte in the low bits."""
    layout = Cat(Const(KEYED_VERSION, 8), Const(depth, 8), colour, Const(0, 6), subsampling)
    return Cat(layout, width, Const(0, 16), height, Const(0, 16), image_id)
