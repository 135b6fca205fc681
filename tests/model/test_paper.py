"""The transforms and the paper's scheme in software."""

import numpy as np
import pytest
import skimage.data
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import hntt_hw
from hntt_hw.model import hntt, paper
from hntt_hw.model.blocks import from_blocks, to_blocks
from hntt_hw.model.options import DEFAULT_PATTERN, DEPTHS

W = np.array(list(DEFAULT_PATTERN), int).reshape(4, 4)
X = np.array([[0, 1, 2, 3], [52, 99, 128, 200], [250, 251, 252, 253], [254, 255, 255, 255]], np.uint8)
MARKED = [[1, 0, 1, 4], [51, 101, 126, 198], [251, 249, 253, 252], [253, 253, 254, 254]]
FIELDS = [(3, (0, 1), 4), (7, (2, 2), 8), (11, (3, 5), 12), (7, (6, 0), 2)]


def test_h_is_the_papers():
    assert hntt.hartley_matrix().tolist() == [[1, 1, 1, 1], [1, 1, 2, 2], [1, 2, 1, 2], [1, 2, 2, 1]]


@pytest.mark.parametrize(("p", "zeta", "n"), FIELDS)
def test_general_transform(p, zeta, n):
    a = np.random.default_rng(p).integers(p, size=(n, n))
    assert (hntt.inverse_hntt(hntt.hntt(a, p, zeta), p, zeta) == a).all()
    cas = hntt.hartley_matrix(p, zeta, n)[1]
    i, j = np.indices((n, n))
    direct = [[(a * cas[(i * k + j * m) % n]).sum() % p for m in range(n)] for k in range(n)]
    assert hntt.true_hntt_2d(a, p, zeta).tolist() == direct


@pytest.mark.parametrize(
    ("p", "zeta", "n", "cause"),
    [
        (5, (0, 1), 4, "3 mod 4"),
        (15, (0, 1), 4, "prime"),
        (7, (1, 1), 8, "unimodular"),
        (7, (0, 1), 8, "order 4"),
    ],
)
def test_bad_fields(p, zeta, n, cause):
    with pytest.raises(hntt_hw.InputError, match=cause):
        hntt.hartley_matrix(p, zeta, n)


def test_worked_example():
    assert hntt.special_hntt_2d(X % 3).tolist() == [[2, 0, 2, 0], [2, 1, 2, 2], [0, 2, 2, 0], [2, 2, 1, 1]]
    assert paper.embed(X, W).tolist() == hntt_hw.embed(X).tolist() == MARKED
    assert (paper.extract(MARKED, X) == W).all()
    assert paper.verify(MARKED, X, W)
    assert not paper.verify(X, X, W)


def test_wrapping_turns_white_black_and_loses_the_mark():
    white = np.full((4, 4), 255, np.uint8)
    wrapped = hntt_hw.embed(white, overflow="wrap")
    assert wrapped.max() <= 1
    assert not hntt_hw.verify(wrapped, white)


@given(st.data(), st.sampled_from(DEPTHS), st.sampled_from(["step-down", "wrap"]))
def test_fast_model_equals_the_literal_one(data, depth, overflow):
    shape, white = data.draw(st.tuples(st.integers(1, 14), st.integers(1, 14))), (1 << depth) - 1
    x = data.draw(
        arrays(np.uint8 if depth == 8 else np.uint16, shape, elements=st.integers(0, white) | st.just(white))
    )
    w = data.draw(arrays(int, st.tuples(st.integers(1, 7), st.integers(1, 7)), elements=st.integers(0, 2)))
    tiled = to_blocks(np.tile(w, (16, 16))[: -(-shape[0] // 4) * 4, : -(-shape[1] // 4) * 4])
    marked = hntt_hw.embed(x, w, depth=depth, overflow=overflow)
    assert (
        marked == from_blocks(paper.embed(to_blocks(x), tiled, depth=depth, overflow=overflow), shape)
    ).all()
    if overflow == "step-down":
        assert np.abs(marked.astype(int) - x).max() <= 2
        assert hntt_hw.verify(marked, x, w, depth=depth)


def test_a_watermark_keeps_its_phase_across_bands():
    random = np.random.default_rng(0)
    x, w = random.integers(256, size=(700, 1000), dtype=np.uint8), random.integers(3, size=(13, 7))
    assert (hntt_hw.extract(hntt_hw.embed(x, w), x) == np.tile(w, (54, 143))[:700, :1000]).all()


@pytest.mark.parametrize("name", ["camera", "chelsea", "coins", "logo"])
def test_photographs(name):
    image = getattr(skimage.data, name)()
    marked = hntt_hw.embed(image)
    assert hntt_hw.verify(marked, image).authentic
    assert not hntt_hw.verify(image, image).mark_found
    marked[-1, -1] ^= 1
    verdict = hntt_hw.verify(marked, image)
    assert verdict.tampered_blocks == 1
    assert verdict.mask[-1, -1]


def test_alpha_is_left_alone_but_compared():
    image = np.random.default_rng(0).integers(256, size=(8, 8, 4), dtype=np.uint8)
    marked = hntt_hw.embed(image)
    assert (marked[..., 3] == image[..., 3]).all()
    marked[5, 0, 3] ^= 1
    assert hntt_hw.verify(marked, image).mask.tolist() == [[False, False], [True, False]]


def test_the_papers_scheme_passes_a_different_picture():
    original, other = skimage.data.camera(), skimage.data.moon().astype(int)
    forged = other + (hntt_hw.embed(original) - other) % 3
    forged = np.where(forged > 255, forged - 3, forged)
    assert np.abs(forged - other).max() <= 2
    assert hntt_hw.verify(forged.astype(np.uint8), original).authentic


@pytest.mark.parametrize(
    ("image", "options", "cause"),
    [
        (np.zeros((4, 4)), {}, "uint8"),
        (np.zeros((0, 4), np.uint8), {}, "shape"),
        (np.zeros((4, 4, 7), np.uint8), {}, "channels"),
        (X, {"depth": 10}, "depth"),
        (np.full((4, 4), 1024, np.uint16), {"depth": 10}, "does not fit"),
        (X, {"watermark": "0123012301230123"}, "16 digits"),
        (X, {"watermark": [[3]]}, "0, 1 and 2"),
    ],
)
def test_bad_arrays(image, options, cause):
    with pytest.raises(hntt_hw.InputError, match=cause):
        hntt_hw.embed(image, **options)


def test_byte_order_and_layout_make_no_difference():
    image = np.random.default_rng(0).integers(1 << 16, size=(9, 9), dtype=np.uint16)
    assert (hntt_hw.embed(np.asfortranarray(image.astype(">u2"))) == hntt_hw.embed(image)).all()
