"""Defines the names and limits that the model, the gateware and the command line share. It has no arithmetic."""

import enum
import re

from ..support.errors import InputError, require_choice

DEPTHS = (8, 10, 12, 14, 16)
ARCHITECTURES = ("systolic", "folded")
SPLITS = ("logic", "rom")
OVERFLOWS = ("step-down", "wrap")
LANES = range(1, 65)
INTERVALS = range(1, 17)
PIXELS_PER_CLOCK = (1, 2, 4, 8, 16)
VIDEO_FORMATS = ("grey", "bayer", "rgb", "ycbcr422", "ycbcr444")
PIPELINES = ("deep", "lean")
TARGETS = ("generic", "ecp5")
FORMATS = ("png", "tif", "webp", "dng", "mkv", "y4m")
CORES = ("embedder", "transform", "extractor", "verifier", "video-embedder", "video-verifier", "dvp-input")

#: The default watermark for the paper's scheme. Its transform has no zero, so every sample of a block is
#: marked.
DEFAULT_PATTERN = "0000010211112121"

KEYED_VERSION = 1
KEYED_MIN_SIZE = 32

#: The RTP payload type of the camera's video. It is the first number that is free for any use.
PAYLOAD_TYPE = 96
#: The clock of RTP's timestamps.
RTP_HZ = 90_000


class Colour(enum.IntEnum):
    """What a picture's planes mean. The values are stored in the keyed header."""

    GREY = 0
    RGB = 1
    CMYK = 2
    YCBCR = 3


def parse_pattern(text: str) -> tuple[int, ...]:
    """Return the 16 trits of a watermark that is written as digits, row by row."""
    if not isinstance(text, str) or not re.fullmatch("[012]{16}", text):
        raise InputError(
            f"a watermark pattern is 16 digits from 0 to 2, as in {DEFAULT_PATTERN}; got {text!r}"
        )
    return tuple(map(int, text))


def is_lean(pipeline: str) -> bool:
    """Return whether `pipeline` is "lean" and not "deep", and raise `InputError` if it is neither.

    A deep pipeline has one LUT between registers. A lean pipeline has two, or a short carry chain.
    """
    require_choice("pipeline", pipeline, PIPELINES)
    return pipeline == "lean"
