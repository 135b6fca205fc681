"""docs/format.md, followed to the letter with an independent SipHash, gives what the package gives."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from siphash24 import siphash24

import hntt_hw
from hntt_hw.model import fast, keyed, siphash
from hntt_hw.model.frame import Frame
from hntt_hw.model.options import Colour

H = np.array([[1, 1, 1, 1], [1, 1, 2, 2], [1, 2, 1, 2], [1, 2, 2, 1]])
KEY = bytes(range(16))


def mark_block(frame, key, image_id, p, row, column):
    """The message, tag, watermark and marked samples of one block."""
    plane, top = frame.planes[p].astype(int), (1 << frame.depth) - 1
    bottom = len(plane) if row == len(plane) // 4 - 1 else 4 * row + 4
    right = plane.shape[1] if column == plane.shape[1] // 4 - 1 else 4 * column + 4
    cell = np.s_[4 * row : bottom, 4 * column : right]
    x = plane[cell][:4, :4]
    d = np.minimum(x - x % 3, top - 3)
    samples = [*d.ravel(), *(v for (i, k), v in np.ndenumerate(plane[cell]) if i > 3 or k > 3)]
    if p == 0 and frame.alpha is not None and (frame.alpha[cell] != top).any():
        samples += list(frame.alpha[cell].ravel())
    body = b"".join(int(v).to_bytes(1 if frame.depth == 8 else 2, "little") for v in samples)

    chroma = frame.subsampling[0] + 16 * frame.subsampling[1]
    message = struct.pack("<BBBBII", 1, frame.depth, frame.colour, chroma, *frame.shape[::-1])
    message += image_id.to_bytes(12, "little") + body + bytes(-len(body) % 8)
    message += column.to_bytes(3, "little") + row.to_bytes(3, "little") + bytes([p])
    tag = int.from_bytes(siphash24(message, key=key).digest(), "little")

    place = 8 * (row % 8) + column % 8
    v = image_id >> 3 * (place // 2) & 7
    w = np.array([v // 3 if place % 2 else v % 3, *((tag >> 4 * n & 15) % 3 for n in range(1, 16))]).reshape(
        4, 4
    )
    return message, tag, w, d + H @ w @ H % 3


@given(st.binary(min_size=16, max_size=16), st.binary(max_size=70))
def test_siphash_against_an_independent_library(key, message):
    padded = message + bytes(7 - len(message) % 8) + bytes([len(message)])
    tag = siphash.finish(siphash.absorb(siphash.initial_state(key), np.frombuffer(padded, "<u8").tolist()))
    assert int(tag).to_bytes(8, "little") == siphash24(message, key=key).digest()


@pytest.mark.parametrize(
    ("size", "depth", "colour", "subsampling", "alpha"),
    [
        ((32, 32), 8, Colour.GREY, (0, 0), False),
        ((35, 33), 8, Colour.GREY, (0, 0), True),
        ((32, 38), 16, Colour.RGB, (0, 0), True),
        ((39, 39), 16, Colour.CMYK, (0, 0), True),
        ((34, 45), 10, Colour.YCBCR, (1, 1), False),
        ((32, 40), 12, Colour.YCBCR, (1, 0), True),
    ],
)
def test_every_block_is_as_specified(size, depth, colour, subsampling, alpha):
    random, top = np.random.default_rng(depth), (1 << depth) - 1

    def plane(shape):
        return (
            random.integers(top + top // 8, size=shape)
            .clip(0, top)
            .astype(np.uint8 if depth == 8 else np.uint16)
        )

    chroma = -(-size[0] >> subsampling[1]), -(-size[1] >> subsampling[0])
    planes = (plane(size), *(plane(chroma) for _ in range({Colour.GREY: 0, Colour.CMYK: 3}.get(colour, 2))))
    opacity = plane(size)
    opacity[8:24] = top
    before = Frame(planes, depth, colour, opacity if alpha else None, subsampling)
    after = Frame(tuple(p.copy() for p in planes), depth, colour, before.alpha, subsampling)
    image_id = int.from_bytes(random.bytes(12))
    keyed.embed(after, KEY, image_id)

    for p, original in enumerate(planes):
        expected = original.copy()
        for row, column in np.ndindex(len(original) // 4, original.shape[1] // 4):
            expected[4 * row :, 4 * column :][:4, :4] = mark_block(before, KEY, image_id, p, row, column)[-1]
        assert (after.planes[p] == expected).all()
    verdict = fast.keyed.verify(after, KEY)
    assert verdict.authentic
    assert keyed.image_id(verdict.stream_id, verdict.frame) == image_id


def vector(width, height, channels, depth, p, row, column):
    y, x, c = np.indices((height, width, channels))
    image = ((1021 * x + 4099 * y + 85 * c) % (1 << depth)).astype(f"u{depth // 8}")
    image_id = 7 << 64 | 0x0123456789ABCDEF
    message, tag, w, marked = mark_block(Frame.view(image), KEY, image_id, p, row, column)
    ours = hntt_hw.embed_keyed(image, KEY, stream_id=0x0123456789ABCDEF, frame=7)
    assert (ours[4 * row :, 4 * column :, p][:4, :4] == marked).all()
    trits, samples = "".join(map(str, w.ravel())), " ".join(map(str, marked.ravel()))
    return f"message {message.hex()} tag {tag:016x} w {trits} marked {samples}"


def test_the_vectors_on_the_page():
    page = (Path(__file__).parents[2] / "docs" / "format.md").read_text()
    vectors = re.findall(r"```text\n(width .*?)\n(.*?)```", page, re.DOTALL)
    assert len(vectors) == 3
    for heading, body in vectors:
        assert "".join(body.split()) == "".join(vector(*map(int, re.findall(r"\d+", heading))).split())
