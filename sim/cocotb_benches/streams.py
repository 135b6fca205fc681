"""Turns frames into AXI4-Stream video beats for the tests.

The packing follows the interface's rules and does not use the gateware's tables, so it can catch their
errors.
"""

from typing import NamedTuple

import numpy as np

from hntt_hw.model.frame import Frame
from hntt_hw.model.options import Colour


class Beat(NamedTuple):
    """Holds one transfer. `first` marks the start of a frame, and `last` marks the end of a line."""

    samples: tuple
    first: bool
    last: bool


def random_frame(random, colour, depth, width, height):
    """Return a frame of noise that has plenty of pure white and pure black samples."""

    def plane(columns):
        values = random.integers(-40, (1 << depth) + 40, (height, columns))
        return values.clip(0, (1 << depth) - 1).astype(np.uint8 if depth == 8 else np.uint16)

    if colour == "ycbcr422":
        planes = plane(width), plane((width + 1) // 2), plane((width + 1) // 2)
        return Frame(planes, depth, Colour.YCBCR, subsampling=(1, 0))
    if colour in ("rgb", "ycbcr444"):
        return Frame(
            (plane(width), plane(width), plane(width)), depth, Colour.RGB if colour == "rgb" else Colour.YCBCR
        )
    return Frame((plane(width),), depth, Colour.GREY)


def interleave(frame):
    """Return a frame's samples in the stream's order, with the shape (height, width, samples per pixel)."""
    if frame.colour == Colour.RGB:
        red, green, blue = frame.planes
        return np.dstack([green, blue, red])
    if any(frame.subsampling):
        luma, cb, cr = frame.planes
        return np.dstack([luma, np.dstack([cb, cr]).reshape(len(luma), -1)[:, : luma.shape[1]]])
    return np.dstack(frame.planes)


def to_lines(frame, pixels_per_clock):
    """Return a list of beats for each line of a frame. A line's last beat may have fewer samples."""
    pixels = interleave(frame)
    starts = range(0, pixels.shape[1], pixels_per_clock)
    return [
        [
            Beat(tuple(line[x : x + pixels_per_clock].ravel().tolist()), x == y == 0, x == starts[-1])
            for x in starts
        ]
        for y, line in enumerate(pixels)
    ]


def flatten(lines):
    """Return the beats of all these lines in one list."""
    return [beat for line in lines for beat in line]


def cut(line, beats, *, last=True):
    """Return the first `beats` beats of a line. With `last=False`, the line gets no end flag."""
    return [*line[: beats - 1], line[beats - 1]._replace(last=last)]
