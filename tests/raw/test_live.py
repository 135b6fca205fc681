"""Raw frames as they come: in a pipe to `watch -`, and in buffers to `StreamChecker`."""

import array
import json
import mmap
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hntt_hw import InputError, RawFormat, StreamChecker
from tests.helpers.raw_frames import KEY, flags, marked_mosaics, mipi10, mosaic, noise_file

pytestmark = pytest.mark.live


RAW = RawFormat("SRGGB10P", 128, 64, stride=192)
PACKED = flags("SRGGB10P", stride=192)


def packed(count, **how):
    return [mipi10(frame, 192) for frame in marked_mosaics(10, count, **how)]


@pytest.mark.posix
def test_each_frame_is_judged_as_it_comes_and_ctrl_c_may_cut_the_last(key_file):
    command = [sys.executable, "-m", "hntt_hw", "watch", "-", "--key", key_file, "--json", *map(str, PACKED)]
    *frames, last = packed(4, first=7)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            for number, frame in enumerate(frames, 7):
                process.stdin.write(frame)
                line = json.loads(process.stdout.readline())
                assert (line["frame"], line["state"], line["timestamp"]) == (number, "authentic", None)
            process.stdin.write(last[:100])
            process.send_signal(signal.SIGINT)
            assert (
                json.loads(process.stdout.readline())["not_covered"][0]
                == "32 bytes of padding after each line"
            )
            assert process.wait(60) == 0
        finally:
            process.kill()


def test_a_pipe_that_ends_within_a_frame_is_not_authentic(watch):
    Path("in.raw").write_bytes(b"".join(packed(3))[:-1])
    result = watch("in.raw", *PACKED)
    assert (result.status, result.authentic, result.frames) == (1, False, 2)
    assert "cut short" in result.err


@pytest.mark.parametrize(
    "given", [flags("SRGGB10P"), flags("SRGGB10"), flags("GREY"), flags("Y10P", 128, 192, 192)]
)
def test_a_pipe_in_another_format_is_explained(watch, given):
    Path("in.raw").write_bytes(b"".join(packed(3)))
    result = watch("in.raw", *given)
    assert (result.status, result.states["tampered"], result.frames) == (1, 3, 3)
    for line in result.lines:
        assert (line["explanation"]["kind"], line["explanation"]["stride"]) == ("raw-format", 192)
        assert "10P --frame-size 128x64 --stride 192" in line["message"]


def test_a_pipe_with_its_low_bits_reversed_is_explained(watch):
    Path("in.raw").write_bytes(mipi10(marked_mosaics(10, 1)[0], order=(3, 2, 1, 0)))
    assert "reverse order" in watch("in.raw", *flags("SRGGB10P")).lines[0]["message"]


@pytest.mark.parametrize(
    "name", ["SRGGB10P", "SRGGB12", "P010", "v210", "NV21", "UYVY", "BGR24", "bgr0", "rgba", "RGB12"]
)
def test_a_recording_has_the_verdict_that_the_pipe_had(watch, mark, verdict, name):
    raw = RawFormat(name, 64, 48)
    noise_file("plain.raw", raw, 3)
    mark("plain.raw", "in.raw", *flags(name, 64, 48))
    data = bytearray(Path("in.raw").read_bytes())
    data[raw.frame_bytes + 1] ^= 0x80
    Path("in.raw").write_bytes(data)
    result = watch("in.raw", "--record", "out.mkv", *flags(name, 64, 48))
    assert [line["state"] for line in result.lines] == ["authentic", "tampered", "authentic"]
    assert (verdict("out.mkv").tampered_frames, verdict("out.mkv").tampered_blocks) == ([1], 1)


def test_any_buffer_will_do_and_none_is_kept():
    frames, checker = packed(6), StreamChecker(KEY, raw=RAW)
    mapped = mmap.mmap(-1, RAW.frame_bytes)
    mapped[:] = frames[5]
    with_gaps = np.frombuffer(frames[4], "u1").repeat(2)[::2]
    lines = np.frombuffer(frames[3], "<u2").reshape(64, -1)
    buffers = frames[0], bytearray(frames[1]), array.array("I", frames[2]), lines, with_gaps, mapped
    assert [checker.check(buffer).frame for buffer in buffers] == list(range(6))
    assert checker.authentic
    mapped.close()  # this raises BufferError if a view of it is still held


def test_a_buffer_in_the_high_bits_and_a_stated_depth():
    (frame,) = marked_mosaics(12, 1)
    raw = RawFormat("SBGGR16", 128, 64)
    verdicts = [StreamChecker(KEY, raw=raw).check(frame << 4, depth).state for depth in (None, 12, 10)]
    assert verdicts == ["authentic", "authentic", "tampered"]


@pytest.mark.parametrize("raw", [RawFormat("Mono10p", 128, 64, 192), RawFormat("SRGGB10P", 128, 64)])
def test_a_buffer_in_another_format_is_explained(raw):
    checker = StreamChecker(KEY, raw=raw)
    found = checker.check(packed(1)[0])
    assert (found.state, found.explanation["kind"], found.explanation["stride"]) == (
        "tampered",
        "raw-format",
        192,
    )
    assert not checker.authentic


def test_an_unmarked_buffer():
    found = StreamChecker(KEY, raw=RAW).check(mipi10(mosaic(10), 192))
    assert (found.state, found.explanation, found.message) == ("tampered", None, "no mark under this key")


@pytest.mark.parametrize(
    "spoil", [lambda frame: frame[:-1], lambda frame: frame + b"0", lambda frame: b"", list]
)
def test_a_buffer_that_is_not_one_frame_is_refused_and_fails_the_stream(spoil):
    (first, second), checker = packed(2), StreamChecker(KEY, raw=RAW)
    assert checker.check(first)
    with pytest.raises(InputError, match=r"one frame of SRGGB10P.* has 12288|buffer protocol"):
        checker.check(spoil(second))
    assert not checker.authentic


def test_a_format_must_be_a_raw_format():
    with pytest.raises(InputError, match="must be a RawFormat"):
        StreamChecker(KEY, raw="SRGGB10P")
