"""Lists other ways to read an array, because capture libraries often deliver layouts such as YUYV or NV12."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...model.frame import Frame
from ...model.options import Colour

#: For each packed 4:2:2 layout, the places of the first Y, of Cb and of Cr among the four samples of two pixels.
_PACKED = {"YUYV": (0, 1, 3), "UYVY": (1, 0, 2), "YVYU": (0, 3, 1), "VYUY": (1, 2, 0)}
#: For each layout that has chroma below Y: the lines of Y to a line of chroma, whether Cb and Cr alternate within
#: a line, and the place of Cb among the two.
_STACKED = {
    "NV12": (2, True, 0),
    "NV21": (2, True, 1),
    "I420": (2, False, 0),
    "YV12": (2, False, 1),
    "NV16": (1, True, 0),
    "NV61": (1, True, 1),
    "I422": (1, False, 0),
    "YV16": (1, False, 1),
}
#: For each layout of four channels, the places of red, green and blue, and of alpha if it has any.
_FOUR_CHANNELS = {
    "RGBX": [0, 1, 2],
    "BGRX": [2, 1, 0],
    "XRGB": [1, 2, 3],
    "XBGR": [3, 2, 1],
    "ARGB": [1, 2, 3, 0],
    "ABGR": [3, 2, 1, 0],
}


@dataclass(frozen=True)
class Layout:
    """One other way to read what the caller passed.

    Attributes:
        name: The layout's usual name, such as YUYV.
        frame: The samples, read in that layout.
        instead: A Python expression for what to pass, in which `frame` stands for what was passed.
    """

    name: str
    frame: Frame
    instead: str


def _packed(image: np.ndarray, depth: int) -> Iterator[Layout]:
    """Read an array of height × width × 2, as OpenCV gives it, or of height × twice the width."""
    lines = image.reshape(len(image), -1)
    if lines.shape[1] % 4:
        return
    for name, (y, cb, cr) in _PACKED.items():
        planes = lines[:, y::2], lines[:, cb::4], lines[:, cr::4]
        if image.ndim == 3:
            instead = (
                f"(frame[:, :, {y}], frame[:, {cb // 2}::2, {cb % 2}], frame[:, {cr // 2}::2, {cr % 2}])"
            )
        else:
            instead = f"(frame[:, {y}::2], frame[:, {cb}::4], frame[:, {cr}::4])"
        yield Layout(name, Frame.of_planes(planes, depth=depth), instead)


def _stacked(image: np.ndarray, depth: int) -> Iterator[Layout]:
    """Read an array of two dimensions in which the lines of Cb and Cr follow those of Y."""
    rows, width = image.shape
    for name, (lines_per_chroma_line, is_interleaved, cb) in _STACKED.items():
        chroma_lines, rest = divmod(rows, lines_per_chroma_line + 1)
        if rest or width % 2:
            continue
        height = rows - chroma_lines
        if is_interleaved:
            chroma = [image[height:, first::2] for first in (cb, 1 - cb)]
            words = [f"frame[{height}:, {first}::2]" for first in (cb, 1 - cb)]
        else:
            halves = image[height:].reshape(2, -1, width // 2)
            chroma = [halves[half] for half in (cb, 1 - cb)]
            words = [f"frame[{height}:].reshape(2, -1, {width // 2})[{half}]" for half in (cb, 1 - cb)]
        frame = Frame.of_planes([image[:height], *chroma], depth=depth)
        yield Layout(name, frame, f"(frame[:{height}], {', '.join(words)})")


def other_layouts(image: np.ndarray | None, frame: Frame) -> Iterator[Layout]:
    """Return the other layouts that fit the shape of what was passed.

    Args:
        image: The array that was passed, or None if planes were.
        frame: The way in which it was read.
    """
    if image is None:
        if not any(frame.subsampling):
            yield Layout("planar RGB", replace(frame, colour=Colour.RGB), "numpy.dstack(frame)")
        return
    channels = image.shape[2] if image.ndim == 3 else 0
    if channels in (0, 2):
        yield from _packed(image, frame.depth)
    if channels == 0:
        yield from _stacked(image, frame.depth)
    if frame.colour == Colour.RGB:
        yield Layout("YCbCr 4:4:4", replace(frame, colour=Colour.YCBCR), "tuple(frame.transpose(2, 0, 1))")
    if channels == 4:
        for name, places in _FOUR_CHANNELS.items():
            planes = [image[:, :, place] for place in places]
            alpha = planes[3] if len(planes) == 4 else None
            yield Layout(
                name, Frame(tuple(planes[:3]), frame.depth, Colour.RGB, alpha), f"frame[:, :, {places}]"
            )
