"""Named shapes. Element (row i, column k) of a block has index 4i + k; further lanes follow on."""

from collections.abc import Iterator
from typing import Any

from amaranth.hdl import Const, unsigned
from amaranth.lib import data, stream, wiring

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


class Ports(wiring.Signature):
    """The signature of a component that has a `flow`.

    A flow's `ready` is a constant, so that `wiring.connect` refuses a sink that can stall. A constant cannot be a
    module's port, so it is left out of the flat list from which Amaranth's back ends make those.
    """

    def flatten(self, obj: Any) -> Iterator[Any]:
        return (port for port in super().flatten(obj) if not isinstance(port[2], Const))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, wiring.Signature) and self.members == other.members
