"""Transport streams that are joined end to end, and folders of DPX frames."""

import json
import os
from pathlib import Path

import pytest


def times(tool, name, kind):
    found = tool(
        "ffprobe", *f"-v error -select_streams {kind} -show_entries packet=pts_time -of json".split(), name
    )
    return [float(packet["pts_time"]) for packet in json.loads(found)["packets"]]


@pytest.mark.parametrize("second_starts", [0, 500])
@pytest.mark.parametrize(
    ("suffix", "codecs"), [("ts", "-c:v libx264 -c:a aac"), ("mpg", "-c:v mpeg2video -c:a mp2")]
)
def test_joined_streams_keep_their_sound_in_step(tool, mark, verdict, suffix, codecs, second_starts):
    sources = f"-f lavfi -i testsrc=size=64x48:d=1 -f lavfi -i sine=d=1 -pix_fmt yuv420p {codecs}".split()
    parts = [Path(f"{number}.{suffix}") for number in range(2)]
    for part, start in zip(parts, (0, second_starts), strict=True):
        tool("ffmpeg", *sources, "-output_ts_offset", start, part)
    Path(joined := f"joined.{suffix}").write_bytes(b"".join(part.read_bytes() for part in parts))

    assert "joined" in mark(joined, "marked.mkv")
    assert (verdict("marked.mkv").status, verdict("marked.mkv").frames) == (0, 50)
    video, sound = times(tool, "marked.mkv", "v"), times(tool, "marked.mkv", "a")
    sound_before = tool("ffmpeg", "-v", "quiet", "-i", joined, *"-vn -f s16le -".split(), text=False)
    assert tool("ffmpeg", *"-v quiet -i marked.mkv -vn -f s16le -".split(), text=False) == sound_before
    assert video[-1] - video[0] == pytest.approx(2, abs=0.15)
    assert sound[-1] - video[-1] == pytest.approx(0, abs=0.06)


@pytest.mark.parametrize(
    ("layout", "depth"), [("gbrp10le", 10), ("gbrp12le", 12), ("rgb48le", 16), ("gray", 8)]
)
def test_a_folder_of_dpx_frames(tool, mark, verdict, layout, depth):
    os.mkdir("scan")
    source = f"-f lavfi -i testsrc=size=64x48 -vf fade=in:0:2 -frames:v 3 -pix_fmt {layout} scan/%04d.dpx"
    tool("ffmpeg", *source.split())
    assert "gap" not in mark("scan", "--sequence", "--out-dir", "marked")
    found = verdict("marked", "--sequence")
    assert (found.status, found.frames, found.depth) == (0, 3, depth)

    def shown(name):
        return tool("ffmpeg", "-v", "error", "-i", name, *"-pix_fmt rgb24 -f rawvideo -".split(), text=False)

    assert max(abs(a - b) for a, b in zip(shown("scan/0003.dpx"), shown("marked/0003.tif"), strict=True)) <= 3


def test_a_gap_in_the_names_gets_a_warning(cli, mark, photo, key_file):
    os.mkdir("in")
    for number in 8, 9, 11:
        os.link(photo, f"in/take2_{number}.png")
    assert f"gap between in{os.sep}take2_9.png and in{os.sep}take2_11.png" in mark(
        "in", "--sequence", "--out-dir", "out"
    )
    result = cli("verify", "out", "--sequence", "--key", key_file)
    assert (result.status, f"gap between out{os.sep}take2_9.png" in result.err) == (0, True)
