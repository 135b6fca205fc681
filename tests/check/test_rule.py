"""The one rule, against a statement of it, and through each way in."""

import tempfile
from itertools import chain
from pathlib import Path

import hypothesis.strategies as st
import numpy as np
import pytest
from hypothesis import example, given, settings
from PIL import Image

import hntt_hw
from hntt_hw.check import start
from hntt_hw.check.files import examine
from hntt_hw.check.live.monitor import Monitor
from hntt_hw.check.rule import Rule
from hntt_hw.mark.scheme import Scheme
from hntt_hw.media.rtp.sdp import Session
from hntt_hw.model.verdict import FrameId
from tests.helpers.streams import HEIGHT, KEY, WIDTH, packets, picture
from tests.helpers.y4m import y4m

STREAM = 7


def statement(frames, first):
    """A frame is its stream, its number, and whether it is as it was marked."""
    return (
        len(frames) > 0
        and all(is_whole for _, _, is_whole in frames)
        and len({stream for stream, _, _ in frames}) == 1
        and [number for _, number, _ in frames] == list(range(first, first + len(frames)))
    )


@st.composite
def recordings(draw):
    """A good recording after up to two edits, and the number that it should start with."""
    first = draw(st.sampled_from([0, 1, 10]))
    frames = [(STREAM, first + n, True) for n in range(draw(st.integers(1, 5)))]
    for edit in draw(
        st.lists(st.sampled_from(["drop", "repeat", "swap", "splice", "early", "change"]), max_size=2)
    ):
        if not frames:
            break
        here, there = (draw(st.integers(0, len(frames) - 1)) for _ in range(2))
        stream, number, _ = frames[here]
        if edit == "drop":
            del frames[here]
        elif edit == "repeat":
            frames.insert(there, frames[here])
        elif edit == "swap":
            frames[here], frames[there] = frames[there], frames[here]
        elif edit == "splice":
            frames[here] = (stream + 1, number, True)
        elif edit == "early":
            frames.insert(0, (stream, draw(st.integers(0, max(0, first - 1))), True))
        else:
            frames[here] = (stream, number, False)
    return frames, first


EARLY = ([(STREAM, number, True) for number in (0, 3, 7, 10, 11, 12)], 10)


@settings(max_examples=1000)
@given(recordings())
@example(EARLY)
@example(([], 0))
def test_the_rule_is_its_statement(recording):
    frames, first = recording
    rule = Rule(first_frame=first)
    for count, (stream, number, is_whole) in enumerate(frames, 1):
        rule.add(verified=is_whole, found=FrameId(stream, number))
        assert rule.authentic == statement(frames[:count], first)
    assert rule.authentic == statement(frames, first)
    rule.disqualify()
    assert not rule.authentic


def test_a_frame_needs_an_id_unless_the_scheme_has_none():
    for numbered in True, False:
        rule = Rule(first_frame=None, numbered=numbered)
        rule.add(verified=True, found=None)
        assert rule.authentic != numbered
    assert not hntt_hw.Verdict(np.zeros((0, 0), bool))


def pictures(frames):
    for stream, number, is_whole in frames:
        frame = picture(number, stream)
        frame.planes[0][9, 9] ^= 0 if is_whole else 8
        yield frame


@settings(max_examples=120)
@given(recordings().filter(lambda recording: recording[0]))
@example(EARLY)
def test_a_file_a_sequence_and_a_stream_get_one_verdict(recording):
    frames, first = recording
    marked, joined = list(pictures(frames)), frames[0][1]
    with tempfile.TemporaryDirectory() as folder:
        whole = y4m(Path(folder, "whole.y4m"), marked)
        stills = [y4m(Path(folder, f"{place}.y4m"), [frame]) for place, frame in enumerate(marked)]
        for expected in first, joined:
            file = hntt_hw.verify_file(whole, KEY, first_frame=expected)
            sequence = examine(stills, Scheme.of(KEY, None), first_frame=expected).verdict("")
            assert file.authentic == sequence.authentic == statement(frames, expected)
            assert file.message == sequence.message
            assert file.message.startswith("authentic" if file else "TAMPERED: ")

    # A stream is joined wherever it is.
    monitor = Monitor(Session(address="127.0.0.1", port=5004, width=WIDTH, height=HEIGHT), KEY)
    sent = chain(*(packets(frame, time) for time, frame in enumerate(marked, 1)))
    seen = [*monitor.take(sent, 0), *monitor.finish(stream_ended=True)]
    assert monitor.authentic == statement(frames, joined)
    checker = hntt_hw.StreamChecker(KEY)
    assert [checker.check(frame.planes).state for frame in marked] == [frame.state for frame in seen]
    assert checker.authentic == monitor.authentic
    assert monitor.authentic == all(frame.state == "authentic" and not frame.skipped for frame in seen)


@pytest.mark.parametrize("flags", [[], ["--first-frame", 10]])
def test_frames_before_the_first_are_named(verdict, tool, flags):
    y4m(Path("early.y4m"), pictures(EARLY[0]))
    tag = f"{start.TAG}={start.claim(KEY, STREAM, 10)}"
    tool("ffmpeg", "-i", "early.y4m", "-c:v", "ffv1", "-metadata", tag, "early.mkv")
    found = verdict("early.mkv", *flags, "--report", "report.html")
    assert (found.status, found.early_frames, "numbered 0, 3, 7" in found.message) == (1, [0, 1, 2], True)
    assert "Out of order: frames 0 to 2" in Path("report.html").read_text()


def test_a_lone_picture_may_be_a_later_frame_but_no_earlier_one(tmp_path):
    marked = hntt_hw.embed_keyed(np.zeros((32, 32), "u1"), KEY, frame=5)
    Image.fromarray(marked).save(path := tmp_path / "still.png")
    assert [bool(hntt_hw.verify_file(path, KEY, first_frame=n)) for n in (0, 5, 6)] == [True, True, False]
