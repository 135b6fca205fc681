"""What is XORed into the checks beside their terms, laid out by sample."""

import numpy as np
from numpy.typing import NDArray

from ..options import Colour
from . import layout


def of_blocks(words: NDArray[np.uint64], depth: int) -> NDArray[np.uint8]:
    """Each block's pad, from its word: the low bits of a nibble for each lane."""
    pairs = words.view(np.uint8).astype(np.uint16)
    pairs |= pairs << 4
    pairs &= 0x0101 * ((1 << layout.parity_bits(depth)) - 1)
    return pairs.view(np.uint8).reshape(-1, 16)


def beacon_parities(code: bytes, count: int) -> NDArray[np.uint8]:
    """What each beacon has in place of its terms, from the alpha's code."""
    return np.unpackbits(np.frombuffer(code, np.uint8, count)[:, None], axis=1, count=16, bitorder="little")


def share(colour: int, number: int) -> slice:
    """The bytes of each word that a plane of a stream takes."""
    return slice(0, 8) if colour == Colour.GREY else (slice(0, 4), slice(4, 6), slice(6, 8))[number]


def of_samples(words: NDArray[np.uint64], share: slice) -> NDArray[np.uint8]:
    """A bit for each sample of the plane that has this `share`."""
    size = share.stop - share.start
    own = words.view(f"<u{size}")[share.start // size :: 8 // size]
    return np.unpackbits(np.ascontiguousarray(own).view(np.uint8), bitorder="little")
