"""Defines the constants and rules of repair data, for the model, the decoder and the core. They must never change.

Read this package's `__init__.py` first, because it explains the code and its words: level, upper part, digit, parity,
term, pad, beacon, picture layout and stream layout. docs/repair-format.md is the specification.
"""

import hmac
from collections.abc import Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from ..blocks import grid
from ..frame import Frame
from ..keyed import Header
from ..options import Colour

#: A sample's upper part has six digits, and each is a term of four parity values. Term n is digit n mod 6.
DIGITS, TERMS = 6, 24

#: For pictures: how far each term lies before its parity value, down and across, in 1024ths of the plane's
#: sides.
OFFSETS = (
    (699, 589), (545, 942), (128, 883), (590, 922), (575, 118), (257, 130),
    (377, 711), (305, 524), (558, 442), (831, 227), (88, 650), (916, 511),
    (626, 892), (405, 459), (636, 678), (478, 474), (356, 510), (730, 834),
    (111, 197), (958, 365), (420, 514), (412, 581), (496, 361), (395, 421),
)  # fmt: skip

#: For streams: the number of samples from a parity value back to its first term, and from each term to the
#: next.
SEGMENTS = (
    12704, 14048, 16320, 13280, 13248, 14224,
    16256, 15952, 15120, 14784, 12560, 12048,
    14112, 14896, 13440, 15120, 11856, 15920,
    16016, 14640, 13760, 11232, 11072, 13968,
)  # fmt: skip

#: The uses of a pad: to place the beacons, for a later frame of a run, and for a run's first frame. The pads
#: of a picture's planes use the planes' numbers, from 0 to 3.
BEACONS, CONTINUING, OPENING = 4, 5, 6
#: The length of the message that is hashed to give one word of a pad.
PAD_MESSAGE_BYTES = 31
MOST_BEACONS = 32
#: The upper part that a core uses for a sample that never arrived. No real sample has this upper part.
NO_SAMPLE = 63


def parity_bits(depth: int) -> int:
    """Return the number of bits in a parity value and in each digit of an upper part.

    The specification calls it m.
    """
    return {8: 1, 16: 3}.get(depth, 2)


def uppers(depth: int) -> int:
    """Return the number of values that an upper part can have. The specification calls it U."""
    return ((1 << depth) - 1) // 3 >> parity_bits(depth)


def unused_levels(depth: int) -> range:
    """Return the levels that no upper part and parity value map to.

    They lie in the middle of the range, so that both black and white can still be represented.
    """
    levels = ((1 << depth) - 1) // 3
    bits = parity_bits(depth)
    first = uppers(depth) // 2 << bits
    return range(first, first + levels % (1 << bits))


def pad_message_word(use: int, number: int) -> int:
    """Return the word that SipHash absorbs after the header, to compute word `number` of a pad.

    `use` says which pad: a plane's number, `BEACONS`, `CONTINUING` or `OPENING`.
    """
    return number | use << 48 | PAD_MESSAGE_BYTES << 56


def picture_delays(rows: int, columns: int) -> list[int]:
    """Return, for each term, how many blocks it lies before its parity value in a plane of `rows` × `columns` blocks.

    Blocks are counted in raster order, wrapping around from the first to the last.
    """
    count = rows * columns
    delays = [0]
    for down, across in OFFSETS:
        delay = down * rows // 1024 * columns + across * columns // 1024
        free = ((delay + step) % count for step in range(count) if (delay + step) % count not in delays)
        delays.append(next(free, delay))
    return delays[1:]


def beacons(shape: tuple[int, ...], words: Sequence[int]) -> list[int]:
    """Return the numbers of the blocks that are beacons, in a first plane of this `shape`.

    `words` has one keyed random number for each beacon, which chooses its block.
    """
    columns = shape[1] // 4
    whole = shape[0] // 4 * columns
    if whole < 1024:
        count = 8
    elif whole < 16384:
        count = 16
    else:
        count = MOST_BEACONS
    places = (divmod(n * (whole // count) + words[n] % (whole // count), columns) for n in range(count))
    return [row * grid(shape)[1] + column for row, column in places]


def alpha_code(key: bytes, header: Header, alpha: NDArray | None) -> bytes:
    """Return a keyed hash of 32 bytes over the whole alpha plane. A fully opaque plane counts as no alpha."""
    code = hmac.new(key, b"hntt-hw repair alpha" + bytes(header), "sha256")
    if alpha is not None and (alpha != (1 << header.depth) - 1).any():
        code.update(np.ascontiguousarray(alpha, alpha.dtype.newbyteorder("<")).data)
    return code.digest()


def suits_a_stream(frame: Frame) -> bool:
    """Return whether a frame has a size and format for which a core can write the stream layout."""
    height, width = frame.shape
    is_422 = frame.colour == Colour.YCBCR and frame.subsampling == (1, 0)
    whole_blocks = height % 4 == width % (8 if is_422 else 4) == 0
    return frame.depth == 8 and (is_422 or frame.colour == Colour.GREY) and whole_blocks


def stream_delays(colour: int, plane: int) -> list[int]:
    """Return, for each term, how many samples of its own plane it lies before its parity value."""
    # In 4:2:2, one sample in two is luma, and one in four belongs to each chroma plane.
    if colour == Colour.GREY:
        share = 1
    elif plane == 0:
        share = 2
    else:
        share = 4
    return [delay // share for delay in accumulate(SEGMENTS)]
