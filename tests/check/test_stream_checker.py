"""`StreamChecker`, and torn frames through each way in."""

import gc
import pickle
import weakref
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import hntt_hw
from hntt_hw import InputError, StreamChecker
from tests.helpers.monitor import watch
from tests.helpers.streams import KEY, packets, picture
from tests.helpers.y4m import y4m

SCENE = np.random.default_rng(0).integers(256, size=(128, 96, 3), dtype="u1")


def marked(number, stream_id=7):
    return hntt_hw.embed_keyed(SCENE, KEY, stream_id=stream_id, frame=number)


def torn(top, bottom, pixel):
    """The buffer changes hands after this many pixels."""
    return np.concatenate([top.reshape(-1, 3)[:pixel], bottom.reshape(-1, 3)[pixel:]]).reshape(top.shape)


def test_a_verdict_is_a_line_of_watch():
    checker, numbers = StreamChecker(KEY), (5, 6, 9, 9)
    assert not checker.authentic
    lines = watch([packets(picture(number), time) for time, number in enumerate(numbers, 1)])[0]
    for number, line, so_far in zip(numbers, lines, (True, True, False, False), strict=True):
        verdict = checker.check(picture(number).planes)
        assert verdict.as_dict() == line.as_dict() | {"timestamp": None}
        assert (bool(verdict), checker.authentic, bool(checker)) == (
            line.state == "authentic",
            so_far,
            so_far,
        )


@pytest.mark.parametrize("stream_id", [8, "0000000000000008"])
def test_another_stream_than_the_one_expected(stream_id, key_file):
    assert StreamChecker(key_file, stream_id).check(marked(0, 8))
    assert StreamChecker(KEY, stream_id).check(marked(0)).state == "out-of-order"


@pytest.mark.parametrize("layout", ["yuv420p", "yuv411p", "yuv422p10le", "yuv444p"])
def test_planes_of_a_marked_video(tool, mark, layout):
    tool("ffmpeg", *f"-f lavfi -i testsrc=70x38 -frames:v 1 -pix_fmt {layout} -strict -1 in.y4m".split())
    mark("in.y4m", "out.y4m")
    depth, chroma = 10 if "10" in layout else 8, {"420": (19, 35), "411": (38, 18), "422": (38, 35)}
    samples = np.frombuffer(
        Path("out.y4m").read_bytes().partition(b"FRAME\n")[2], "u1" if depth == 8 else "<u2"
    )
    cb, cr = samples[70 * 38 :].reshape(2, *chroma.get(layout[3:6], (38, 70)))
    luma = samples[: 70 * 38].reshape(38, 70)
    assert StreamChecker(KEY).check((luma, cb, cr), depth)
    assert not StreamChecker(KEY).check((luma, cr, cb), depth)


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (None, "uint8 or uint16"),
        (SCENE[:16], "at least 32"),
        ((SCENE[..., 0],) * 2, "three planes"),
        ((SCENE[..., 0], SCENE[..., 0], SCENE[..., 0].astype("u2")), "one type"),
        ((SCENE[..., 0], SCENE[:50, :, 0], SCENE[:50, :, 0]), "a half or a quarter"),
    ],
)
def test_bad_frames(frame, cause):
    with pytest.raises(InputError, match=cause):
        StreamChecker(KEY).check(frame)


@pytest.mark.parametrize("arguments", [(b"short",), (None,), (KEY, -1), (KEY, "xyz")])
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        StreamChecker(*arguments)


def test_the_checkers_state_does_not_grow_and_keeps_no_frame():
    checker, sizes = StreamChecker(KEY), []
    for number in range(200):
        frame = marked(number) if number % 10 else SCENE.copy()
        verdict, held = checker.check(frame), weakref.ref(frame)
        sizes.append(len(pickle.dumps(checker)))
    del frame
    gc.collect()
    assert (verdict.frame, held()) == (199, None)
    assert sizes[-1] - sizes[20] < 16


@given(st.integers(4 * 96, 124 * 96), st.sampled_from([(7, 8), (8, 7), (4, 7), (7, 15)]))
def test_a_tear_anywhere_is_explained_and_stays_tampered(pixel, numbers):
    checker = StreamChecker(KEY)
    verdict = checker.check(torn(*map(marked, numbers), pixel))
    assert (verdict.state, checker.authentic) == ("tampered", False)
    assert verdict.explanation == {"kind": "torn", "frames": sorted(numbers)}
    assert f"frames {min(numbers)} and {max(numbers)}" in verdict.message


def test_frames_that_are_far_apart():
    frame = torn(marked(7), marked(5000), 96 * 80)
    assert StreamChecker(KEY).check(frame).explanation["frames"] == [7, 5000]


@pytest.mark.parametrize(("before", "after"), [(6, 8), (7, 8), (7, 9)])
def test_the_frames_around_a_tear_are_in_order(before, after):
    checker = StreamChecker(KEY)
    verdicts = map(checker.check, [marked(before), torn(marked(8), marked(7), 5000), marked(after)])
    assert [(v.state, v.skipped) for v in verdicts] == [("authentic", 0), ("tampered", 0), ("authentic", 0)]


def test_other_changes_are_not_called_a_tear():
    edited, pasted, blanked = torn(marked(7), marked(8), 5000), marked(7), marked(7)
    edited[100, 50] ^= 4
    pasted[32:96, 32:64] = marked(8)[32:96, 32:64]
    blanked[64:] = 0
    three = torn(torn(marked(7), marked(8), 4000), marked(9), 8000)
    for frame in edited, pasted, blanked, three, torn(marked(7), marked(8, stream_id=9), 5000):
        verdict = StreamChecker(KEY).check(frame)
        assert (verdict.state, verdict.explanation) == ("tampered", None)


def torn_planes(top, bottom, lines):
    planes = (np.vstack([a[:n], b[n:]]) for a, b, n in zip(top.planes, bottom.planes, lines, strict=True))
    return replace(top, planes=tuple(planes))


@pytest.mark.parametrize("lines", [(22, 22, 22), (30, 0, 0), (48, 48, 13), (48, 2, 0)])
def test_a_tear_on_the_network_and_in_a_file(verdict, lines):
    frames = [picture(0), torn_planes(picture(2), picture(1), lines), picture(2)]
    seen, _ = watch([packets(frame, time) for time, frame in enumerate(frames, 1)])
    assert [frame.explanation for frame in seen] == [None, {"kind": "torn", "frames": [1, 2]}, None]

    found = verdict(y4m(Path("torn.y4m"), frames))
    assert (found.status, found.tampered_frames, found.dropped_frames, found.repeated_frames) == (
        1,
        [1],
        [],
        [],
    )
    assert found.explanation.items() >= {"kind": "torn", "frames": [1, 2], "changed_blocks": 0}.items()
    assert "frame 1 is torn between frames 1 and 2" in found.message


def test_a_torn_still(verdict):
    Image.fromarray(torn(marked(8), marked(7), 7000)).save("torn.png")
    found = verdict("torn.png", "--report", "report.html")
    assert (found.status, found.explanation["frames"]) == (1, [7, 8])
    assert "torn between frames 7 and 8" in Path("report.html").read_text()
