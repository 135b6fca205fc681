"""The 4×4 special HNTT."""

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.options import LANES
from ...support.errors import require_choice
from ..logic import delay
from ..shapes import Ports, flow, trits
from .hntt import Hntt4


class Transform(wiring.Component):
    """T(A) = H·A·H: four 4-point transforms on the columns, then four on the rows.

    T is its own inverse. One block a clock in each lane; latency 4, or 2 if lean; 128 LUTs a lane.
    """

    latency = 2 * Hntt4.latency

    def __init__(self, *, lanes: int = 1, pipeline: str = "deep") -> None:
        require_choice("lanes", lanes, LANES)
        self._columns, self._rows = ([Hntt4(pipeline=pipeline) for _ in range(4 * lanes)] for _ in range(2))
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
