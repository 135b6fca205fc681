"""This module holds the two-dimensional transform of a 4×4 block, which the paper calls the special HNTT."""

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.options import LANES
from ...support.errors import require_choice
from ..logic import delay
from ..shapes import Ports, flow, trits
from .hntt import Hntt4


class Transform(wiring.Component):
    """Computes the two-dimensional Hartley number-theoretic transform of 4×4 blocks of trits.

    The transform is T(A) = H·A·H over GF(3): an `Hntt4` on each column, and then one on each row. T is its
    own inverse.

    Parameters:
        lanes: The number of blocks that are transformed side by side.
        pipeline: "deep" for the highest clock rate, or "lean" for fewer registers.

    Ports:
        i (in), o (out): Streams without back-pressure. The payload's `trits` has 16 elements for each lane,
            row by row.

    Each lane takes a block every clock, and costs 128 LUTs. The `latency` is 4, or 2 with the lean pipeline.
    """

    latency = 2 * Hntt4.latency

    def __init__(self, *, lanes: int = 1, pipeline: str = "deep") -> None:
        require_choice("lanes", lanes, LANES)
        self._columns = [Hntt4(pipeline=pipeline) for _ in range(4 * lanes)]
        self._rows = [Hntt4(pipeline=pipeline) for _ in range(4 * lanes)]
        self.latency = 2 * self._columns[0].latency
        super().__init__(Ports({"i": In(flow(trits=trits(lanes))), "o": Out(flow(trits=trits(lanes)))}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rows = []
        for index, column in enumerate(self._columns):
            lane, k = divmod(index, 4)
            m.submodules[f"column{index}"] = column
            m.submodules[f"row{index}"] = row = self._rows[index]
            m.d.comb += [
                column.vector.eq(Cat(self.i.p.trits[16 * lane + 4 * i + k] for i in range(4))),
                row.vector.eq(Cat(unit.spectrum[k] for unit in self._columns[4 * lane : 4 * lane + 4])),
            ]
            rows.append(row.spectrum)
        m.d.comb += [
            self.o.p.trits.eq(Cat(rows)),
            self.o.valid.eq(delay(m, self.i.valid, self.latency, "valid", reset=True)),
        ]
        return m
