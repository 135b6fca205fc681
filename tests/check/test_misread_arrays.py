"""An array that is passed in the wrong form is not authentic, and its verdict says what to pass instead."""

import numpy as np
import pytest

import hntt_hw
from hntt_hw import InputError, StreamChecker
from hntt_hw.check import arrays
from tests.helpers.marked_frames import BLOCKS, HEIGHT, WIDTH, all_planes, as_array, marked
from tests.helpers.streams import KEY


def both_verdicts(frame, depth=None):
    return hntt_hw.verify_keyed(frame, KEY, depth=depth), StreamChecker(KEY).check(frame, depth)


def assert_explained_as(layout, frame, depth=None, changed=0):
    """The advice in the message is run, so it must be right."""
    for verdict in both_verdicts(frame, depth):
        assert (bool(verdict), verdict.tampered_blocks > 0, verdict.frame) == (False, True, None)
        expected = {"kind": "layout", "layout": layout, "changed_blocks": changed}
        assert verdict.explanation.items() >= expected.items()
    instead = eval(verdict.message.split("`")[1], {"frame": frame, "numpy": np})
    assert hntt_hw.verify_keyed(instead, KEY, depth=depth).tampered_blocks == changed


@pytest.mark.parametrize(
    ("layout", "planar", "pixel_format", "shape"),
    [
        ("YUYV", "422", "yuyv422", (HEIGHT, WIDTH, 2)),
        ("UYVY", "422", "uyvy422", (HEIGHT, WIDTH, 2)),
        ("YVYU", "422", "yvyu422", (HEIGHT, WIDTH, 2)),
        ("YUYV", "422", "yuyv422", (HEIGHT, 2 * WIDTH)),
        ("UYVY", "422", "uyvy422", (HEIGHT, 2 * WIDTH)),
        ("NV12", "420", "nv12", (-1, WIDTH)),
        ("NV21", "420", "nv21", (-1, WIDTH)),
        ("I420", "420", "yuv420p", (-1, WIDTH)),
        ("I422", "422", "yuv422p", (-1, WIDTH)),
    ],
)
def test_layouts_as_ffmpeg_packs_them(tool, tmp_path, layout, planar, pixel_format, shape):
    (tmp_path / "in.yuv").write_bytes(b"".join(plane.tobytes() for plane in marked(planar, 8).planes))
    source = f"-v error -f rawvideo -s {WIDTH}x{HEIGHT} -pix_fmt yuv{planar}p -i".split()
    packed = tool(
        "ffmpeg", *source, tmp_path / "in.yuv", *f"-f rawvideo -pix_fmt {pixel_format} -".split(), text=False
    )
    assert_explained_as(layout, np.frombuffer(packed, "u1").reshape(shape))


@pytest.mark.parametrize(
    ("depth", "end", "stated"), [(8, "low", None), (10, "zeros", None), (10, "zeros", 10)]
)
def test_the_other_layouts(depth, end, stated):
    y, cb, cr = marked("422", depth, end).planes
    vyuy = np.dstack([cr, y[:, ::2], cb, y[:, 1::2]]).reshape(HEIGHT, WIDTH, 2)
    assert_explained_as("VYUY", vyuy, stated)
    vyuy[9, 9, 1] ^= 1
    assert_explained_as("VYUY", vyuy, stated, changed=1)
    for layout, chroma in (
        ("NV16", np.dstack([cb, cr])),
        ("NV61", np.dstack([cr, cb])),
        ("YV16", np.vstack([cr, cb])),
    ):
        assert_explained_as(layout, np.vstack([y, chroma.reshape(-1, WIDTH)]), stated)
    y, cb, cr = marked("420", depth, end).planes
    assert_explained_as("YV12", np.vstack([y, np.vstack([cr, cb]).reshape(-1, WIDTH)]), stated)

    assert_explained_as("YCbCr 4:4:4", np.dstack(marked("444", depth, end).planes), stated)
    assert_explained_as("planar RGB", marked("rgb", depth, end).planes, stated)
    for source, layouts in ("rgb", ["RGBX", "BGRX", "XRGB", "XBGR"]), ("rgba", ["ARGB", "ABGR"]):
        channels = dict(zip("RGBA", all_planes(marked(source, depth, end)), strict=False))
        channels["X"] = np.zeros_like(channels["R"])
        for layout in layouts:
            assert_explained_as(layout, np.dstack([channels[letter] for letter in layout]), stated)


def test_the_causes_that_are_found_in_a_file():
    image, (y, cb, cr) = as_array(marked("rgb", 8)), marked("422", 12, "zeros").planes
    for frame, fields in (
        (image[:, :, ::-1], {"kind": "channels", "order": "BGR"}),
        ([y, cr, cb], {"kind": "channels", "order": "YCrCb"}),
        (image[::-1], {"kind": "turned", "degrees": 180, "mirrored": True}),
        (image.astype("u2") << 8, {"kind": "widened", "from_depth": 8}),
    ):
        for verdict in both_verdicts(frame):
            assert (bool(verdict), verdict.tampered_blocks) == (False, BLOCKS)
            assert verdict.explanation.items() >= (fields | {"changed_blocks": 0}).items()


def test_nothing_is_explained_without_a_cause():
    changed = as_array(marked("rgb", 8))
    changed[9, 9] ^= 1
    foreign = [as_array(marked(layout, 8, key=bytes(16))) for layout in ("mono", "grey-alpha", "rgba", "444")]
    for frame in changed, *foreign, np.zeros((33, 35), "u1"), np.zeros((32, 33, 2), "u2"):
        assert [(bool(verdict), verdict.explanation) for verdict in both_verdicts(frame)] == [
            (False, None)
        ] * 2


def test_each_misread_frame_is_explained_but_an_unmarked_stream_is_seldom_searched(monkeypatch):
    searches, explain_array = [], arrays.explain_array
    monkeypatch.setattr(arrays, "explain_array", lambda *a, **k: searches.append(1) or explain_array(*a, **k))
    checker = StreamChecker(KEY)
    assert all(checker.check(as_array(marked("rgb", 8, number=n))[:, :, ::-1]).explanation for n in range(5))
    assert not checker.authentic
    searches.clear()
    assert not any(checker.check(np.zeros((HEIGHT, WIDTH), "u1")) for _ in range(20))
    assert len(searches) == 5


def test_a_list_of_rows_is_still_an_image():
    assert all(both_verdicts(list(as_array(marked("rgb", 8)))))


def test_planes_where_they_are_not_taken_get_a_clear_error():
    planes = list(marked("420", 8).planes)
    for function in hntt_hw.embed_keyed, hntt_hw.repair_keyed:
        with pytest.raises(InputError, match="must be one array"):
            function(planes, KEY)
    with pytest.raises(InputError, match="CMYK image as one array"):
        hntt_hw.verify_keyed(planes, KEY, cmyk=True)
    with pytest.raises(InputError, match="alpha must have Y's sides"):
        hntt_hw.verify_keyed([*planes, planes[1]], KEY)
    with pytest.raises(InputError, match="three planes"):
        StreamChecker(KEY).check([])
