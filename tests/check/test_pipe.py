"""`hntt-hw watch -`."""

import json
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hntt_hw.check.live import recorder
from tests.helpers.streams import HEIGHT, WIDTH, picture
from tests.helpers.y4m import y4m

pytestmark = pytest.mark.live


@pytest.mark.parametrize(
    "ending",
    ["close", "count", *(pytest.param(n, marks=pytest.mark.posix) for n in (signal.SIGINT, signal.SIGTERM))],
)
def test_each_frame_is_judged_as_it_comes(key_file, verdict, ending):
    header, *frames = y4m(Path("in.y4m"), map(picture, range(5, 9))).read_bytes().split(b"FRAME\n")
    command = [
        sys.executable,
        "-m",
        "hntt_hw",
        "watch",
        "-",
        "--key",
        key_file,
        "--json",
        "--record",
        "out.mkv",
    ]
    command += ["--frames", "3"] if ending == "count" else []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:
        try:
            process.stdin.write(header)
            for number, frame in enumerate(frames[:3], 5):
                process.stdin.write(b"FRAME\n" + frame)
                line = json.loads(process.stdout.readline())
                assert (line["frame"], line["state"], line["explanation"]) == (number, "authentic", None)
            if ending == "close":
                process.stdin.close()
            elif ending != "count":
                process.stdin.write(b"FRAME\n" + frames[3][:100])
                process.send_signal(ending)
            assert process.wait(60) == 0
        finally:
            process.kill()
        assert json.loads(process.stdout.read())["recorded"] == 3
    assert (verdict("out.mkv").authentic, verdict("out.mkv").frames) == (True, 3)


@pytest.mark.parametrize(
    ("layout", "size"),
    [
        *(
            (layout, "64x48")
            for layout in "yuv420p yuv422p yuv444p10le gray gray12le gray16le yuva444p".split()
        ),
        ("yuv420p", "67x35"),
        ("yuv422p", "67x36"),
        ("yuv411p", "70x36"),
    ],
)
def test_any_layout_is_watched_and_recorded_as_it_came(watch, tool, mark, verdict, monkeypatch, layout, size):
    monkeypatch.setattr(recorder, "_BACKLOG", 1)  # a pipe waits for the disk
    source = f"-f lavfi -i testsrc={size}:r=30,setsar=4/3 -frames:v 12 -pix_fmt {layout} -strict -1 in.y4m"
    tool("ffmpeg", *source.split())
    mark("in.y4m", "marked.y4m")
    result = watch("marked.y4m", "--record", "out.mkv")
    assert (result.status, result.frames, result.recorded, result.errors) == (0, 12, 12, [])
    assert verdict("out.mkv").authentic

    def as_ffmpeg_sees(name):
        entries = "-v error -show_entries stream=pix_fmt,sample_aspect_ratio,r_frame_rate -of csv".split()
        return tool("ffprobe", *entries, name), tool("ffmpeg", "-i", name, "-f", "md5", "-")

    assert as_ffmpeg_sees("out.mkv") == as_ffmpeg_sees("marked.y4m")


def test_faults_stay_in_the_status(watch):
    frames = [picture(number) for number in (0, 1, 3, 3, 4)]
    frames[1].planes[1][9, 9] ^= 1
    result = watch(y4m(Path("in.y4m"), frames))
    assert [(line["state"][0], line["skipped"]) for line in result.lines] == [
        *(("a", 0), ("t", 0), ("a", 1), ("o", 0), ("a", 0))
    ]
    assert (result.status, result.authentic) == (1, False)
    assert watch(y4m(Path("in.y4m"), frames[:1]), "--stream-id", "8").status == 1


def test_a_header_that_hides_the_picture_fails_as_in_verify(watch, verdict):
    path = y4m(Path("in.y4m"), [picture(0)])
    path.write_bytes(path.read_bytes().replace(b" C422", b" A1000:1 C422"))
    assert (watch(path).status, verdict(path).status) == (1, 1)


@pytest.mark.parametrize(
    ("spoil", "cause", "frames"),
    [
        (lambda data: data[:-1], "truncated", 1),
        (lambda data: data + b"junk\n", "damaged", 2),
        (lambda data: data.partition(b"FRAME")[0], "no frame", 0),
        (lambda data: b"", "empty", 0),
        (lambda data: b"\x1a\x45\xdf\xa3" + data, "not Y4M", 0),
    ],
)
def test_bad_input_is_an_error_and_what_came_is_kept(watch, verdict, spoil, cause, frames):
    path = y4m(Path("in.y4m"), map(picture, range(2)))
    path.write_bytes(spoil(path.read_bytes()))
    result = watch(path, "--record", "out.mkv")
    assert (result.status, cause in result.err, len(result.lines)) == (2, True, frames)
    assert not getattr(result, "authentic", False)
    assert (verdict("out.mkv").frames if Path("out.mkv").exists() else 0) == frames


#: For each program, the camera in the manual's command, and a file of YUYV frames to put in its place.
CAMERAS = {
    "ffmpeg": ("-f v4l2 -i /dev/video0", "-f rawvideo -pix_fmt yuyv422 -s {width}x{height} -i camera.yuv"),
    "gst-launch-1.0": (
        "v4l2src device=/dev/video0",
        "filesrc location=camera.yuv ! rawvideoparse format=yuy2 width={width} height={height}",
    ),
}


@pytest.fixture
def recipe(watch, tool):
    """Run the manual's pipe for a program, with a file for the camera, and without any words that are `left_out`."""
    manual = (Path(__file__).parents[2] / "docs" / "live.md").read_text()
    pipes = re.findall(r"^(\S+) (.*) \|\n +hntt-hw watch - (.*)", manual, re.MULTILINE)
    assert [program for program, _, _ in pipes] == list(CAMERAS)

    def run(program, left_out="", width=WIDTH):
        with Path("camera.yuv").open("wb") as file:
            for y, cb, cr in (picture(number, width=width).planes for number in range(4)):
                file.write(np.dstack([y[:, ::2], cb, y[:, 1::2], cr]).tobytes())
        ((words, flags),) = [(words, flags) for name, words, flags in pipes if name == program]
        camera, stand_in = CAMERAS[program]
        assert camera in words and left_out in words
        words = words.replace(camera, stand_in.format(width=width, height=HEIGHT)).replace(left_out, "")
        Path("piped").write_bytes(tool(program, *shlex.split(words), text=False))
        return watch("piped", *shlex.split(flags))

    return run


@pytest.mark.parametrize("program", CAMERAS)
def test_the_manuals_pipes(recipe, verdict, program):
    result = recipe(program)
    assert (result.status, result.frames, result.states["authentic"]) == (0, 4, 4)
    assert (verdict("clip.mkv").authentic, verdict("clip.mkv").frames) == (True, 4)


def test_what_the_manual_warns_of_in_gstreamer(recipe):
    talkative = recipe("gst-launch-1.0", left_out="-q ")
    assert (talkative.status, "the flag -q" in talkative.err) == (2, True)
    assert recipe("gst-launch-1.0", left_out="! video/x-raw,format=Y42B ").status == 1
    padded = recipe("gst-launch-1.0", width=66)
    assert (padded.authentic, "y4menc pads lines" in padded.err) == (False, True)
