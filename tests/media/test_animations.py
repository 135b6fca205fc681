"""An animated GIF or PNG that is written as a video keeps every frame. Pillow is the independent reader."""

import json
import os
import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

from tests.helpers.clips import read
from tests.helpers.image_bytes import with_chunk
from tests.helpers.pictures import noise

#: Pillow's options for each animation. Without a duration, Pillow gives a GIF's frame no control extension.
ANIMATIONS = {
    "untimed.gif": {},
    "timed-at-the-end.gif": {"duration": [0, 0, 0, 40]},
    "timed-at-the-start.gif": {"duration": [40, 0, 0, 0]},
    "timed.gif": {"duration": 40},
    "plain.png": {},
    "with-a-profile.png": {"icc_profile": noise(8000).tobytes()},
}


def animate(name, **options):
    first, *rest = (Image.fromarray(frame) for frame in noise(4, 32, 40, 3))
    first.save(name, save_all=True, append_images=rest, optimize=False, **options)


@pytest.mark.parametrize("name", ANIMATIONS)
def test_every_frame_is_marked(cli, key_file, name):
    animate(name, **ANIMATIONS[name])
    assert cli("embed", name, "--out-dir", "out", "--key", key_file).status == 0
    (marked,) = Path("out").glob("*.mkv")
    result = json.loads(cli("verify", marked, "--key", key_file, "--json").out)
    assert (result["authentic"], result["frames"]) == (True, 4)
    with Image.open(name) as animation:
        for original, frame in zip(ImageSequence.Iterator(animation), read(str(marked)), strict=True):
            change = frame.to_ndarray(format="rgb24").astype(int) - np.asarray(original.convert("RGB"))
            assert np.abs(change).max() <= 3


def test_a_frame_without_timing_is_shown_for_a_tenth_of_a_second(cli, key_file):
    animate("in.gif", duration=[40, 0, 20, 0])
    assert cli("embed", "in.gif", "out.mkv", "--key", key_file).status == 0
    assert np.diff([frame.time for frame in read("out.mkv")]) == pytest.approx([0.04, 0.1, 0.02])


@pytest.mark.parametrize("command", ["embed", "repair"])
@pytest.mark.parametrize("fault", ["no header", "a frame without pixels"])
def test_an_animated_png_whose_frames_cannot_all_be_played_is_refused(cli, key_file, command, fault):
    animate("in.png")
    data = Path("in.png").read_bytes()
    if fault == "no header":
        start = data.index(b"acTL") - 4
        data = data[:start] + data[start + 20 :]
    else:
        control = struct.pack(">5I2H2B", 7, 40, 32, 0, 0, 1, 10, 0, 0)
        data = with_chunk(data, b"fcTL", control)
    Path("in.png").write_bytes(data)
    result = cli(command, "in.png", "out.mkv", "--key", key_file)
    assert (result.status, "cannot decode in.png" in result.err, os.path.exists("out.mkv")) == (
        2,
        True,
        False,
    )
