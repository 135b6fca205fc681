"""Video files."""

import json
import os
import subprocess
import sys
import tracemalloc
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
from PIL import ImageCms

from tests.helpers.clips import clip, read, write
from tests.helpers.image_bytes import encoded
from tests.helpers.pictures import noise


def luma(frame):
    size = 2 if frame.format.components[0].bits > 8 else 1
    return np.frombuffer(frame.planes[0], f"<u{size}").reshape(frame.height, -1)[:, : frame.width].astype(int)


@pytest.mark.parametrize(
    ("pixel_format", "suffix"),
    [
        *(
            (name, suffix)
            for name in ("yuv420p", "yuv420p10le", "yuv422p", "gray")
            for suffix in ("mkv", "y4m")
        ),
        *((name, "mkv") for name in ("yuv444p12le", "yuva420p", "gbrp10le", "gray16le", "yuv410p")),
    ],
)
def test_the_pixel_format_stays(cli, key_file, pixel_format, suffix):
    write("in.mkv", clip(3, pixel_format))
    assert cli("embed", "in.mkv", f"out.{suffix}", "--key", key_file).status == 0
    assert cli("verify", f"out.{suffix}", "--key", key_file).status == 0
    for before, after in zip(read("in.mkv"), read(f"out.{suffix}"), strict=True):
        assert after.format.name == pixel_format
        assert 0 < np.abs(luma(after) - luma(before)).max() <= 3


@pytest.mark.parametrize(
    ("pixel_format", "codec", "stored"),
    [
        ("rgb24", "png", "bgr0"),
        ("yuvj422p", "mjpeg", "yuv422p"),
        ("nv12", "rawvideo", "yuv420p"),
        ("yuyv422", "rawvideo", "yuv422p"),
    ],
)
def test_other_layouts_keep_their_samples(cli, key_file, pixel_format, codec, stored):
    write("in.nut", clip(2, pixel_format, width=64), codec)
    assert cli("embed", "in.nut", "out.mkv", "--key", key_file).status == 0
    assert cli("verify", "out.mkv", "--key", key_file).status == 0
    for before, after in zip(read("in.nut"), read("out.mkv"), strict=True):
        assert after.format.name == stored
        difference = after.to_ndarray(format="rgb24").astype(int) - before.to_ndarray(format="rgb24")
        assert np.abs(difference).mean() < 3
        assert pixel_format != "yuvj422p" or after.color_range == 2


def test_audio_and_timestamps_are_kept(cli, key_file):
    write("in.mp4", clip(), "libx264", times=[0, 40, 80, 200, 240, 400], audio=True)
    assert cli("embed", "in.mp4", "out.mkv", "--key", key_file).status == 0
    assert cli("verify", "out.mkv", "--key", key_file).status == 0

    def sound(path):
        with av.open(path) as container:
            return [(float(p.pts * p.time_base), bytes(p)) for p in container.demux(audio=0) if p.size]

    before, after = sound("in.mp4"), sound("out.mkv")
    assert [data for _, data in after] == [data for _, data in before]
    assert [time for time, _ in after] == pytest.approx([max(0, time) for time, _ in before], abs=0.002)
    assert [frame.time for frame in read("out.mkv")] == pytest.approx(
        [f.time for f in read("in.mp4")], abs=0.002
    )
    assert "left out" in cli("embed", "in.mp4", "out.y4m").err


def test_edits_are_named(cli, key_file):
    write("in.mkv", clip(10))
    for name in "a.mkv", "b.mkv":
        cli("embed", "in.mkv", name, "--key", key_file)
    a, b = read("a.mkv"), read("b.mkv")
    np.frombuffer(a[1].planes[1], np.uint8)[2 * a[1].planes[1].line_size + 5] ^= 1
    write("edited.mkv", [a[0], a[1], a[3], a[3], a[7], a[4], a[5], a[6], b[2], a[8], a[9]])
    result = cli(
        "verify", "edited.mkv", "--key", key_file, "--json", "--map", "map.png", "--mask", "mask.png"
    )
    found = {name: value for name, value in json.loads(result.out).items() if name.endswith("_frames")}
    assert result.status == 1
    assert found == {
        "tampered_frames": [1],
        "dropped_frames": [[2, 2]],
        "repeated_frames": [3],
        "reordered_frames": [4],
        "spliced_frames": [8],
        "early_frames": [],
    }
    assert np.argwhere(read("mask.png")[0].to_ndarray()).tolist() == [[0, 2], [0, 3], [1, 2], [1, 3]]
    assert "dropped frames 2; repeated frames 3" in cli("verify", "edited.mkv", "--key", key_file).out

    write("late.mkv", a[4:])
    assert cli("verify", "late.mkv", "--key", key_file).status == 1
    assert cli("verify", "late.mkv", "--key", key_file, "--first-frame", 4).status == 0


def test_the_papers_scheme(cli):
    write("in.mkv", clip())
    assert cli("embed", "in.mkv", "out.y4m").status == 0
    assert cli("verify", "out.y4m", "--original", "in.mkv").status == 0
    assert cli("verify", "in.mkv", "--original", "in.mkv").status == 1


def test_memory_does_not_grow_with_length(cli, key_file):
    peaks = []
    for count in 5, 10, 100:
        write("in.mkv", clip(count, width=256, height=256))
        tracemalloc.start()
        assert cli("embed", "in.mkv", "out.mkv", "--key", key_file).status == 0
        assert cli("verify", "out.mkv", "--key", key_file).status == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 200_000


@pytest.mark.parametrize(
    ("target", "cause"), [("out.mp4", "lossy"), ("out.png", ".mkv"), ("out.y4m", "Y4M cannot hold")]
)
def test_bad_outputs(cli, target, cause):
    write("in.mkv", clip(2, "bgr0"))
    result = cli("embed", "in.mkv", target)
    assert (result.status, cause in result.err, os.listdir()) == (2, True, ["in.mkv"])


@pytest.mark.parametrize("suffix", ["mkv", "y4m"])
def test_a_truncated_video_is_an_error(cli, suffix):
    write("in.mkv", clip(30))
    cli("embed", "in.mkv", path := Path(f"cut.{suffix}"))
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    result = cli("embed", path, "out.mkv")
    assert (result.status, "truncated" in result.err, Path("out.mkv").exists()) == (2, True, False)


def test_a_truncated_mp4_is_an_error(cli):
    with av.open("in.mp4", "w", options={"movflags": "faststart"}) as output:
        stream = output.add_stream("mpeg4", rate=25, width=70, height=50)
        output.mux([packet for frame in [*clip(30), None] for packet in stream.encode(frame)])
    assert cli("embed", "in.mp4", "whole.mkv").status == 0
    os.truncate("in.mp4", os.path.getsize("in.mp4") - 200)
    assert "truncated" in cli("embed", "in.mp4", "out.mkv").err


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format"),
    [
        ("in.ts", "mpeg2video", "yuv420p"),
        ("in.h264", "libx264", "yuv420p"),
        ("in.webm", "libvpx-vp9", "yuv420p"),
        ("in.mov", "prores", "yuv422p10le"),
        ("in.mjpeg", "mjpeg", "yuvj420p"),
        ("in.gif", "gif", "rgb8"),
        ("in.apng", "apng", "rgb24"),
    ],
)
def test_every_frame_of_other_containers(cli, key_file, name, codec, pixel_format):
    with av.open(name, "w") as output:
        stream = output.add_stream(codec, rate=25, width=64, height=48)
        stream.codec_context.pix_fmt = pixel_format
        output.mux(
            [packet for frame in [*clip(5, pixel_format, 64, 48), None] for packet in stream.encode(frame)]
        )
    assert cli("embed", name, "out.mkv", "--key", key_file).status == 0
    result = json.loads(cli("verify", "out.mkv", "--key", key_file, "--json").out)
    assert (result["authentic"], result["frames"]) == (True, 5)
    assert np.diff([frame.time for frame in read("out.mkv")]) == pytest.approx([0.04] * 4)


def test_png_frames_with_an_icc_profile(key_file, tmp_path, monkeypatch):
    """The commands run in processes of their own, because reading such a frame carelessly crashes PyAV."""
    monkeypatch.chdir(tmp_path)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    with av.open("in.mov", "w") as output:
        stream = output.add_stream("png", rate=25, width=64, height=48, pix_fmt="rgb24")
        for number, pixels in enumerate(noise(3, 48, 64, 3)):
            packet = av.Packet(encoded(pixels, "png", icc_profile=profile))
            packet.stream, packet.pts, packet.dts, packet.time_base = stream, number, number, Fraction(1, 25)
            packet.duration = 1
            output.mux(packet)

    def run(*arguments):
        command = [sys.executable, "-m", "hntt_hw", *arguments, "--key", key_file]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    checking = run("verify", "in.mov")
    assert (checking.returncode, "NOT AUTHENTIC" in checking.stdout) == (1, True)
    marking = run("embed", "in.mov", "out.mkv")
    assert (marking.returncode, "left out: an ICC colour profile" in marking.stderr) == (0, True)
    assert len(read("out.mkv")) == 3


def test_a_truncated_nut_file_is_named_as_that(tool, cli, key_file):
    tool("ffmpeg", *"-f lavfi -i testsrc=size=64x48:d=0.2 -pix_fmt yuv420p -c:v ffv1 in.nut".split())
    whole = Path("in.nut").read_bytes()
    for cut in range(1, 60, 3):
        Path("cut.nut").write_bytes(whole[:-cut])
        result = cli("verify", "cut.nut", "--key", key_file)
        assert result.status == 1 or (result.err.count("\n"), "cut.nut is truncated" in result.err) == (
            1,
            True,
        )


@pytest.mark.parametrize(
    ("layout", "size"),
    [("yuv411p", "70x36"), ("yuv410p", "72x38"), ("yuv410p", "1366x770"), ("yuv420p", "69x39")],
)
def test_ffv1_keeps_the_last_samples_of_ragged_chroma(tool, mark, verdict, layout, size):
    tool("ffmpeg", *f"-f lavfi -i testsrc={size} -frames:v 2 -pix_fmt {layout} -c:v rawvideo in.nut".split())
    mark("in.nut", "out.mkv")
    tool("ffmpeg", *"-i out.mkv -c:v rawvideo decoded.nut".split())
    assert verdict("out.mkv").authentic and verdict("decoded.nut").authentic
