"""Restoring from the picture layout, and never wrongly."""

import copy
from dataclasses import replace

import numpy as np
import pytest

from hntt_hw.model.blocks import pixels_of
from hntt_hw.model.fast import keyed
from hntt_hw.model.frame import Frame
from hntt_hw.model.keyed import image_id
from hntt_hw.model.options import Colour
from hntt_hw.model.repair import picture, solution
from tests.helpers.scenes import (
    KEY,
    STREAM,
    as_picture,
    assert_nothing_wrong_verifies,
    noise,
    painted,
    photo,
    restore,
    same,
    video_frame,
    without_packets,
)

MARKED = as_picture(Frame.view(photo(400, 200)))


def rectangles(shape, share, count):
    """Of any proportion and at any place. The first two run from edge to edge."""
    random, (height, width) = np.random.default_rng(1), shape
    for tallness in [0, 1, *random.random(count - 2)]:
        rows = round(height * share**tallness)
        columns = min(width, round(share * width * height / rows))
        yield random.integers(width - columns + 1), random.integers(height - rows + 1), columns, rows


def scattered(frame, share, seed=0):
    frame = copy.deepcopy(frame)
    hit = np.random.default_rng(seed).random(-(-np.array(frame.shape) // 4)) < share
    for plane in frame.planes:
        plane[pixels_of(hit, frame.shape)] = 99
    return frame


def is_exact(damaged, marked):
    before = copy.deepcopy(damaged)
    (damage,) = restore([damaged])
    assert same(damaged, before)
    assert_nothing_wrong_verifies(damage, marked)
    assert damage.is_whole == same(damage.restored(), marked)
    return damage.is_whole


@pytest.mark.parametrize("size", [(400, 200), (403, 201), (200, 400)])
@pytest.mark.parametrize("share", [0.08, 0.10])
def test_a_rectangle_of_any_shape_comes_back(size, share):
    marked = as_picture(Frame.view(photo(*size)))
    assert all(is_exact(painted(marked, *place), marked) for place in rectangles(marked.shape, share, 50))


def test_elimination_gets_further_than_peeling(monkeypatch):
    damaged = scattered(MARKED, 0.125, seed=3)
    assert restore([damaged])[0].failing_blocks().sum() < 30
    monkeypatch.setattr(picture, "eliminate", lambda system: None)
    assert restore([damaged])[0].failing_blocks().sum() > 500


def test_scattered_blocks_come_back():
    assert sum(is_exact(scattered(MARKED, 0.05, seed), MARKED) for seed in range(20)) >= 19


@pytest.mark.parametrize(
    "frame",
    [
        noise(131, 122, colour=Colour.RGB),
        noise(129, 127, colour=Colour.CMYK, alpha=True),
        noise(130, 121, depth=10, colour=Colour.YCBCR, subsampling=(1, 1)),
        noise(250, 247, colour=Colour.YCBCR, subsampling=(2, 2)),
        noise(128, 120, depth=12, alpha=True),
        noise(127, 120, depth=14),
        noise(128, 123, depth=16, colour=Colour.RGB),
    ],
    ids=Frame.describe,
)
def test_every_depth_and_layout_with_its_ragged_corner(frame):
    marked, (height, width) = as_picture(frame), frame.shape
    side = width // 4
    assert is_exact(painted(marked, width - side, height - side, side, side), marked)


def test_the_smallest_picture():
    marked = as_picture(noise(32, 32, colour=Colour.RGB))
    assert all(is_exact(painted(marked, x, y, 4, 4), marked) for x in range(0, 32, 4) for y in (0, 12, 28))


@pytest.mark.parametrize("share", [0.135, 0.15, 0.2, 0.3, 0.45])
def test_near_the_limit_and_far_past_it_nothing_wrong_verifies(share):
    damaged = [painted(MARKED, *place) for place in rectangles(MARKED.shape, share, 6)]
    for damage in restore([*damaged, scattered(MARKED, min(share, 0.3))]):
        assert damage.has_repair_data
        assert not damage.is_whole or share < 1 / 7
        assert_nothing_wrong_verifies(damage, MARKED)


@pytest.mark.parametrize("value", [None, 0, 1, 127, 255])
def test_a_plain_picture_is_never_taken_for_a_repairable_one(value):
    for number in range(10):
        plain = Frame.view(photo(400, 200) if value is None else np.full((200, 400), value, np.uint8))
        keyed.embed(plain, KEY, image_id(STREAM, number))
        for frame in plain, painted(plain, 100, 50, 4 + 8 * number, 20):
            (damage,) = restore([frame], surveys=True)
            assert not damage.has_repair_data
            assert damage.restored() is frame


def collage(other):
    frame = painted(MARKED, 300, 20, 40, 40)
    frame.planes[0][100:160, 40:100] = other.planes[0][100:160, 40:100]
    return frame


def test_a_part_of_another_repairable_picture_is_taken_out():
    assert is_exact(collage(as_picture(noise(400, 200), stream_id=1)), MARKED)


def test_a_part_that_verifies_because_an_id_was_used_twice_stops_all_repair(monkeypatch):
    frame = collage(as_picture(noise(400, 200)))
    (damage,) = restore([frame])
    assert damage.has_contradiction
    assert same(damage.restored(), frame)

    # Without that rule, it would be laundered.
    monkeypatch.setattr(solution.Solution, "is_sound", True)
    frame = copy.deepcopy(MARKED)
    frame.planes[0][100:104, 40:44] = as_picture(noise(400, 200)).planes[0][100:104, 40:44]
    results = [restore([painted(frame, x, y, 80, 80)])[0] for x in (120, 220, 320) for y in (0, 120)]
    assert any(
        d.restored().planes[0][:, 120:].tolist() != MARKED.planes[0][:, 120:].tolist() for d in results
    )


@pytest.mark.parametrize(
    "forged", [painted(MARKED, 100, 40, 60, 60), scattered(MARKED, 0.05)], ids=["amid", "alone"]
)
def test_a_forged_block_that_verifies_by_luck_is_restored_with_the_rest(forged):
    forged, lucky = copy.deepcopy(forged), painted(MARKED, 0, 0, 400, 200)
    keyed.embed(lucky, KEY, image_id(STREAM, 0))
    forged.planes[0][60:64, 120:124] = lucky.planes[0][60:64, 120:124]
    assert is_exact(forged, MARKED)


class TestAlpha:
    opaque = as_picture(replace(noise(160, 120, colour=Colour.RGB), alpha=np.full((120, 160), 255, np.uint8)))
    graded = as_picture(noise(160, 120, colour=Colour.RGB, alpha=True))

    @staticmethod
    def with_alpha(frame, value):
        frame = painted(frame, 40, 40, 30, 30)
        frame.alpha[44:60, 44:60] = value
        return frame

    def test_a_hole_in_an_opaque_picture_is_filled(self):
        assert is_exact(self.with_alpha(self.opaque, 0), self.opaque)

    def test_what_was_painted_on_a_clear_part_is_taken_off(self):
        frame = noise(160, 120, alpha=True)
        frame.alpha[:80] = 0
        marked = as_picture(frame)
        assert is_exact(self.with_alpha(marked, 255), marked)

    @pytest.mark.parametrize("value", [0, 100, 255])
    def test_other_alpha_is_not_vouched_for_though_the_colours_come_back(self, value):
        (damage,) = restore([self.with_alpha(self.graded, value)])
        assert (damage.alpha_is_lost, damage.failing_blocks().sum()) == (True, 64)
        assert np.abs(np.array(damage.restored().planes, int) - self.graded.planes).max() <= 4
        assert_nothing_wrong_verifies(damage, self.graded)

    def test_nor_is_alpha_that_was_stripped(self):
        frame = replace(noise(160, 120), alpha=np.full((120, 160), 255, np.uint8))
        frame.alpha[50:60, 50:60] = 9
        marked = as_picture(frame)
        (damage,) = restore([replace(marked, alpha=None)])
        assert damage.failing_blocks().sum() == 9
        assert_nothing_wrong_verifies(damage, marked)


def test_a_grey_picture_that_was_saved_as_rgb_and_painted_in_colour():
    pixels = np.dstack(MARKED.planes * 3)
    pixels[20:60, 30:90], pixels[100:110, 100:110, 0] = (200, 10, 30), 0
    (damage,) = restore([Frame.view(pixels)])
    assert all(np.array_equal(plane, MARKED.planes[0]) for plane in damage.restored().planes)


def test_lost_lines_cost_only_themselves():
    """These are 5 % of the samples, and touch 18 % of the blocks."""
    marked = as_picture(video_frame(640, 360, 0))
    assert is_exact(without_packets(marked, np.random.default_rng(0).random(720) < 0.05), marked)
