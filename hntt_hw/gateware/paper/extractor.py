"""This module holds the block extractor of the paper's scheme."""

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay, register
from ..shapes import Ports, flow, samples, trits
from . import gf3
from .split import LogicSplit
from .transform import Transform


class Extractor(wiring.Component):
    """Recovers the paper's watermark from marked blocks and their originals.

    The watermark is T(pixels mod 3) − T(original mod 3), where T is the `Transform`. T is linear, so the
    residues are subtracted first and one transform is enough.

    Parameters:
        depth: The number of bits in a sample.
        lanes: The number of blocks that are handled side by side.
        pipeline: "deep" for the highest clock rate, or "lean" for fewer registers.

    Ports:
        i (in): A stream without back-pressure, whose payload has the marked `pixels` and the `original` ones.
        o (out): A stream without back-pressure, whose payload has the `watermark` as 16 trits for each lane.

    It takes `lanes` blocks every clock. At 8 bits its `latency` is 7, or 4 with the lean pipeline.
    """

    def __init__(self, *, depth: int = 8, lanes: int = 1, pipeline: str = "deep") -> None:
        self._transform = Transform(lanes=lanes, pipeline=pipeline)
        self._splits = [
            (LogicSplit(depth=depth, pipeline=pipeline), LogicSplit(depth=depth, pipeline=pipeline))
            for _ in range(16 * lanes)
        ]
        any_split, _ = self._splits[0]
        self.latency: int = any_split.latency + 1 + self._transform.latency
        block = samples(depth, lanes)
        super().__init__(
            Ports({"i": In(flow(pixels=block, original=block)), "o": Out(flow(watermark=trits(lanes)))})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.transform = transform = self._transform
        for n, (marked, original) in enumerate(self._splits):
            m.submodules[f"marked{n}"], m.submodules[f"original{n}"] = marked, original
            m.d.comb += [marked.sample.eq(self.i.p.pixels[n]), original.sample.eq(self.i.p.original[n])]
        difference = Cat(gf3.subtract(marked.residue, original.residue) for marked, original in self._splits)
        m.d.comb += [
            transform.i.p.trits.eq(register(m, difference, "difference")),
            transform.i.valid.eq(
                delay(m, self.i.valid, self.latency - transform.latency, "valid", reset=True)
            ),
            self.o.p.watermark.eq(transform.o.p.trits),
            self.o.valid.eq(transform.o.valid),
        ]
        return m
