"""`watch --repair`. All traffic stays on 127.0.0.1, and is a few thousand packets."""

import json
import subprocess
import sys
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pytest

from hntt_hw.check.live.monitor import Monitor
from hntt_hw.check.live.repairer import LiveRepairer
from hntt_hw.media.rtp import sdp
from hntt_hw.media.rtp.sdp import Session
from tests.helpers import streams
from tests.helpers.repair_files import frames_of, write_y4m
from tests.helpers.scenes import KEY, as_picture, as_stream, painted, same, video_frame
from tests.helpers.streams import changed
from tests.helpers.watcher import watcher as watcher

pytestmark = pytest.mark.live


HD = as_stream([video_frame(1280, 720, number) for number in range(4)])
MARKED = as_stream([video_frame(640, 360, number) for number in range(6)])


def packets_of(frames):
    """One for each line."""
    return [streams.packets(frame, time) for time, frame in enumerate(frames, 1)]


def without(packets, lines):
    return [packet for line, packet in enumerate(packets) if line not in lines]


def watch(sent, like, is_behind=lambda: False):
    height, width = like.shape
    monitor = Monitor(Session(address="127.0.0.1", port=5004, width=width, height=height), KEY)
    repairer = LiveRepairer(monitor, KEY, is_behind)
    return list(
        repairer.frames(chain(monitor.take(chain(*sent), 0), monitor.finish(stream_ended=True)))
    ), repairer


@pytest.mark.parametrize("lines", [range(300, 312), range(708, 720), range(3, 720, 50)], ids=str)
def test_lost_lines_come_back_and_the_stream_is_authentic(lines):
    sent = packets_of(HD[:3])
    sent[1] = without(sent[1], lines)
    seen, repairer = watch(sent, HD[0])
    assert [frame.state for frame in seen] == ["authentic", "repaired", "authentic"]
    assert (
        seen[1].as_dict()["repaired_blocks"] == seen[1].missing_blocks == 320 * len({y // 4 for y in lines})
    )
    assert (same(seen[1].picture, HD[1]), repairer.authentic) == (True, True)


def test_a_changed_frame_stays_tampered_and_as_it_came():
    frames = [HD[0], painted(HD[1], 500, 300, 96, 96), HD[2]]
    seen, repairer = watch(packets_of(frames), HD[0])
    assert (seen[1].state, seen[1].repaired_blocks, repairer.failed) == (
        "tampered",
        seen[1].tampered_blocks,
        True,
    )
    assert same(seen[1].picture, frames[1]) and same(seen[1].damage.restored(), HD[1])


@pytest.mark.parametrize("lost", [[101], [101, 102], [101, 102, 103]], ids=len)
def test_a_change_cannot_hide_in_a_block_that_lost_lines(lost):
    sent = packets_of(MARKED)
    sent[1][100] = changed(sent[1][100])
    sent[1] = without(sent[1], lost)
    seen, repairer = watch(sent, MARKED[0])
    assert (seen[1].state, seen[1].tampered_blocks > 0, repairer.authentic) == ("tampered", True, False)
    assert not seen[1].picture.planes[0][101].any()


def test_what_is_not_restored_is_incomplete_and_says_why():
    def second(frames, lines, **how):
        sent = packets_of(frames)
        seen, repairer = watch([sent[0], without(sent[1], lines), *sent[2:]], frames[0], **how)
        assert (seen[1].state, repairer.authentic, repairer.counts["repaired"]) == ("incomplete", False, 0)
        return seen[1].message

    assert "beyond repair" in second(MARKED, range(100, 200))
    assert "ended before" in second(MARKED[:2], [359])
    assert "no time" in second(MARKED, [100], is_behind=lambda: True)
    assert "no repair data" in second([streams.picture(n, width=640, height=360) for n in range(4)], [100])


def test_a_frame_that_needed_one_which_was_passed_over_blames_the_time_too():
    sent, answers = packets_of(MARKED), iter([True])
    sent[1], sent[2] = without(sent[1], range(260, 360)), without(sent[2], [0])
    seen, _ = watch(sent, MARKED[0], is_behind=lambda: next(answers, False))
    assert seen[2].state == "incomplete"
    assert "no time" in seen[2].message


def test_frames_that_software_marked_are_repaired_too():
    frames = [as_picture(video_frame(640, 360, number), number) for number in range(3)]
    sent = [without(packets, range(5 + n, 360, 45)) for n, packets in enumerate(packets_of(frames))]
    seen, _ = watch(sent, frames[0])
    assert [(frame.state, same(frame.picture, true)) for frame, true in zip(seen, frames, strict=True)] == [
        ("repaired", True)
    ] * 3


def test_a_stream_in_which_no_frame_is_whole_stays_in_order():
    sent = [without(packets, range(1, 2 + n % 5)) for n, packets in enumerate(streams.frames(*range(20)))]
    monitor = Monitor(Session(address="127.0.0.1", port=5004, width=64, height=48), KEY)
    seen = [*monitor.take(chain(*sent), 0), *monitor.finish(stream_ended=True)]
    assert [(frame.frame, frame.state) for frame in seen] == [(n, "incomplete") for n in range(20)]


def resized(width, height):
    Path("in.sdp").write_text(str(replace(sdp.read(Path("in.sdp")), width=width, height=height)))


def test_the_command_records_lost_packets_as_restored_and_changes_as_they_came(watcher, verdict):
    resized(640, 360)
    frames = [*MARKED[:3], painted(MARKED[3], 80, 80, 16, 16), *MARKED[4:]]
    sent = packets_of(frames)
    sent[1] = without(sent[1], [7, 200, 359])
    job = watcher("--repair", "--frames", "4", "--record", "out.mkv")
    job.send(sent)
    result = job.end()
    assert [(line["state"], line["repaired_blocks"]) for line in result.lines] == [
        ("authentic", 0),
        ("repaired", 480),
        ("authentic", 0),
        ("tampered", 16),
    ]
    assert (result.status, result.states["repaired"], verdict("out.mkv").tampered_frames) == (1, 1, [3])
    assert all(map(same, frames_of("out.mkv"), frames))


def test_a_repaired_frame_counts_as_good_only_with_the_flag(watcher):
    resized(640, 360)
    sent = packets_of(MARKED[:2])
    sent[1] = without(sent[1], [7])
    for flags, status in (["--repair"], 0), ([], 1):
        job = watcher("--frames", "2", *flags, first="network.SILENCE = 0.5")
        job.send(sent)
        result = job.end()
        assert result.status == status
        assert (
            {"repaired_blocks" in line for line in result.lines}
            == {"repaired" in result.states}
            == {bool(flags)}
        )


def test_from_a_pipe(cli, key_file):
    write_y4m("in.y4m", [MARKED[0], painted(MARKED[1], 80, 80, 16, 16), *MARKED[2:]])
    command = [sys.executable, "-m", "hntt_hw", "watch", "-", "--key", key_file, "--json", "--repair"]
    result = subprocess.run(command, input=Path("in.y4m").read_bytes(), capture_output=True, timeout=60)
    *lines, _ = map(json.loads, result.stdout.splitlines())
    assert (result.returncode, [line["repaired_blocks"] for line in lines]) == (1, [0, 16, 0, 0, 0, 0])
