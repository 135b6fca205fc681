"""Spreads the words of a keyed pad over samples, so that each sample's bits can be XORed into its parity value."""

import numpy as np
from numpy.typing import NDArray

from ..options import Colour
from . import layout


def of_blocks(words: NDArray[np.uint64], depth: int) -> NDArray[np.uint8]:
    """Return the pad for each block's 16 samples. Each sample takes the low bits of one nibble of the block's word."""
    pairs = words.view(np.uint8).astype(np.uint16)
    pairs |= pairs << 4
    pairs &= 0x0101 * ((1 << layout.parity_bits(depth)) - 1)
    return pairs.view(np.uint8).reshape(-1, 16)


def beacon_parities(code: bytes, count: int) -> NDArray[np.uint8]:
    """Return the 16 bits that each beacon has in place of its terms: one byte of the alpha's hash, then zeros."""
    return np.unpackbits(np.frombuffer(code, np.uint8, count)[:, None], axis=1, count=16, bitorder="little")


def share(colour: int, number: int) -> slice:
    """Return the bytes of each pad word that plane `number` of a stream uses."""
    return slice(0, 8) if colour == Colour.GREY else (slice(0, 4), slice(4, 6), slice(6, 8))[number]


def of_samples(words: NDArray[np.uint64], share: slice) -> NDArray[np.uint8]:
    """Return the pad bit for each sample of the plane that uses this `share` of each word."""
    size = share.stop - share.start
    own = words.view(f"<u{size}")[share.start // size :: 8 // size]
    return np.unpackbits(np.ascontiguousarray(own).view(np.uint8), bitorder="little")
