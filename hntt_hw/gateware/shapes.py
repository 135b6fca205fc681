"""Named shapes. Element (row i, column k) of a block has index 4i + k; further lanes follow on."""

from amaranth.hdl import unsigned
from amaranth.lib import data, stream

#: An element of GF(3): 0, 1 or 2. No core produces the code 3, and an input of 3 counts as 0.
Trit = unsigned(2)


def trits(lanes: int = 1) -> data.ArrayLayout:
    """`lanes` blocks of 16 trits."""
    return data.ArrayLayout(Trit, 16 * lanes)


def samples(depth: int, lanes: int = 1) -> data.ArrayLayout:
    """`lanes` blocks of 16 samples."""
    return data.ArrayLayout(unsigned(depth), 16 * lanes)


def flow(**fields: object) -> stream.Signature:
    """A stream of structures with a valid flag and no back-pressure."""
    return stream.Signature(data.StructLayout(fields), always_ready=True)
