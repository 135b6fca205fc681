"""This module applies the paper's scheme to a video stream."""

from amaranth.hdl import Cat, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.options import DEFAULT_PATTERN, OVERFLOWS, is_lean, parse_pattern
from ...support.errors import require_choice
from ..buffers import SkidBuffer
from ..logic import delay, register, table, taps
from ..paper.folded import pattern_offsets
from ..paper.offset_adder import OffsetAdder
from .format import VideoFormat, locate, word_beats


class VideoEmbedder(wiring.Component):
    """Marks a video stream with the paper's scheme and a fixed pattern, without a line buffer.

    A sample's offset depends only on its row and column modulo 4. Those are counted from the stream's `first`
    and `last` flags, so frames of any size pass. The scheme has no key, so it does not stop a forger. Use
    `KeyedVideoEmbedder` for that.

    Parameters:
        video: The format of the pixels.
        watermark: The pattern, as 16 digits from 0 to 2.
        overflow: What happens to a sample that would exceed the largest value, as for `Embedder`.
        pipeline: "deep" for the highest clock rate, or "lean" for fewer registers.

    Ports:
        i (in), o (out): The video, with back-pressure. The whole pipeline halts while `i.ready` is low, and
            `i.ready` comes from a flip-flop.

    It takes one beat a clock. Unless the output stalls, each beat leaves `latency` clocks later.
    """

    def __init__(
        self,
        video: VideoFormat,
        *,
        watermark: str = DEFAULT_PATTERN,
        overflow: str = "step-down",
        pipeline: str = "deep",
    ) -> None:
        require_choice("overflow", overflow, OVERFLOWS)
        self._video = video
        self._offsets = pattern_offsets(parse_pattern(watermark))
        count = video.beat["samples"].shape.length
        self._adders = [
            OffsetAdder(depth=video.depth, overflow=overflow, lag=2, lean=is_lean(pipeline))
            for _ in range(count)
        ]
        self._skid = SkidBuffer(video.beat)
        self.latency: int = self._adders[0].latency + SkidBuffer.latency
        super().__init__({"i": In(video.signature), "o": Out(video.signature)})
        self._valid: list[Value] = []

    def _offset(self, index: int, row: Value, phase: Value) -> Value:
        """Return the offset that the pattern adds to the residue of the beat's sample number `index`."""

        def offset(row: int, phase: int) -> int:
            _, x = locate(self._video, phase * len(self._adders) + index)
            return self._offsets[4 * row + x % 4]

        return table(offset, row, phase, width=2)

    def elaborate(self, platform: object) -> Module:
        pipe = Module()

        # The row of the latest beat mod 4, and how many beats into its block it lies.
        row = Signal(2)
        phase = Signal(range(word_beats(self._video)))
        line_ended = Signal(init=1)
        with pipe.If(self.i.valid):
            pipe.d.sync += [
                row.eq(Mux(self.i.p.first, 0, row + line_ended)),
                phase.eq(Mux(self.i.p.first | line_ended, 0, phase + 1)),
                line_ended.eq(self.i.p.last),
            ]
        for n, adder in enumerate(self._adders):
            pipe.submodules[f"adder{n}"] = adder
            pipe.d.comb += [
                adder.sample.eq(self.i.p.samples[n]),
                adder.offset.eq(register(pipe, self._offset(n, row, phase), f"offset{n}")),
            ]
        clocks = self._adders[0].latency
        self._valid = taps(pipe, self.i.valid, clocks, "valid", reset=True)
        flags = delay(pipe, Cat(self.i.p.first, self.i.p.last), clocks, "flags")

        m = Module()
        m.submodules.skid = skid = self._skid
        m.submodules.pipe = EnableInserter(skid.i.ready)(pipe)
        m.d.comb += [
            self.i.ready.eq(skid.i.ready),
            skid.i.valid.eq(self._valid[-1]),
            skid.i.payload.eq(Cat((adder.marked for adder in self._adders), flags)),
        ]
        wiring.connect(m, skid.o, wiring.flipped(self.o))
        return m
