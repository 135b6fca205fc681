"""The block cores share these shapes and stream signatures.

The element in row i and column k of a block has the index 4i + k. In a core with several lanes, the blocks
follow one another in the same array.
"""

from collections.abc import Iterator
from typing import Any

from amaranth.hdl import Const, unsigned
from amaranth.lib import data, stream, wiring

#: An element of GF(3): 0, 1 or 2. No core produces the code 3, and an input of 3 counts as 0.
Trit = unsigned(2)


def trits(lanes: int = 1) -> data.ArrayLayout:
    """Return the layout of `lanes` blocks of 16 trits. A trit is a digit that is 0, 1 or 2."""
    return data.ArrayLayout(Trit, 16 * lanes)


def samples(depth: int, lanes: int = 1) -> data.ArrayLayout:
    """Return the layout of `lanes` blocks of 16 samples, each of `depth` bits."""
    return data.ArrayLayout(unsigned(depth), 16 * lanes)


def flow(**fields: object) -> stream.Signature:
    """Return the signature of a stream that has these fields and a valid flag, but no back-pressure."""
    return stream.Signature(data.StructLayout(fields), always_ready=True)


class Ports(wiring.Signature):
    """Serves as the signature of a component that has a `flow` among its ports.

    A flow's `ready` is a constant, so that `wiring.connect` refuses a sink that can stall. A constant cannot be a
    module's port, so it is left out of the flat list from which Amaranth's back ends make those.
    """

    def flatten(self, obj: Any) -> Iterator[Any]:
        """Yield the path, member and value of every port that is not a constant."""
        return (
            (path, member, value)
            for path, member, value in super().flatten(obj)
            if not isinstance(value, Const)
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, wiring.Signature) and self.members == other.members
