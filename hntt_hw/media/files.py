"""Images and videos alike, as a series of frames."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..model.frame import Frame
from ..model.pattern import as_watermark
from . import image, video, video_writer


def is_video(path: Path) -> bool:
    """Whether `path` is left to FFmpeg."""
    return image.kind_of(path) is None


def read_frames(path: Path) -> Iterator[Frame]:
    """The pages of an image, or the frames of a video."""
    return video.read_video(path) if is_video(path) else (page.frame for page in image.read_image(path))


def rewrite(source: Path, target: Path, mark: Callable[[Frame, int], None]) -> int:
    """Copy `source` to `target`, calling `mark` on each frame and its number. Returns their count."""
    image.check_suffix(target, (*image.SUFFIXES, *video_writer.SUFFIXES))
    if target.suffix.lower() in video_writer.SUFFIXES:
        # FFmpeg plays every frame of these two, but would read only the first page of other image files.
        if image.kind_of(source) not in (None, "gif", "png"):
            raise InputError(f"{source} is an image, not a video; write it as {', '.join(image.SUFFIXES)}")
        return video_writer.rewrite_video(source, target, mark)
    pages = image.read_image(source)
    image.check_holds(target, pages)
    for number, page in enumerate(pages):
        mark(page.frame, number)
    image.write_image(target, pages)
    return len(pages)


def watermark_file(text: str) -> Path | None:
    """The image that a `--watermark` argument names, or None if it is meant as digits."""
    if text.isdigit() and (len(text) == 16 or not Path(text).exists()):
        return None
    if not Path(text).is_file():
        raise InputError(f"the watermark pattern {text!r} is neither 16 digits from 0 to 2 nor an image file")
    return Path(text)


def read_pattern(text: str) -> str:
    """A `--watermark` argument as 16 digits, for a core that has its pattern built in."""
    watermark = read_watermark(text)
    if any(4 % side for side in watermark.shape):
        raise InputError(
            f"a fixed pattern repeats every 4×4 pixels, and {text} does not; give 16 digits instead"
        )
    return "".join(map(str, np.tile(watermark, (4, 4))[:4, :4].ravel()))


def read_watermark(text: str) -> NDArray[np.uint8]:
    """The trits that a `--watermark` argument stands for: an image's brightness, over white, in thirds."""
    path = watermark_file(text)
    if path is None:
        return as_watermark(text)
    page, *others = image.read_image(path)
    if others:
        raise InputError(f"the watermark {path} has {1 + len(others)} pages; give a single picture")
    frame = page.frame
    levels = [plane / np.float32(frame.white) for plane in frame.planes]
    if page.cmyk:
        levels = [(1 - ink) * (1 - levels[3]) for ink in levels[:3]]
    brightness = (
        levels[0] if len(levels) == 1 else np.dstack(levels) @ np.array([0.299, 0.587, 0.114], np.float32)
    )
    if frame.alpha is not None:
        brightness = 1 - (1 - brightness) * (frame.alpha / np.float32(frame.white))
    return np.minimum(3 * brightness, 2).astype(np.uint8)
