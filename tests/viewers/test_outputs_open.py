"""Each kind of output, plain and sealed, shows in other people's programs what its input showed there."""

from itertools import chain
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import tifffile
from PIL import Image

from hntt_hw.check.live.recorder import Layout, recording
from hntt_hw.media.rtp.sdp import Session
from tests.helpers import viewers
from tests.helpers.streams import KEY, picture


def ramps(*shape, dtype="u1"):
    """Smooth, and different in each plane and channel."""
    total = sum(
        np.indices(shape)[axis] * step
        for axis, step in zip(range(len(shape)), (37, 3, 2, 5, 1), strict=False)
    )
    return (total * (257 if dtype == "u2" else 1)).astype(dtype)


def tiff(pixels, **how):
    return lambda name: tifffile.imwrite(name, pixels, **how)


def pillow(pixels):
    return lambda name: Image.fromarray(pixels).save(name, lossless=True, exact=True)


CALIBRATED = {"imagej": True, "resolution": (4, 4), "metadata": {"unit": "um"}}
GEO = [(33550, "d", 3, (10, 10, 0), True), (33922, "d", 6, (0, 0, 0, 500, 900, 0), True)]
IMAGES = {
    "grey.png": pillow(ramps(48, 64)),
    "grey16.png": pillow(ramps(48, 64, dtype="u2")),
    "rgb.png": pillow(ramps(48, 64, 3)),
    "rgba.png": pillow(ramps(48, 64, 4) | 1),
    "rgb.webp": pillow(ramps(48, 64, 3)),
    "grey.tif": tiff(ramps(48, 64)),
    "grey16.tif": tiff(ramps(48, 64, dtype="u2"), byteorder=">"),
    "rgb.tif": tiff(ramps(48, 64, 3)),
    "rgba.tif": tiff(ramps(48, 64, 4) | 1),
    "rgb48.tif": tiff(ramps(48, 64, 3, dtype="u2")),
    "tall48.tif": tiff(ramps(1200, 320, 3, dtype="u2")),
    "cmyk.tif": tiff(ramps(48, 64, 4), photometric="separated"),
    "geo.tif": tiff(ramps(48, 64, dtype="u2"), extratags=GEO),
    "pages.tif": tiff(ramps(5, 48, 64, dtype="u2")),
    "stack.tif": tiff(ramps(3, 2, 48, 64, dtype="u2"), **CALIBRATED),
    "stack-rgb.tif": tiff(ramps(2, 48, 64, 3), **CALIBRATED),
}
READS = {
    viewers.imagej: ("png", "tif"),
    viewers.gdal: ("png", "tif", "webp"),
    viewers.imagemagick: ("png", "tif", "webp"),
    viewers.tifffile: ("tif",),
}


def assert_alike(before, after, most, what):
    assert before[1].size > 0, what
    assert (before[0], before[1].shape) == (after[0], after[1].shape), what
    assert np.abs(before[1].astype(int) - after[1]).max() <= most, what


@pytest.mark.parametrize("program", READS, ids=lambda program: program.__name__)
def test_images(tool, mark, seal, program):
    groups = []
    for name, make in IMAGES.items():
        if name.endswith(READS[program]):
            make(name)
            mark(name, f"marked-{name}")
            warning = seal(f"marked-{name}", f"sealed-{name}").err
            # C2PA adds a directory with no picture to a file of several pages. Only an ImageJ stack can hide that.
            assert ("--sidecar" in warning) == name.startswith(("pages", "stack"))
            is_spared = not warning or (
                name.startswith("stack") and program in (viewers.imagej, viewers.tifffile)
            )
            groups.append([name, f"marked-{name}", *[f"sealed-{name}"] * is_spared])
    shown = dict(zip(chain(*groups), program(tool, *chain(*groups)), strict=True))
    for name, *outputs in groups:
        for output in outputs:
            assert_alike(shown[name], shown[output], 6 if "cmyk" in name else 3, output)


LOSSLESS = "-c:v libx264 -qp 0"
VIDEOS = {
    "sound.mp4": f"-f lavfi -i sine=d=0.2 {LOSSLESS} -pix_fmt yuv420p -c:a aac",
    "full-range.mkv": "-c:v ffv1 -vf scale=out_range=pc -pix_fmt yuv420p -color_range pc",
    "bt709.mp4": f"{LOSSLESS} -pix_fmt yuv422p10le -colorspace bt709 -color_primaries bt709 -color_trc bt709",
    "anamorphic.mp4": f"{LOSSLESS} -pix_fmt yuv420p -vf setsar=4/3",
    "rgb.mov": "-c:v png",
    "grey.mkv": "-c:v ffv1 -pix_fmt gray",
    "plain.y4m": "-pix_fmt yuv422p",
}
PLAYERS = [viewers.ffmpeg, viewers.mpv, viewers.gstreamer]


@pytest.mark.parametrize("name", VIDEOS)
def test_videos(tool, mark, seal, name):
    tool("ffmpeg", *"-f lavfi -i smptebars=size=64x48:d=0.2".split(), *VIDEOS[name].split(), name)
    outputs = ["marked.mkv", "sealed.mov", "sealed.mp4"]
    mark(name, "marked.mkv")
    for output in outputs[1:]:
        result = seal("marked.mkv", output)
        assert (result.status, "--sidecar" in result.err) == (0, True)
    if name.startswith(("plain", "anamorphic")):
        mark(name, "marked.y4m")
        outputs.append("marked.y4m")
    for player in PLAYERS:
        (before,) = player(tool, name)
        for output in outputs:
            if player is not viewers.gstreamer or not output.startswith("sealed"):  # as the warning says
                assert_alike(before, player(tool, output)[0], 10, (player.__name__, output))


@pytest.mark.parametrize("depth", [8, 10])
def test_a_live_recording(tool, cli, depth):
    session = Session(address="127.0.0.1", port=5004, width=64, height=48, depth=depth)
    frames = [picture(number, depth=depth) for number in range(3)]
    with recording(Path("out.mkv"), Layout.of(session), KEY, None) as recorder:
        for number, frame in enumerate(frames):
            recorder.add(
                SimpleNamespace(picture=frame, stream_id=None, frame=number, timestamp=1500 * number)
            )
    body = b"".join(b"FRAME\n" + b"".join(plane.tobytes() for plane in frame.planes) for frame in frames)
    Path("in.y4m").write_bytes(
        f"YUV4MPEG2 W64 H48 F60:1 A1:1 C422{'p10' if depth > 8 else ''}\n".encode() + body
    )
    tool("ffmpeg", *"-i in.y4m -c:v ffv1 in.mkv".split())
    for player in PLAYERS[: 3 if depth == 8 else 2]:  # GStreamer 1.22 has no name for 10-bit Huffyuv
        assert_alike(*player(tool, "in.mkv", "out.mkv"), 0, player.__name__)
