"""What the keyed scheme catches, and where it says so."""

import numpy as np
import pytest
import skimage.data

from hntt_hw import InputError, embed_keyed, verify_keyed
from hntt_hw.check.sequence import examine
from hntt_hw.media.sample import photograph
from hntt_hw.model.verdict import FrameId
from hntt_hw.studies.reproduce import psnr
from hntt_hw.studies.software import forgery

KEY = bytes(range(16))


@pytest.fixture
def original():
    """131×134, so both edges are ragged, with a white patch and a translucent one."""
    image = np.dstack([photograph()[:131, 150:284], np.full((131, 134), 255, np.uint8)])
    image[40:48, 40:48, :3] = 255
    image[100:110, :20, 3] = 128
    return image


@pytest.fixture
def marked(original):
    return embed_keyed(original, KEY, stream_id=1234, frame=5)


def flagged(image):
    return {tuple(place) for place in np.argwhere(verify_keyed(image, KEY).mask).tolist()}


def area(rows, columns):
    return {(row, column) for row in rows for column in columns}


def test_authentic(original, marked):
    verdict = verify_keyed(marked, KEY)
    assert (verdict.authentic, verdict.blocks, verdict.stream_id, verdict.frame) == (True, 33 * 34, 1234, 5)
    assert (marked[..., 3] == original[..., 3]).all()
    assert (marked[128:] == original[128:]).all()
    moved = np.abs(marked.astype(int) - original)
    assert moved.max() == 3
    assert moved[original != 255].max() == 2


@pytest.mark.parametrize("step", [1, -1, 3, -3])
def test_a_small_change(marked, step):
    marked[61, 70, 1] = int(marked[61, 70, 1]) + step
    assert flagged(marked) == {(15, 17)}


def test_252_to_255(marked):
    y, x = np.argwhere(marked[40:48, 40:48, 0] == 252)[0] + 40
    marked[y, x, 0] = 255
    assert flagged(marked) == {(y // 4, x // 4)}


def test_blocks_moved_by_a_whole_tile(marked):
    marked[32:40, 64:68] = marked[0:8, 32:36]
    assert flagged(marked) == {(8, 16), (9, 16)}


def test_collage_over_a_third(original, marked):
    marked[:, :48] = embed_keyed(original, KEY, stream_id=99)[:, :48]
    assert flagged(marked) == area(range(33), range(12))


def test_swapped_planes(marked):
    marked[8:16, 8:12, :2] = marked[8:16, 8:12, 1::-1].copy()
    assert flagged(marked) == {(2, 2), (3, 2)}


def test_changed_alpha(marked):
    marked[3, 3, 3], marked[101, 5, 3], marked[104:108, 8:12, 3] = 254, 129, 255
    assert flagged(marked) == {(0, 0), (25, 1), (26, 2)}


@pytest.mark.parametrize(
    ("sample", "blocks"),
    [
        ((130, 9, 2), area((31, 32), [2])),
        ((9, 133, 0), area([2], (32, 33))),
        ((130, 133, 3), area((31, 32), (32, 33))),
    ],
)
def test_a_change_in_the_ragged_edge(marked, sample, blocks):
    marked[sample] ^= 1
    assert flagged(marked) == blocks


def test_crop_wrong_key_and_no_mark(original, marked):
    for image, key in (marked[:-4], KEY), (marked[32:, 32:], KEY), (marked, bytes(16)), (original, KEY):
        verdict = verify_keyed(image, key)
        assert (verdict.authentic, verdict.mark_found, verdict.stream_id) == (False, False, None)


def test_damage_is_located_even_when_it_outvotes_the_id():
    small = embed_keyed(skimage.data.camera()[:32, :32], KEY, stream_id=77)
    small[9, 9] ^= 1
    assert flagged(small) == {(2, 2)}
    large = embed_keyed(skimage.data.camera(), KEY, stream_id=77)
    large[:384] = 0
    assert flagged(large) == area(range(96), range(128))


def test_opaque_alpha_and_grey_stored_as_rgb_change_nothing():
    grey = embed_keyed(skimage.data.camera()[:64, :64], KEY)
    rgba = np.dstack([grey, grey, grey, np.full_like(grey, 255)])
    assert verify_keyed(rgba, KEY)
    rgba[5, 5, 0] ^= 1
    assert flagged(rgba) == {(1, 1)}


@pytest.mark.parametrize("name", ["camera", "astronaut", "coffee", "chelsea", "rocket"])
def test_psnr_on_photographs(name):
    image = getattr(skimage.data, name)()
    marked = embed_keyed(image, KEY, stream_id=1)
    assert psnr(marked, image) >= 46
    assert verify_keyed(marked, KEY)


def test_very_wide_pictures_are_worked_in_patches():
    marked = embed_keyed(np.zeros((32, 70_001), np.uint8), KEY, stream_id=1)
    marked[31, 69_000] ^= 1
    assert flagged(marked) == {(7, 17_250)}


def test_miss_rate_on_ten_million_forged_blocks():
    result = forgery(frames=10)
    assert result["blocks"] > 10**7
    # About 4.3 are expected. None at all would suggest that the forger is not doing its best.
    assert 1 <= result["passed"] <= 3 * result["bound"] * result["blocks"]


def test_bad_arguments():
    with pytest.raises(InputError, match="32×32"):
        embed_keyed(np.zeros((31, 64), np.uint8), KEY)
    with pytest.raises(InputError, match="16 bytes"):
        verify_keyed(np.zeros((32, 32), np.uint8), b"short")
    with pytest.raises(InputError, match="64 bits"):
        embed_keyed(np.zeros((32, 32), np.uint8), KEY, stream_id=-1)


@pytest.mark.parametrize(
    ("numbers", "expected"),
    [
        ([0, 1, 2], {}),
        ([2, 3, 7], {"dropped": [(0, 1), (4, 6)]}),
        ([0, 1, 1, 2, 0], {"repeated": [2, 4]}),
        ([0, 4, 1, 2, 3, 5], {"reordered": [1]}),
        ([0, 1, "other", 2], {"spliced": [2]}),
        ([0, "other", 2], {"spliced": [1], "dropped": [(1, 1)]}),
        ([0, None, 2], {}),
        ([0, None, 3], {"dropped": [(1, 2)]}),
    ],
)
def test_order_of_frames(numbers, expected):
    unusual = {None: None, "other": FrameId(9, 0)}
    order = examine([unusual.get(n, FrameId(1, n)) for n in numbers])
    assert {name: value for name, value in vars(order).items() if value} == {"stream_id": 1, **expected}
