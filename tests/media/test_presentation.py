"""Timing, range and pixel shape change what is seen. They are named, and the file stays authentic."""

import numpy as np
import pytest
import tifffile
from PIL import Image


@pytest.fixture
def marked(tool, mark):
    tool("ffmpeg", *"-f lavfi -i testsrc=size=64x48:d=0.6 -pix_fmt yuv420p -color_range tv in.y4m".split())
    mark("in.y4m", "marked.mkv")


def test_timing_is_named_and_bunched_frames_get_a_warning(marked, verdict, tool, cli):
    bunch = "setts=ts=if(lt(N\\,3)\\,PTS\\,if(lt(N\\,13)\\,120+N-3\\,PTS))"
    tool("ffmpeg", "-i", "marked.mkv", "-c", "copy", "-bsf:v", bunch, "bunched.mkv")
    plain, bunched = verdict("marked.mkv"), verdict("bunched.mkv")
    assert plain.authentic and bunched.authentic
    assert "the timing of the frames" in plain.not_covered
    assert ("Warning" in plain.message, "9 of its frames are bunched" in bunched.message) == (False, True)


def test_the_range_is_named(marked, verdict, tool):
    tool("mkvpropedit", "marked.mkv", "--edit", "track:v1", "--set", "color-range=1")
    assert "the colour range, limited" in verdict("marked.mkv").not_covered
    tool("mkvpropedit", "marked.mkv", "--edit", "track:v1", "--set", "color-range=2")
    assert (verdict("marked.mkv").status, "the colour range, full" in verdict("marked.mkv").not_covered) == (
        0,
        True,
    )


@pytest.mark.parametrize("unit", ["INCH", "NONE"])
@pytest.mark.parametrize(
    ("down", "shape", "warning"), [(720, "10", True), (96, "4/3", False), (72, None, False)]
)
def test_a_tiffs_pixel_shape(mark, verdict, photo, unit, down, shape, warning):
    mark(photo, "marked.png")
    tifffile.imwrite("in.tif", np.array(Image.open("marked.png")), resolution=(72, down), resolutionunit=unit)
    found = verdict("in.tif")
    shapes = [item.removeprefix("a pixel shape of ") for item in found.not_covered if "shape" in item]
    assert (found.authentic, shapes) == (True, [shape] if shape else [])
    assert ("10 times as wide as high" in found.message) == warning
