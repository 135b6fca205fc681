"""This module holds the block embedder of the paper's scheme."""

from amaranth.hdl import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.options import ARCHITECTURES, DEPTHS, LANES, OVERFLOWS, SPLITS, parse_pattern
from ...support.errors import InputError, require_choice
from ..logic import delay
from ..shapes import Ports, flow, samples, trits
from .folded import FoldedLane
from .systolic import SystolicLane


class Embedder(wiring.Component):
    """Marks 4×4 blocks of samples with the paper's watermark.

    The scheme has no key, so it does not stop a forger. Use `KeyedEmbedder` for that. Every choice of `arch`,
    `split` and `pipeline` gives the same output.

    Parameters:
        arch: "systolic" is the paper's pipeline with two transforms. "folded" is smaller, and needs one
            transform, or none if the watermark is fixed.
        split: How a sample's remainder modulo 3 is found: in "logic", or in a "rom" as in the paper. The ROM needs
            8-bit samples and the systolic architecture.
        watermark: A fixed pattern of 16 digits from 0 to 2, or None to take a watermark with each block.
        depth: The number of bits in a sample.
        lanes: The number of blocks that are marked side by side.
        overflow: What happens to a sample that would exceed the largest value. "step-down" lowers it by 3,
            which keeps the mark, and "wrap" lets it wrap round.
        pipeline: "deep" for the highest clock rate, or "lean" for fewer registers.

    Ports:
        i (in): A stream without back-pressure. Its payload has `pixels` and, unless the pattern is fixed,
            `watermark`. Each has 16 elements for each lane, row by row.
        o (out): A stream without back-pressure, whose payload has the marked `pixels`.

    It takes `lanes` blocks every clock, and gives them `latency` clocks later. A reset clears only the valid
    flags.
    """

    def __init__(
        self,
        *,
        arch: str = "systolic",
        split: str = "logic",
        watermark: str | None = None,
        depth: int = 8,
        lanes: int = 1,
        overflow: str = "step-down",
        pipeline: str = "deep",
    ) -> None:
        require_choice("arch", arch, ARCHITECTURES)
        require_choice("split", split, SPLITS)
        require_choice("depth", depth, DEPTHS)
        require_choice("lanes", lanes, LANES)
        require_choice("overflow", overflow, OVERFLOWS)
        if arch == "folded" and split == "rom":
            raise InputError("the folded architecture has no ROM; use the systolic one, or the logic split")
        pattern = None if watermark is None else parse_pattern(watermark)
        self._streamed = pattern is None
        self._lanes = [
            FoldedLane(depth=depth, overflow=overflow, pattern=pattern, pipeline=pipeline)
            if arch == "folded"
            else SystolicLane(depth=depth, split=split, overflow=overflow, pattern=pattern, pipeline=pipeline)
            for _ in range(lanes)
        ]
        self.latency: int = self._lanes[0].latency
        pixels = {"pixels": samples(depth, lanes)}
        streamed = {"watermark": trits(lanes)} if self._streamed else {}
        super().__init__(Ports({"i": In(flow(**pixels, **streamed)), "o": Out(flow(**pixels))}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for n, lane in enumerate(self._lanes):
            m.submodules[f"lane{n}"] = lane
            m.d.comb += lane.pixels.eq(self.i.p.pixels[16 * n : 16 * n + 16])
            if self._streamed:
                m.d.comb += lane.watermark.eq(self.i.p.watermark[16 * n : 16 * n + 16])
        m.d.comb += [
            self.o.p.pixels.eq(Cat(lane.marked for lane in self._lanes)),
            self.o.valid.eq(delay(m, self.i.valid, self.latency, "valid", reset=True)),
        ]
        return m
