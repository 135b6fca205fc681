"""A frame that is under way keeps its key and its settings, on whichever clock `CONTROL` is written."""

import numpy as np
import pytest

from hntt_hw.gateware import KeyedVideoEmbedder, KeyedVideoVerifier, VideoFormat
from tests.helpers.scripts import KEY, STREAM
from tests.helpers.timetable import ENABLE, ERASE, Setup, Timetable, beats_of, simulator_of, write_settings

OLD = Setup(KEY, STREAM, width=32, height=32)
NEW = Setup(bytes(range(16)), 0x0123_4567_89AB_CDEF, width=40, height=36)
#: The clock of the first beat. It leaves time to offer a write whose handshake falls on that clock.
START = 4


class Scene:
    """One core with 8-bit grey video, and the frames that it is sent."""

    def __init__(self, pixels_per_clock, *, repairable=False, verifies=False):
        self._video = video = VideoFormat(pixels_per_clock=pixels_per_clock)
        self._repairable, self._verifies = repairable, verifies
        if verifies:
            self.simulator = simulator_of(KeyedVideoVerifier(video, max_width=64))
        else:
            self.simulator = simulator_of(KeyedVideoEmbedder(video, max_width=64, repairable=repairable))

    def video(self, setup, count):
        """Return the beats of `count` frames as they go in, and as they must come out."""
        plain, marked = setup.frames(self._video, count, repairable=self._repairable)
        return beats_of(marked if self._verifies else plain, self._video), beats_of(marked, self._video)

    def timetable(self, sent):
        """Return a timetable that sends these beats, and is long enough for them to come out."""
        draining = 6 * NEW.width // self._video.pixels_per_clock + 200
        timetable = Timetable(self.simulator, START + len(sent) + draining)
        timetable.send(START, sent)
        return timetable

    def run_old_frames(self, sent, control=None, clock=None):
        """Send frames under the old settings while the new ones wait in the registers, and write `CONTROL`."""
        write_settings(self.simulator, OLD, applies=True)
        write_settings(self.simulator, NEW, applies=False)
        timetable = self.timetable(sent)
        if control is not None:
            timetable.write(clock, "control", control)
        return timetable.play()

    def is_right(self, outputs, wanted):
        clean_reports = [0] * int(wanted[:, -2].sum()) if self._verifies else []
        return np.array_equal(outputs.beats, wanted) and outputs.report == clean_reports

    def harmful_clocks(self, control, frames):
        """Yield each clock of the last frame's stay on which writing `control` changes what comes out."""
        sent, wanted = self.video(OLD, frames)
        undisturbed = self.run_old_frames(sent)
        assert self.is_right(undisturbed, wanted)
        first_beat = START + np.flatnonzero(sent[:, -2])[-1]
        last_output = max([undisturbed.beat_clocks[-1], *undisturbed.report_clocks])
        # The latency varies with the phase of the hash rings, by less than this margin.
        for clock in range(first_beat, last_output + 16):
            if not self.is_right(self.run_old_frames(sent, control, clock), wanted):
                yield clock - first_beat


CORES = {
    "header-in-the-ring": {"pixels_per_clock": 1},
    "own-header-hasher": {"pixels_per_clock": 4},
    "repairable": {"pixels_per_clock": 1, "repairable": True},
    "verifier-with-header-in-the-ring": {"pixels_per_clock": 2, "verifies": True},
    "verifier-with-own-header-hasher": {"pixels_per_clock": 4, "verifies": True},
}


@pytest.fixture(scope="module", params=CORES)
def scene(request):
    scene = Scene(**CORES[request.param])
    with scene.simulator:
        yield scene


@pytest.mark.parametrize("control", [ERASE | ENABLE, ENABLE], ids=["erase", "new-settings"])
@pytest.mark.parametrize("frames", [1, 2], ids=["alone", "behind-another"])
def test_a_write_on_any_clock_leaves_the_frame_as_the_model_marks_it(scene, control, frames):
    assert list(scene.harmful_clocks(control, frames)) == []


@pytest.mark.parametrize("clock", [0, 1, 2, 40, 250])
def test_the_write_does_count_for_the_next_frame(scene, clock):
    (old, _), (new, wanted) = scene.video(OLD, 1), scene.video(NEW, 1)
    scene.run_old_frames(old, ENABLE, START + clock)
    assert scene.is_right(scene.timetable(new).play(), wanted)
    scene.run_old_frames(old, ERASE | ENABLE, START + clock)
    assert len(scene.timetable(new).play().beats) == 0


@pytest.mark.parametrize(
    ("core", "control", "old", "new"),
    [
        ("header-in-the-ring", ERASE, "self.frame_key.eq(frame_key)", "self.frame_key.eq(self.key)"),
        ("own-header-hasher", ENABLE, "image_id.eq(image_id)", "image_id.eq(Cat(stream_id, image_id[64:]))"),
    ],
    ids=["key", "stream-id"],
)
def test_a_core_that_uses_the_latest_settings_is_caught(sabotage, core, control, old, new):
    sabotage("video.settings:FrameControl.elaborate", old, new)
    scene = Scene(**CORES[core])
    with scene.simulator:
        assert next(scene.harmful_clocks(control, frames=2), None) is not None
