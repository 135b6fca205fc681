"""The keyed video cores at the upper end of every address and count that a frame can reach, in Verilator."""

import numpy as np
import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from hntt_hw.fpga.sim import compiled
from hntt_hw.fpga.sim.compiled import VerilatorSimulator
from hntt_hw.gateware import KeyedVideoEmbedder, KeyedVideoVerifier, VideoFormat
from hntt_hw.gateware.video.settings import Settings
from hntt_hw.model.fast import keyed
from hntt_hw.model.keyed import image_id
from sim.cocotb_benches.streams import interleave, random_frame
from tests.helpers.scripts import KEY, STREAM

pytestmark = pytest.mark.long

WIDEST, TALLEST, LAST_FRAME = 16384, 65532, (1 << 32) - 1
RGB = VideoFormat(colour="rgb", pixels_per_clock=2)


class Reports(wiring.Component):
    """A verifier whose output `o` is its report."""

    def __init__(self):
        self._core = core = KeyedVideoVerifier(RGB, max_width=WIDEST)
        members = {name: core.signature.members[name] for name in ("i", "settings", "apply")}
        super().__init__(members | {"o": Out(core.report.signature)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.core = core = self._core
        wiring.connect(m, wiring.flipped(self.i), core.i)
        wiring.connect(m, core.report, wiring.flipped(self.o))
        m.d.comb += [core.settings.eq(self.settings), core.apply.eq(self.apply), core.o.ready.eq(1)]
        return m


def frames_of(width, height, first, count=1):
    """Frames of noise, and the same frames marked with the numbers from `first`."""
    plain, marked = (
        [random_frame(np.random.default_rng(n), "rgb", 8, width, height) for n in range(count)]
        for _ in range(2)
    )
    for n, frame in enumerate(marked):
        keyed.embed(frame, KEY, image_id(STREAM, (first + n) % (1 << 32)))
    return plain, marked


def run(simulator, frames, port, first=0, height=None):
    """Set the core up for `frames`, send them, and return all that comes out of `port`."""
    samples = np.array([interleave(frame) for frame in frames])
    _, lines, width, _ = samples.shape
    fields = {"enable": 1, "width": width, "height": height or lines, "frame": first, "set_frame": 1}
    fields |= {"key": int.from_bytes(KEY, "little"), "stream_id": STREAM}
    simulator.run(1, {"settings": Settings.const(fields).as_bits(), "apply": 1})
    simulator.run(10, {})
    across = width // RGB.pixels_per_clock
    beat = np.arange(len(frames) * lines * across)
    flags = {"i_first": beat % (lines * across) == 0, "i_last": beat % across == across - 1}
    during = simulator.run(len(beat), {"i_samples": samples, **flags, "i_valid": 1, "o_ready": 1})
    after = simulator.run(8 * across + TALLEST, {"o_ready": 1})
    return np.concatenate([during[port], after[port]]).ravel()


def report_of(simulator, frames, **options):
    return run(simulator, frames, "o_value", **options).view("<u4").tolist()


@pytest.fixture(scope="module")
def embedder():
    with VerilatorSimulator(KeyedVideoEmbedder(RGB, max_width=WIDEST)) as simulator:
        yield simulator


@pytest.fixture(scope="module")
def verifier():
    with VerilatorSimulator(Reports()) as simulator:
        yield simulator


@pytest.mark.parametrize("size", [(WIDEST, 32), (WIDEST - 4, 36), (32, TALLEST)], ids=str)
def test_the_embedder_marks_the_widest_and_the_tallest_frames(embedder, size):
    plain, marked = frames_of(*size, first=0, count=2)
    assert np.array_equal(
        run(embedder, plain, "o_samples"), np.ravel([interleave(frame) for frame in marked])
    )


@pytest.mark.parametrize("bits", [8, 16, 24, 31, 32])
def test_the_frame_number_carries_through_every_byte(embedder, bits):
    plain, marked = frames_of(32, 32, first=(1 << bits) - 2, count=4)
    samples = run(embedder, plain, "o_samples", first=(1 << bits) - 2)
    assert np.array_equal(samples, np.ravel([interleave(frame) for frame in marked]))


@pytest.mark.parametrize("size", [(WIDEST, 32), (32, TALLEST)], ids=str)
def test_the_verifier_locates_the_last_block_of_the_last_plane(verifier, size):
    _, (frame,) = frames_of(*size, first=LAST_FRAME)
    frame.planes[2][-1, -1] ^= 1
    position = 2 << 28 | (size[1] // 4 - 1) << 14 | size[0] // 4 - 1
    assert report_of(verifier, [frame], first=LAST_FRAME) == [position, 1]


def count_of_an_unmarked_frame(simulator):
    (frame,), _ = frames_of(WIDEST, 32, first=0)
    *positions, count = report_of(simulator, [frame])
    assert len(set(positions)) == len(positions) == 3 * 8 * WIDEST // 4
    return count


def test_the_verifier_lists_and_counts_every_block_of_a_wide_frame(verifier):
    assert count_of_an_unmarked_frame(verifier) == 3 * 8 * WIDEST // 4


def test_the_verifier_counts_up_to_the_blocks_of_the_largest_frame(monkeypatch):
    """The frame is cut short by the next one, so all its blocks count without having to be sent."""
    monkeypatch.setattr(compiled, "MAX_STALL_CLOCKS", 4 * WIDEST)
    plain, _ = frames_of(WIDEST, 32, first=0, count=2)
    with VerilatorSimulator(Reports()) as simulator:
        assert 3 * (TALLEST // 4) * (WIDEST // 4) in report_of(simulator, plain, height=TALLEST)


def test_a_count_that_wraps_at_4096_is_caught(sabotage):
    sabotage("video.reporter:Reporter.elaborate", "running + adds", "(running + adds)[:12]")
    with VerilatorSimulator(Reports()) as simulator:
        assert count_of_an_unmarked_frame(simulator) == 0
