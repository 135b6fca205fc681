"""Frames of 10, 12 and 14 bits in 16-bit files."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import hntt_hw
from tests.helpers.pictures import noise, opened

KEY = bytes(range(16))
WAYS = {
    "low": lambda x, depth: x,
    "zeros": lambda x, depth: x << 16 - depth,
    "repeat": lambda x, depth: x << 16 - depth | x >> 2 * depth - 16,
    "scaled": lambda x, depth: np.round(x / (2**depth - 1) * 65535).astype(np.uint16),
}


def save(name, samples, largest=65535):
    if name.endswith("pgm"):
        Path(name).write_bytes(b"P5 48 32 %d\n" % largest + samples.astype(">u2").tobytes())
    else:
        Image.fromarray(samples).save(name)


@pytest.mark.parametrize("depth", [10, 12, 14])
@pytest.mark.parametrize("way", WAYS)
def test_a_cores_frame_verifies_with_no_flag(verdict, depth, way):
    frame = hntt_hw.embed_keyed(noise(32, 48, dtype=np.uint16) >> 16 - depth, KEY, depth=depth)
    stored = WAYS[way](frame, depth)
    save("own.pgm", frame, 2**depth - 1)
    for name in "a.png", "a.tif", "a.pgm":
        save(name, stored)
    for name in "a.png", "a.tif", "a.pgm", "own.pgm":
        result = verdict(name)
        assert (result.status, result.depth) == (0, depth), name
    for bit in 0, 8, 15:  # the spare bits are covered too
        changed = stored.copy()
        changed[9, 9] ^= 1 << bit
        save("changed.png", changed)
        result = verdict("changed.png")
        assert (result.tampered_blocks, result.depth) == (1, depth)


@pytest.mark.parametrize("way", WAYS)
def test_marking_within_the_range(cli, mark, verdict, way):
    frame = noise(32, 48, dtype=np.uint16) >> 4
    frame[:8] = 4095
    save("in.png", WAYS[way](frame, 12))
    mark("in.png", "out.png", "--depth", 12)
    stored = np.array(opened("out.png"))
    samples = stored if way == "low" else stored >> 4
    assert (WAYS[way](samples, 12) == stored).all()
    assert samples.max() <= 4095 and np.abs(samples.astype(int) - frame).max() <= 3
    assert (verdict("out.png").status, verdict("out.png").depth) == (0, 12)
    assert cli("embed", "in.png", "pattern.png", "--depth", 12).status == 0
    assert cli("verify", "pattern.png", "--original", "in.png").status == 0


def test_a_dark_16_bit_picture_is_still_16_bit(mark, verdict):
    save("in.png", noise(32, 48, dtype=np.uint16) >> 8)
    mark("in.png", "out.png")
    assert (verdict("out.png").status, verdict("out.png").depth) == (0, 16)


def test_alpha_and_dark_pages_cannot_hide_a_narrow_picture(verdict):
    first, second = (
        hntt_hw.embed_keyed(noise(32, 48, dtype=np.uint16) >> 4, KEY, depth=12, stream_id=1, frame=n)
        for n in (0, 1)
    )
    for alpha, status in (65535, 0), (4095, 1):
        tifffile.imwrite("a.tif", np.dstack([first, np.full_like(first, alpha)]), extrasamples=[2])
        assert verdict("a.tif").status == status
    for shift, status in (4, 0), (0, 1):
        tifffile.imwrite("b.tif", np.array([first << 4, second << shift]))
        assert verdict("b.tif").status == status


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_wrong_depth_is_refused(cli, dtype):
    Image.fromarray(noise(32, 32, dtype=dtype)).save("in.png")
    result = cli("embed", "in.png", "out.png", "--depth", 10)
    assert (result.status, "--depth" in result.err) == (2, True)
