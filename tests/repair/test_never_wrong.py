"""Seeded mixtures of formats and of damage, most of it past the limit. No wrong block may come to verify."""

import copy

import numpy as np
import pytest

from hntt_hw.model.keyed import split_id
from hntt_hw.model.options import DEPTHS, Colour
from tests.helpers.scenes import (
    STREAM,
    as_picture,
    as_stream,
    assert_nothing_wrong_verifies,
    noise,
    restore,
    same,
)


def harm(random, plane, other, white):
    (height, width), share = plane.shape, random.random() ** 2 / 3
    rows = max(1, int(height * share ** random.random()))
    columns = int(np.clip(share * height * width / rows, 1, width))
    y, x = random.integers(height - rows + 1), random.integers(width - columns + 1)
    patch, step = np.s_[y : y + rows, x : x + columns], plane.dtype.type(random.choice([1, 3, 6, 128]))
    match random.choice(["black", "noise", "lines", "specks", "collage", "beside a line", "moved"]):
        case "black":
            plane[patch] = 0
        case "noise":
            plane[patch] = random.integers(white + 1, size=(rows, columns))
        case "lines":
            plane[random.random(height) < share / 3] = 0
        case "specks":
            plane[patch] ^= (random.random((rows, columns)) < 0.05) * step
        case "collage":
            plane[patch] = other[patch]
        case "beside a line":
            plane[y - 1] = 0
            plane[y, x] ^= step
        case "moved":
            plane[patch] = np.roll(plane, 8, axis=0)[patch]


def count_whole(random, marked, other):
    """How many damaged frames come back."""
    frames = copy.deepcopy(marked)
    for frame in frames:
        for plane, theirs in zip((*frame.planes, frame.alpha), (*other.planes, other.alpha), strict=True):
            if plane is not None and random.random() < 1.5 / len(frames):
                harm(random, plane, theirs, frame.white)
    count = 0
    for damage, true in zip(restore(frames), marked, strict=True):
        if damage.is_marked and split_id(damage.image_id)[0] == STREAM:
            assert_nothing_wrong_verifies(damage, true)
            assert damage.is_whole == same(damage.restored(), true)
            count += damage.is_whole and not damage.is_intact
    return count


def flattened_at_times(random, frames):
    if random.random() < 0.25:
        for plane in (plane for frame in frames for plane in frame.planes):
            plane[...] = 0
    return frames


@pytest.mark.parametrize("seed", range(3))
def test_pictures(seed):
    random, whole = np.random.default_rng(seed), 0
    for _ in range(50):
        colour, size = Colour(random.integers(4)), random.integers(32, 140, 2).tolist()
        kind = {"depth": int(random.choice(DEPTHS)), "colour": colour, "alpha": random.random() < 0.3}
        kind["subsampling"] = tuple(random.integers(3 if colour == Colour.YCBCR else 1, size=2).tolist())
        (frame,) = flattened_at_times(random, [noise(*size, **kind)])
        whole += count_whole(
            random, [as_picture(frame)], as_picture(noise(*size, seed=1, **kind), stream_id=1)
        )
    assert whole > 0


@pytest.mark.parametrize("seed", range(3))
def test_streams_with_restarts_and_missing_frames(seed):
    random, whole = np.random.default_rng(seed), 0
    for _ in range(12):
        size = 8 * int(random.integers(20, 50)), 4 * int(random.integers(30, 60))
        kind = {"colour": Colour.YCBCR, "subsampling": (1, 0)} if random.random() < 0.5 else {}
        frames, cut = (
            flattened_at_times(random, [noise(*size, seed=n, **kind) for n in range(9)]),
            random.integers(10),
        )
        marked = [*as_stream(frames[:cut]), *as_stream(frames[cut:], first=cut)]
        kept = [frame for frame in marked if random.random() < 0.9]
        whole += count_whole(random, kept, *as_stream(frames[:1], stream_id=1))
    assert whole > 0
