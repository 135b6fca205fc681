"""This module reads the `--watermark` argument, which is either 16 digits or the path of an image."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..model.fast.pattern import as_watermark
from ..support.errors import InputError
from .readers import read_image


def watermark_file(text: str) -> Path | None:
    """Return the image that a `--watermark` argument names, or None if it is meant as digits."""
    if text.isdigit() and (len(text) == 16 or not Path(text).exists()):
        return None
    if not Path(text).is_file():
        raise InputError(
            f"the watermark pattern {text!r} is neither 16 digits from 0 to 2 nor an image file; "
            "check the number of digits or the file's name"
        )
    return Path(text)


def read_pattern(text: str) -> str:
    """Return a `--watermark` argument as 16 digits, for a core that has its pattern built in."""
    watermark = read_watermark(text)
    if any(4 % side for side in watermark.shape):
        raise InputError(
            f"a fixed pattern repeats every 4×4 pixels, and {text} does not; give 16 digits instead"
        )
    return "".join(map(str, np.tile(watermark, (4, 4))[:4, :4].ravel()))


def read_watermark(text: str) -> NDArray[np.uint8]:
    """Return the trits that a `--watermark` argument stands for.

    An image is laid over a white background, and its brightness is divided into three equal ranges.
    """
    path = watermark_file(text)
    if path is None:
        return as_watermark(text)
    page, *others = read_image(path)
    if others:
        raise InputError(f"the watermark {path} has {1 + len(others)} pages; give a single picture")
    frame = page.frame
    levels = [plane / np.float32(frame.white) for plane in frame.planes]
    if page.cmyk:
        levels = [(1 - ink) * (1 - levels[3]) for ink in levels[:3]]
    brightness = (
        levels[0] if len(levels) == 1 else np.dstack(levels) @ np.array([0.299, 0.587, 0.114], np.float32)
    )
    if frame.alpha is not None and not frame.alpha_is_band:
        brightness = 1 - (1 - brightness) * (frame.alpha / np.float32(frame.white))
    return np.minimum(3 * brightness, 2).astype(np.uint8)
