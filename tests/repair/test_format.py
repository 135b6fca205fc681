"""docs/repair-format.md, followed to the letter with its own tables and an independent SipHash."""

import hashlib
import hmac
import re
import struct
from pathlib import Path

import numpy as np
import pytest
from siphash24 import siphash24

from hntt_hw.model.fast import keyed
from hntt_hw.model.frame import Frame
from hntt_hw.model.keyed import image_id
from hntt_hw.model.repair import layout
from tests.helpers.scenes import KEY, STREAM, as_picture, as_stream

PAGE = (Path(__file__).parents[2] / "docs" / "repair-format.md").read_text()
LEVELS = {
    row[0]: row[1:] for row in np.array(re.findall(r"^\| (\d+) \| (\d) \| (\d+) \| (\d) \|", PAGE, re.M), int)
}
OFFSETS = [(int(a), int(b)) for a, b in re.findall(r"\( *(\d+), +(\d+)\)", PAGE.partition("### Beacons")[0])]
SEGMENTS = list(map(int, re.search(r"segments:\n\n```text\n(.*?)```", PAGE, re.DOTALL)[1].split()))
VECTORS = re.findall(r"```text\n((?:picture|stream), .*?)\n(.*?)```", PAGE, re.DOTALL)


class Page:
    """The page's rules for one frame."""

    def __init__(self, frame, number):
        self.m, count, gap = LEVELS[frame.depth]
        u, c = np.indices((count, 1 << self.m))
        self.sample = 3 * (u * 2**self.m + c + gap * (u >= count // 2)) + 1
        fields = 1, frame.depth, frame.colour, frame.subsampling[0], *frame.shape[::-1], STREAM, number
        self.header = struct.pack("<4B2IQI", *fields)

    def pad(self, use, number):
        message = self.header + number.to_bytes(6, "little") + bytes([use])
        return int.from_bytes(siphash24(message, key=KEY).digest(), "little")

    def nearest(self, x, c):
        return np.abs(self.sample[:, c] - x).argmin(axis=0)

    def digit(self, u, term):
        return u // 2 ** (self.m * (term % 6)) % 2**self.m


def prepare_picture(frame, number):
    page, (height, width) = Page(frame, number), frame.shape
    rows, columns, whole = -(-height // 4), -(-width // 4), (height // 4) * (width // 4)
    total, delays = rows * columns, []
    for a, b in OFFSETS:
        delay = a * rows // 1024 * columns + b * columns // 1024
        while delay in (0, *delays):
            delay = (delay + 1) % total
        delays.append(delay)
    alpha = b"" if frame.alpha is None else frame.alpha.tobytes()
    code = hmac.digest(KEY, b"hntt-hw repair alpha" + page.header + alpha, "sha256")
    count = 8 if whole < 1024 else 16 if whole < 16384 else 32
    step = whole // count
    beacons = {divmod(i * step + page.pad(4, i) % step, width // 4): code[i] for i in range(count)}

    for p, plane in enumerate(frame.planes):
        u = np.zeros((total, 16), int)
        for t in -1, *range(16):
            for k in range(total):
                y, x = 4 * (k // columns) + t % 16 // 4, 4 * (k % columns) + t % 4
                if y >= height or x >= width:
                    continue
                if t < 0:
                    u[k, 15] = np.flatnonzero(page.sample[:, 0] - 1 <= plane[y, x])[-1]
                    continue
                c = np.bitwise_xor.reduce(
                    [page.digit(u[(k - d) % total, t - 1], n) for n, d in enumerate(delays)]
                )
                if p == 0 and divmod(k, columns) in beacons:
                    c = beacons[divmod(k, columns)] >> t & 1
                c ^= (page.pad(p, k) >> 4 * t) % 2 ** int(page.m)
                if t < 15:
                    u[k, t] = page.nearest(int(plane[y, x]), c)
                plane[y, x] = page.sample[u[k, t], c]


def prepare_stream(frames):
    """No term is nearer than a quarter of the first segment, so a line can be done at once."""
    shares = [(1, 64, 0)] if len(frames[0].planes) == 1 else [(2, 32, 0), (4, 16, 32), (4, 16, 48)]
    for p, (part, per_word, first) in enumerate(shares):
        u, delays = np.zeros(sum(SEGMENTS), int), np.cumsum(SEGMENTS) // part
        for number, frame in enumerate(frames, 7):
            page, plane = Page(frame, number), frame.planes[p]
            words = [page.pad(6 if number == 7 else 5, n) for n in range(-(-plane.size // per_word))]
            pads = np.reshape(
                [words[i // per_word] >> first + i % per_word & 1 for i in range(plane.size)], plane.shape
            )
            at, u = len(u), np.concatenate([u, np.zeros(plane.size, int)])
            for line, c in zip(plane, pads, strict=True):
                for n, delay in enumerate(delays):
                    c ^= page.digit(u[at - delay :][: len(line)], n)
                u[at : at + len(line)] = found = page.nearest(line, c)
                line[:], at = page.sample[found, c], at + len(line)


def vector(heading):
    width, height, channels, depth, count = map(
        int, re.findall(r"(?:width|height|channels|depth|frames) (\d+)", heading)
    )
    y, x, c = np.indices((height, width, channels))
    image = ((1021 * x + 4099 * y + 85 * c) % (1 << depth)).astype("u1" if depth == 8 else "u2")

    def frame():
        if "4:2:2" in heading:
            return Frame.of_planes([image[..., 0].copy(), image[:, ::2, 1].copy(), image[:, ::2, 2].copy()])
        return Frame.view(image.copy(), depth=depth)

    frames = [frame() for _ in range(count)]
    if heading.startswith("stream"):
        ours = as_stream(frames, first=7)
        prepare_stream(frames)
    else:
        ours = [as_picture(frames[0], 7)]
        prepare_picture(frames[0], 7)
    first = " ".join(map(str, frames[-1].planes[0][:4, :4].ravel()))
    for number, prepared in enumerate(frames, 7):
        keyed.embed(prepared, KEY, image_id(STREAM, number))
    theirs, ours = (
        b"".join(plane.tobytes() for each in all_ for plane in each.planes) for all_ in (frames, ours)
    )
    assert theirs == ours
    return f"first  {first}\nsha256 {hashlib.sha256(theirs).hexdigest()}\n"


def test_the_pages_tables_are_the_packages():
    assert (tuple(OFFSETS), tuple(SEGMENTS), len(VECTORS)) == (layout.OFFSETS, layout.SEGMENTS, 8)
    assert {depth: tuple(row) for depth, row in LEVELS.items()} == {
        depth: (layout.parity_bits(depth), layout.uppers(depth), len(layout.unused_levels(depth)))
        for depth in (8, 10, 12, 14, 16)
    }


@pytest.mark.parametrize(("heading", "body"), VECTORS, ids=[heading for heading, _ in VECTORS])
def test_the_vectors_on_the_page(heading, body):
    assert body.split() == vector(heading).split()
