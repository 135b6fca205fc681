"""Restoring from the stream layout, and never wrongly."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from hntt_hw.model.fast import keyed
from hntt_hw.model.keyed import image_id
from hntt_hw.model.options import Colour
from hntt_hw.model.repair import stream
from tests.helpers.scenes import (
    KEY,
    STREAM,
    as_stream,
    assert_nothing_wrong_verifies,
    painted,
    restore,
    same,
    video_frame,
    without_packets,
)

HD = as_stream([video_frame(1280, 720, number) for number in range(4)])
SMALL = as_stream([video_frame(320, 240, number, Colour.GREY) for number in range(16)])


def wholes(damaged, marked):
    """Which frames come back."""
    before, settled = copy.deepcopy(damaged), restore(damaged)
    assert [damage.received for damage in settled] == damaged
    assert all(map(same, damaged, before))
    for damage, true in zip(settled, marked, strict=True):
        if damage.is_marked:
            assert_nothing_wrong_verifies(damage, true)
        assert damage.is_whole == same(damage.restored(), true)
    return [damage.is_whole for damage in settled]


def changed(frames, place, *rectangle):
    return [painted(frame, *rectangle) if n == place else frame for n, frame in enumerate(frames)]


@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize(
    "rectangle",
    [
        *((0, y, 1280, 12) for y in (0, 301, 708)),
        *((x, y, 96, 96) for x, y in ((0, 0), (555, 333), (1184, 624))),
        (601, 0, 100, 720),
        (497, 0, 160, 720),
    ],
    ids=str,
)
def test_lines_a_patch_and_a_column_come_back(place, rectangle):
    assert all(wholes(changed(HD[:3], place, *rectangle), HD[:3]))


@pytest.mark.parametrize("share", [0.02, 0.04])
def test_lost_packets_come_back(share):
    random = np.random.default_rng(2)
    lossy = [without_packets(frame, random.random(1440) < share) for frame in HD]
    assert all(wholes(lossy, HD)[:3])


def test_a_change_beside_a_lost_line_is_not_believed():
    frames = [HD[0], without_packets(HD[1], [400, 900]), HD[2]]
    frames[1].planes[0][201, 100] ^= 64
    assert all(wholes(frames, HD[:3]))


@pytest.mark.parametrize("lines", [20, 40, 300])
def test_too_many_lines_are_left_and_what_is_far_from_them_is_not(lines):
    frames = changed(changed(HD[:3], 1, 0, 400, 1280, lines), 1, 100, 20, 40, 40)
    assert wholes(frames, HD[:3]) == [True, False, True]
    damage = restore(frames)[1]
    assert damage.has_repair_data
    assert not damage.failing_blocks()[:50].any()


def test_a_lone_frame_lacks_only_the_help_of_its_neighbours():
    for y, comes_back in (40, False), (300, True), (700, False):
        frames = [painted(HD[1], 500, y, 20, 20)]
        assert wholes(frames, HD[1:2]) == [comes_back]
        assert restore(frames)[0].has_repair_data


def test_small_frames_share_one_register():
    assert all(wholes(changed(SMALL, 1, 0, 10, 320, 100), SMALL))
    assert all(wholes(changed(SMALL, 7, 0, 10, 320, 100)[2:], SMALL[2:]))


def test_equations_do_not_reach_across_a_missing_frame():
    frames = changed(HD, 1, 500, 712, 20, 8)
    assert wholes([*frames[:2], frames[3]], [*HD[:2], HD[3]]) == [True, False, True]


def test_nor_into_a_new_run(monkeypatch):
    marked = [*HD[:2], *as_stream([video_frame(1280, 720, 2)], first=2)]
    frames = changed(changed(marked, 1, 500, 712, 20, 8), 2, 30, 0, 50, 50)
    assert wholes(frames, marked) == [True, False, True]
    monkeypatch.setattr(stream.Link, "opens", False)
    assert wholes(frames, marked) == [True, False, False]


def test_alpha_that_was_added_is_not_vouched_for():
    frames = [replace(frame, alpha=np.full(frame.shape, 255, np.uint8)) for frame in SMALL]
    marked = copy.deepcopy(frames)
    for frame in frames[1:3]:
        frame.alpha[20:40, 20:40] = 0
    assert all(wholes(changed(frames, 1, 10, 10, 20, 20), marked))


def test_a_part_that_verifies_because_an_id_was_used_twice_stops_the_repair():
    frames = changed(HD[:3], 1, 500, 300, 40, 40)
    frames[1].planes[0][280:288, :64] = as_stream([video_frame(1280, 720, 9)], first=1)[0].planes[0][
        280:288, :64
    ]
    damage = restore(frames)[1]
    assert damage.has_contradiction
    assert np.array_equal(damage.restored().planes[0], frames[1].planes[0])


@pytest.mark.parametrize("is_black", [False, True])
@pytest.mark.parametrize(("size", "count"), [((1280, 720), 3), ((64, 48), 20), ((64, 48), 150)])
def test_a_plain_stream_is_never_taken_for_a_repairable_one(is_black, size, count):
    frames = [video_frame(*size, number) for number in range(count)]
    for number, frame in enumerate(frames):
        for plane in frame.planes if is_black else ():
            plane[...] = 0
        keyed.embed(frame, KEY, image_id(STREAM, number))
    frames = [without_packets(painted(frame, 8, 8, 8, 8), [50]) for frame in frames]
    assert not any(damage.has_repair_data for damage in restore(frames, surveys=True))


@pytest.mark.parametrize(
    "frames", [HD[:1], HD[1:2], SMALL, SMALL[3:]], ids=["first", "later", "small", "joined"]
)
def test_a_survey_finds_repair_data_where_nothing_is_wrong(frames):
    assert any(damage.has_repair_data for damage in restore(frames, surveys=True))
    assert not any(damage.has_repair_data for damage in restore(frames))
