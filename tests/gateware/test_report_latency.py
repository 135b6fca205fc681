"""The verifier's count comes no later than it did in earlier releases, whose users may rely on that."""

import numpy as np
import pytest

from hntt_hw.gateware import KeyedVideoVerifier, VideoFormat
from tests.helpers.scripts import KEY, STREAM
from tests.helpers.timetable import Setup, Timetable, beats_of, simulator_of, write_settings

SETUP = Setup(KEY, STREAM, width=64, height=32)


# These formats have no clock to spare. A frame in which every block fails has the latest count.
@pytest.mark.parametrize("colour", ["grey", "rgb"])
def test_the_count_follows_the_last_beat_by_three_lines_and_at_most_46_clocks(colour):
    video = VideoFormat(colour=colour, pixels_per_clock=4)
    unmarked, _ = SETUP.frames(video, 2)
    sent, line, latencies = beats_of(unmarked, video), SETUP.width // 4, []
    with simulator_of(KeyedVideoVerifier(video, max_width=SETUP.width)) as simulator:
        write_settings(simulator, SETUP, applies=True)
        # A run is an odd number of clocks long, so each meets the hash rings in another phase.
        for _ in range(4):
            timetable = Timetable(simulator, len(sent) + 201)
            timetable.send(0, sent)
            outputs = timetable.play()
            assert outputs.report[-1] == np.size(unmarked[0].planes) // 16
            latencies.append(outputs.report_clocks[-1] - (len(sent) - 1))
    assert max(latencies) <= 3 * line + 46
