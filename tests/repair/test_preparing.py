"""Putting repair data in: the quick code against the literal model, and what it costs the picture."""

import copy
import struct
from itertools import combinations

import numpy as np
import pytest
import siphash24
import skimage.data
from skimage.metrics import peak_signal_noise_ratio

from hntt_hw.model import keyed as literal_keyed
from hntt_hw.model.fast import erasures, kernel, keyed
from hntt_hw.model.frame import Frame
from hntt_hw.model.keyed import Header, image_id
from hntt_hw.model.options import DEPTHS, Colour
from hntt_hw.model.repair import layout, levels, literal
from hntt_hw.model.repair.damage import FrameUnderRepair
from hntt_hw.model.repair.preparing import Stream, prepare_picture
from tests.helpers.scenes import KEY, STREAM, as_picture, noise, same


@pytest.mark.parametrize("depth", DEPTHS)
def test_the_tables_are_the_literal_rules(depth):
    random, top = np.random.default_rng(depth), 1 << depth
    samples = {*range(60), *range(top // 2 - 60, top // 2 + 60), *range(top - 60, top)}
    for x in sorted(samples | set(random.integers(top, size=200).tolist())):
        assert levels.floor_table(depth)[x] == literal.upper_of(x, depth)
        for check, row in enumerate(levels.nearest_table(depth)):
            # The literal model looks only nearby.
            distances = np.abs(levels.join(np.arange(layout.uppers(depth)), check, depth) - x)
            assert row[x] == literal.nearest(x, check, depth) == distances.argmin()


@pytest.mark.parametrize("depth", DEPTHS)
def test_every_level_splits_back_and_black_and_white_survive(depth):
    bits, kind = layout.parity_bits(depth), "u1" if depth == 8 else "u2"
    upper, check = (part.ravel().astype(kind) for part in np.indices((layout.uppers(depth), 1 << bits)))
    samples = levels.join(upper, check, depth)
    assert (samples[0], samples[-1]) == (1, (1 << depth) - 3)
    assert layout.uppers(depth) <= 1 << layout.DIGITS * bits
    for residue in -1, 0, 1:
        assert np.array_equal(
            levels.split((samples.astype(int) + residue).astype(kind), depth), (upper, check)
        )


def test_a_pad_is_siphash_of_its_message():
    header = Header(image_id(STREAM, 7), 40, 32)
    message = bytes(header) + struct.pack("<Q", 0x1234)[:6] + bytes([layout.OPENING])
    assert len(message) == layout.PAD_MESSAGE_BYTES
    expected = int.from_bytes(siphash24.siphash24(message, key=KEY).digest(), "little")
    assert literal.pad(KEY, header, layout.OPENING, 0x1234) == expected


@pytest.mark.parametrize(
    "frame",
    [
        noise(32, 32),
        noise(131, 129),
        noise(34, 37, colour=Colour.RGB, alpha=True),
        noise(33, 32, depth=10, colour=Colour.YCBCR, subsampling=(2, 2)),
        noise(40, 35, depth=12, alpha=True),
        noise(32, 36, depth=14, colour=Colour.YCBCR, subsampling=(1, 1)),
        noise(35, 32, depth=16, colour=Colour.CMYK),
    ],
    ids=Frame.describe,
)
def test_pictures_are_as_the_literal_model_makes_them(frame):
    quick, slow = copy.deepcopy(frame), copy.deepcopy(frame)
    prepare_picture(quick, KEY, image_id(STREAM, 3))
    literal.prepare_picture(slow, KEY, image_id(STREAM, 3))
    assert same(quick, slow)
    assert not same(quick, frame)


@pytest.mark.slow
@pytest.mark.parametrize("colour", [Colour.GREY, Colour.YCBCR], ids=lambda colour: colour.name)
def test_streams_are_too_beyond_their_last_term(colour):
    quick, slow, is_grey = Stream(), literal.Stream(), colour == Colour.GREY
    for number in range(3):
        frame = noise(
            *(404, 284) if is_grey else (296, 196), colour=colour, subsampling=(1 - is_grey, 0), seed=number
        )
        other = copy.deepcopy(frame)
        quick.prepare(frame, KEY, image_id(STREAM, number))
        slow.prepare(other, KEY, image_id(STREAM, number))
        assert same(frame, other)
    assert 3 * sum(plane.size for plane in frame.planes) > sum(layout.SEGMENTS)


@pytest.mark.parametrize(
    "frame", [noise(40, 32), noise(38, 35, alpha=True), noise(32, 41, depth=12)], ids=Frame.describe
)
def test_marking_some_cells_is_as_marking_all(frame):
    some, whole = copy.deepcopy(frame), copy.deepcopy(frame)
    damage = FrameUnderRepair(some, KEY, 5, is_intact=False)
    damage.mark(0, np.argwhere(np.ones(np.array(frame.shape) // 4)))
    literal_keyed.embed(whole, KEY, 5)
    assert same(damage.frame, whole)


@pytest.mark.parametrize(("rows", "columns"), [(5, 5), (8, 8), (8, 500), (50, 100), (750, 1000)])
def test_no_two_terms_share_a_block(rows, columns):
    assert len({0, *layout.picture_delays(rows, columns)}) == 1 + layout.TERMS


@pytest.mark.parametrize(
    ("shape", "count"), [((32, 32), 8), ((35, 508), 8), ((128, 128), 16), ((8192, 33), 32)]
)
def test_no_two_beacons_share_a_block(shape, count):
    places = layout.beacons(shape, np.random.default_rng(0).integers(1 << 63, size=32).tolist())
    assert len(set(places)) == len(places) == count


def test_the_offsets_keep_the_rules_that_they_were_searched_under():
    def is_near(steps, tolerance):
        return np.abs((np.array(steps) + 512) % 1024 - 512) < tolerance

    def span(values):
        ordered = np.sort(values)
        return 1024 - np.diff(ordered, append=ordered[0] + 1024).max()

    steps = []
    for digit in range(layout.DIGITS):
        own = np.array(layout.OFFSETS[digit :: layout.DIGITS])
        assert not any(is_near(a - b, 64).any() for a, b in combinations([np.zeros(2), *own], 2))
        for a, b in combinations(own, 2):
            assert span([0, a[0], b[0]]) * span([0, a[1], b[1]]) >= 0.135 * 1024**2
            steps.append(a - b)
    assert not any(is_near(a + sign * b, 31).all() for a, b in combinations(steps, 2) for sign in (1, -1))


def test_photographs_keep_42_db_and_are_ordinary_marked_pictures():
    decibels = []
    for photo in skimage.data.camera(), skimage.data.chelsea(), skimage.data.coffee():
        marked = as_picture(Frame.view(photo))
        assert keyed.verify(marked, KEY).authentic
        after = np.dstack(marked.planes).reshape(photo.shape)
        assert np.abs(after.astype(int) - photo).max() <= 8
        decibels.append(peak_signal_noise_ratio(photo, after))
    assert np.mean(decibels) > 41.9


def test_without_the_key_the_checks_say_nothing():
    """Without a pad, those of a black picture would all be 0."""
    black = Frame.view(np.zeros((128, 128), np.uint8))
    kinds = {}, {"number": 1}, {"key": bytes(16)}
    first, *others = (levels.split(as_picture(black, **kind).planes[0], 8)[1] for kind in kinds)
    for flags in first, *(first ^ other for other in others):
        assert 0.48 < flags.mean() < 0.52


def test_the_kernel_splits_and_sums_alike_with_each_instruction_set(monkeypatch):
    samples, delays = np.resize(np.arange(256, dtype=np.uint8), 1003), range(1, 48, 2)
    expected_upper, expected_checks = levels.split(samples, 8)
    for term, delay in enumerate(delays):
        expected_checks[48:] ^= expected_upper[48 - delay : -delay] >> term % 6 & 1
    for level in range(kernel.level() + 1):
        monkeypatch.setattr(kernel, "level", lambda level=level: level)
        upper, checks = np.empty((2, len(samples)), np.uint8)
        erasures.split_into(upper, checks, samples)
        erasures.add_terms(checks[48:], upper, delays, 1)
        assert np.array_equal([upper, checks], [expected_upper, expected_checks])
