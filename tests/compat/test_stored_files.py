"""Files that a release wrote must verify for ever. Add to this folder; never change or remove a file.

The pictures are synthetic, and the key guards nothing else.
"""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import hntt_hw
from hntt_hw.media.readers import open_media
from hntt_hw.model.fast import keyed
from hntt_hw.model.repair.damage import FrameUnderRepair
from hntt_hw.model.repair.restorer import Restorer
from tests.helpers.scenes import painted, same

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("name", "frames", "blocks"),
    [
        ("v1-grey.png", 1, 64),
        ("v1-rgba-ragged.png", 1, 90),
        ("v1-rgb.webp", 1, 72),
        ("v1-rgb16.png", 1, 72),
        ("v1-cmyk-pages.tif", 2, 136),
        ("v1-420-10bit.mkv", 3, 243),
        ("v1-422.y4m", 3, 243),
        ("v1-turned-with-sound.mkv", 3, 192),
        ("v1-subtitles.mkv", 3, 192),
        ("v1-4000-fps.mkv", 40, 2560),
        ("v1-one-plane-of-a-stack.tif", 1, 64),
        ("v1-overview-as-page.tif", 2, 320),
        ("v1-stack-with-predictor.tif", 3, 192),
        ("v1-plain-bands.tif", 2, 128),
        ("v1-joined-at-frame-40.mkv", 3, 192),
        ("v1-sealed.png", 1, 64),
        ("v1-sealed-stack.tif", 3, 192),
        ("v1-12bit.dng", 1, 80),
    ],
)
def test_keyed_version_1(cli, key_file, name, frames, blocks):
    result = json.loads(cli("verify", HERE / name, "--key", HERE / "v1.key", "--json").out)
    assert (result["authentic"], result["frames"], result["blocks"]) == (True, frames, blocks)
    assert cli("verify", HERE / name, "--key", key_file).status == 1


def test_raw_frames():
    raw = hntt_hw.RawFormat("SRGGB10P", 40, 32, stride=64)
    found = hntt_hw.verify_file(HERE / "v1-SRGGB10P-40x32-stride64.raw", HERE / "v1.key", raw=raw)
    assert (found.authentic, found.frames, found.blocks) == (True, 2, 160)


@pytest.mark.parametrize("name", ["v1-sealed.png", "v1-sealed-stack.tif", "v1-sealed.mov"])
def test_seals(cli, name):
    assert cli("verify", HERE / name, "--trust", HERE / "v1-root.pem").status == 0
    assert cli("verify", HERE / name, "--key", HERE / "v1.key").status == 0


@pytest.mark.parametrize("name", ["pattern-{}.png", "pattern-overview-{}.tif"])
def test_the_default_pattern(cli, name):
    assert (
        cli("verify", HERE / name.format("marked"), "--original", HERE / name.format("original")).status == 0
    )


@pytest.mark.parametrize("path", sorted(HERE.glob("repair-*")), ids=lambda path: path.name)
def test_repair_data(path):
    """Those named "core" came out of the simulated core."""
    key = hntt_hw.read_key(HERE / "v1.key")
    assert hntt_hw.verify_file(path, key)
    with open_media(path) as reader:
        marked = list(reader.frames())
    depth = {"repair-12bit.png": 12, "repair-14bit.png": 14}.get(path.name)
    marked = [replace(frame, depth=depth or frame.depth) for frame in marked]
    height, width = marked[0].shape
    damaged = [
        painted(marked[0], width - width // 5, height - height // 5, width // 5, height // 5),
        *marked[1:],
    ]
    restorer = Restorer()
    settled = [
        d
        for frame in damaged
        for d in restorer.add(FrameUnderRepair.of(frame, key, keyed.verify(frame, key)))
    ]
    first, *_ = *settled, *restorer.finish()
    assert not first.is_intact
    assert same(first.restored(), marked[0])
