"""The compiled kernel against the literal model, with each set of instructions that this processor has."""

import copy
import multiprocessing
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hntt_hw
from hntt_hw.model import keyed as reference
from hntt_hw.model.fast import kernel, keyed
from hntt_hw.model.frame import Frame
from hntt_hw.model.options import DEPTHS, Colour

KEY = bytes(range(16))


def noise(random, depth, *shape):
    white = (1 << depth) - 1
    return (
        random.integers(-40, white + 40, shape).clip(0, white).astype(np.uint8 if depth == 8 else np.uint16)
    )


def assert_matches(frame, image_id, random):
    expected = copy.deepcopy(frame)
    reference.embed(expected, KEY, image_id)
    original = [plane.copy() for plane in frame.planes]
    for level in range(kernel.level() + 1):
        with mock.patch.object(kernel, "level", lambda level=level: level):
            for plane, samples in zip(frame.planes, original, strict=True):
                plane[...] = samples
            keyed.embed(frame, KEY, image_id)
            assert all(map(np.array_equal, frame.planes, expected.planes))
            assert not keyed.check(frame, KEY, image_id).any()

            victim = frame.planes[0] if frame.alpha is None else frame.alpha
            y, x = (random.choice([size - 1, random.integers(size)]) for size in victim.shape)
            victim[y, x] ^= 1
            rows, columns = (size // 4 - 1 for size in victim.shape)
            assert np.argwhere(keyed.check_planes(frame, KEY, image_id)[0]).tolist() == [
                [min(y // 4, rows), min(x // 4, columns)]
            ]
            victim[y, x] ^= 1


@given(
    st.integers(32, 39),
    st.integers(32, 39),
    st.sampled_from(DEPTHS),
    st.integers(1, 5),
    st.integers(0, 2**96 - 1),
)
def test_any_size_depth_and_alpha(height, width, depth, channels, image_id):
    random = np.random.default_rng(image_id)
    image = noise(random, depth, height, width, channels)
    if channels in (2, 4, 5):
        image[random.random((height, width)) < 0.97, -1] = (1 << depth) - 1
    assert_matches(
        Frame.view(image[::-1] if image_id % 2 else image, depth=depth, cmyk=channels == 5), image_id, random
    )


@pytest.mark.parametrize(("width", "depth"), [(256, 8), (259, 10), (521, 8)])
def test_long_rows_subsampled_chroma_and_many_threads(width, depth, monkeypatch):
    monkeypatch.setattr(kernel, "threads", 5)
    monkeypatch.setattr(kernel, "_BLOCKS_PER_THREAD", 1)
    random = np.random.default_rng(width)
    planes = noise(random, depth, 33, width), *noise(random, depth, 2, 17, (width + 1) // 2)
    assert_matches(Frame(planes, depth, Colour.YCBCR, subsampling=(1, 1)), 7, random)


@pytest.mark.posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_a_fork():
    marked = hntt_hw.embed_keyed(np.zeros((1200, 1200), np.uint8), KEY)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(hntt_hw.verify_keyed, (marked, KEY)).get(30)
