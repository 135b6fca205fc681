"""Running a command again makes no backup. Any other picture, video or key is kept, unless `--force`."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

KEYED = "--key camera.key"
COMMANDS = {
    "embed": f"embed photo.png out.png {KEYED}",
    "embed-pattern": "embed photo.png out.png",
    "embed-tiff": f"embed photo.png out.tif {KEYED}",
    "embed-vcd": "embed photo.png other.png --engine amaranth --vcd out.png --vcd-clocks 2",
    "extract": "extract marked.png out.png --original photo.png",
    "map": f"verify marked.png {KEYED} --map out.png",
    "mask": f"verify marked.png {KEYED} --mask out.png",
    "report": f"verify marked.png {KEYED} --report out.html",
}


def backups():
    return {name: Path(name).read_bytes() for name in os.listdir() if ".bak" in name}


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)
def test_every_named_output(cli, mark, photo, key_file, command):
    mark(photo, "marked.png")
    Image.open(photo).rotate(180).save("second.png")
    mark("second.png", "second-marked.png")
    out = next(word for word in command.split() if word.startswith("out."))
    for _ in range(2):
        assert (cli(*command.split()).status, backups()) == (0, {})

    Path("signer.pem").write_text("Bag Attributes\n" * 50 + "-----BEGIN PRIVATE KEY-----\n")
    for precious in "second-marked.png", "camera.key", "signer.pem":
        shutil.copy(precious, out)
        result = cli(*command.split())
        assert (backups(), f"{out}.bak" in result.err) == ({f"{out}.bak": Path(precious).read_bytes()}, True)
        os.remove(f"{out}.bak")
    shutil.copy("second-marked.png", out)
    assert (cli(*command.split(), "--force").status, backups()) == (0, {})


def test_the_same_picture_under_another_key_or_with_other_metadata_is_kept(cli, mark, photo, tool):
    cli("keygen", "other.key")
    cli("embed", photo, "out.png", "--key", "other.key")
    assert "out.png.bak" in mark(photo, "out.png")
    tool("exiftool", "-overwrite_original", "-XMP:Description=a caption", "out.png")
    assert "out.png.bak2" in mark(photo, "out.png")


def test_a_narrow_depth_is_known_again(mark):
    Image.fromarray(np.arange(4096, dtype="u2").reshape(64, 64) << 4).save("in.png")
    assert [mark("in.png", "out.png", "--depth", 12) for _ in range(2)] == ["", ""]


@pytest.mark.parametrize("suffix", ["mkv", "y4m"])
def test_a_video_that_differs_only_late_or_in_its_sound_is_kept(mark, tool, suffix):
    for name, seconds, pitch in ("short", 0.2, 440), ("long", 0.4, 440), ("high", 0.4, 880):
        sources = f"-f lavfi -i testsrc=size=64x48:d={seconds} -f lavfi -i sine={pitch}:d={seconds}"
        tool("ffmpeg", *sources.split(), *"-pix_fmt yuv420p -c:v ffv1 -c:a flac".split(), f"{name}.mkv")
    kept = [
        ".bak" in mark(f"{name}.mkv", f"out.{suffix}") for name in ("long", "long", "short", "long", "high")
    ]
    assert kept == [False, False, True, True, suffix == "mkv"]
