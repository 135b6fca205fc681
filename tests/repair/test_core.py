"""The repairable video embedder against the model, over more samples than its register holds."""

import functools

import numpy as np
import pytest
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hntt_hw import InputError
from hntt_hw.fpga.sim.compiled import VerilatorSimulator
from hntt_hw.gateware import KeyedVideoEmbedder, VideoFormat
from hntt_hw.model.fast import keyed
from hntt_hw.model.frame import Frame
from hntt_hw.model.options import Colour
from tests.helpers.scenes import KEY, STREAM, as_stream, noise, painted, restore, same

pytestmark = pytest.mark.slow


def frames_of(colour, width, height, count):
    kind = {} if colour == "grey" else {"colour": Colour.YCBCR, "subsampling": (1, 0)}
    return [noise(width, height, seed=seed, **kind) for seed in range(count)]


def pixels(frames):
    """Shape (frames, lines, pixels, samples)."""

    def interleaved(luma, *chroma):
        return np.dstack([luma, *([np.dstack(chroma).reshape(luma.shape)] if chroma else [])])

    return np.array([interleaved(*frame.planes) for frame in frames])


def as_frame(samples):
    if samples.shape[2] == 1:
        return Frame.view(samples[..., 0])
    return Frame.of_planes([samples[..., 0], samples[:, 0::2, 1], samples[:, 1::2, 1]])


def beats_of(frames):
    samples = pixels(frames)
    _, line, pixel = np.indices(samples.shape[:3]).reshape(3, -1)
    flags = {"i_first": (line == 0) & (pixel == 0), "i_last": pixel == samples.shape[2] - 1}
    return {"i_samples": samples.reshape(len(line), -1), **flags}


class Stalling(wiring.Component):
    """A core whose sink, with `stalls`, is away for one clock in four and for long stretches."""

    def __init__(self, core):
        self._core = core
        super().__init__({**core.signature.members, "stalls": In(1), "waited": Out(16)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = self._core
        wiring.connect(m, wiring.flipped(self.i), core.i)
        noise, time = Signal(31, init=1), Signal(14)
        m.d.sync += [noise.eq(Cat(noise[30] ^ noise[27], noise)), time.eq(time + 1)]
        m.d.sync += self.waited.eq(self.waited + (self.i.valid & ~self.i.ready))
        m.d.comb += [
            *(core.settings.eq(self.settings), core.apply.eq(self.apply)),
            core.o.ready.eq(~(self.stalls & ((noise[3] & noise[20]) | (time < 5000)))),
            *(self.o.valid.eq(core.o.valid & core.o.ready), self.o.payload.eq(core.o.payload)),
        ]
        return m


class Bench:
    def __init__(self, colour):
        self._core = KeyedVideoEmbedder(VideoFormat(colour=colour), max_width=512, repairable=True)
        self.simulator, self.waited = VerilatorSimulator(Stalling(self._core)), 0

    def apply(self, width, height, frame):
        fields = {"enable": 1, "width": width, "height": height, "frame": frame, "set_frame": 1}
        fields |= {"key": int.from_bytes(KEY, "little"), "stream_id": STREAM}
        settings = self._core.settings.shape().const(fields).as_value().value
        self.simulator.run(2, {"settings": settings, "apply": 1})
        self.simulator.run(20, {})

    def run(self, beats, *, gaps=0.0, stalls=False):
        """The samples that come out. `waited` is then the clocks for which the source was held up."""
        total = len(beats["i_first"])
        source = np.arange(total).repeat(np.random.default_rng(0).geometric(1 - gaps, total))
        rows = {name: column[source] for name, column in beats.items()}
        rows |= {"i_valid": np.diff(source, append=total) > 0, "o_ready": 1, "stalls": int(stalls)}
        before = self.simulator.run(len(source), rows)
        after = self.simulator.run(10_000, {"o_ready": 1})
        self.waited = int(after["waited"][-1].view("<u2")[0]) - int(before["waited"][0].view("<u2")[0])
        return np.concatenate([before["o_samples"], after["o_samples"]])


@pytest.fixture(scope="module", params=["grey", "ycbcr422"])
def bench(request):
    bench = Bench(request.param)
    bench.frames_of = functools.partial(frames_of, request.param)
    with bench.simulator:
        yield bench


def is_as_the_model(samples, marked):
    return np.array_equal(samples.ravel(), pixels(marked).ravel())


@pytest.mark.parametrize(("gaps", "stalls"), [(0, False), (0.3, False), (0.1, True)])
@pytest.mark.long
def test_it_equals_the_model_and_holds_up_no_source_by_itself(bench, gaps, stalls):
    """In grey, this size ends a frame a quarter of the way through a word of the pad."""
    frames = bench.frames_of(*(404, 300) if bench.frames_of.args == ("grey",) else (296, 204), 4)
    bench.apply(*frames[0].shape[::-1], frame=5)
    assert is_as_the_model(bench.run(beats_of(frames), gaps=gaps, stalls=stalls), as_stream(frames, first=5))
    assert (bench.waited > 0) == stalls


@pytest.mark.parametrize("lacking", [np.s_[20_000:20_160], np.s_[30_000:51_200]], ids=["line", "frame"])
@pytest.mark.long
def test_after_a_short_one_a_new_run_opens_and_no_pixel_is_made_up(bench, lacking):
    frames, size = bench.frames_of(320, 160, 11), 320 * 160
    beats, came = beats_of(frames), np.ones(11 * size, bool)
    came[size:][lacking] = False
    beats["i_last"][size + lacking.start - 1] = True
    bench.apply(320, 160, frame=0)
    samples = np.zeros_like(beats["i_samples"])
    samples[came] = bench.run({name: column[came] for name, column in beats.items()})
    assert is_as_the_model(samples[:size], as_stream(frames[:1]))
    marked = as_stream(frames[2:], first=2)
    assert is_as_the_model(samples[2 * size :], marked)

    received = [as_frame(picture) for picture in samples.reshape(11, 160, 320, -1)]
    received[2] = painted(received[2], 30, 0, 40, 40)
    _, short, next_one, *_ = restore(received)
    assert short.failing_blocks().sum() == keyed.verify(received[1], KEY).tampered_blocks > 0
    assert same(next_one.restored(), marked[0])


@pytest.mark.long
def test_the_test_fails_on_a_register_that_is_never_emptied(sabotage):
    sabotage("repair.register:ParityRegister._output", "is_empty.eq(1)", "is_empty.eq(is_empty)")
    bench, frames = Bench("grey"), frames_of("grey", 320, 160, 1)
    with bench.simulator:
        for is_first in True, False:
            bench.apply(320, 160, frame=0)
            assert is_as_the_model(bench.run(beats_of(frames)), as_stream(frames)) == is_first


@pytest.mark.parametrize("video", [{"colour": "rgb"}, {"depth": 10}, {"pixels_per_clock": 2}], ids=str)
def test_other_formats_are_refused(video):
    with pytest.raises(InputError, match="takes 8-bit grey, Bayer or 4:2:2 at one pixel a clock"):
        KeyedVideoEmbedder(VideoFormat(**video), repairable=True)
