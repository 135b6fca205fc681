"""Video files whose frames are a sensor's mosaic."""

from pathlib import Path

import numpy as np
import pytest

from hntt_hw.media.readers import open_media
from tests.helpers.raw_frames import marked_mosaics


def write_video(tool, name, pixel_format, data):
    Path("in.raw").write_bytes(data)
    tool(
        "ffmpeg",
        *f"-v error -f rawvideo -pix_fmt {pixel_format} -s 128x64 -i in.raw -c:v rawvideo {name}".split(),
    )


@pytest.mark.parametrize(
    ("pixel_format", "depth", "kind"),
    [
        ("bayer_rggb8", 8, "u1"),
        ("bayer_bggr16le", 12, "<u2"),
        ("bayer_grbg16be", 16, ">u2"),
    ],
)
def test_a_mosaic_is_grey_to_the_mark(tool, mark, verdict, pixel_format, depth, kind):
    frames = np.array(marked_mosaics(depth, 3))
    write_video(tool, "in.nut", pixel_format, frames.astype(kind).tobytes())
    found = verdict("in.nut")
    assert (found.authentic, found.frames, found.depth) == (True, 3, depth)
    assert f"left out: the Bayer pattern {pixel_format[6:10].upper()}" in mark("in.nut", "out.mkv")
    with open_media(Path("out.mkv")) as reader:
        marked_again = np.array([frame.planes[0] for frame in reader.frames()])
    assert np.abs(marked_again.astype(int) - frames).max() == 2


def test_a_mosaic_that_ffmpeg_put_into_an_avi(tool, mark, verdict):
    """AVI has no code for a mosaic, so FFmpeg stores the samples as the indices of a palette that is not there."""
    write_video(tool, "in.avi", "bayer_rggb8", np.array(marked_mosaics(8, 3)).tobytes())
    found = verdict("in.avi")
    assert (found.authentic, found.frames, "players may show it as black" in found.message) == (True, 3, True)
    assert "read as grey" in mark("in.avi", "out.mkv")
    with open_media(Path("out.mkv")) as reader:
        assert next(reader.frames()).planes[0].std() > 20


@pytest.mark.parametrize(("pixel_format", "cause"), [("rgb565le", "bits a sample"), ("bgr48le", "arranged")])
def test_a_format_that_is_not_read_is_refused_for_its_true_cause(tool, cli, key_file, pixel_format, cause):
    write_video(tool, "in.nut", pixel_format, bytes(128 * 64 * 6))
    result = cli("verify", "in.nut", "--key", key_file)
    assert (result.status, cause in result.err) == (2, True)
