"""Encodes a picture's 96-bit ID as a tile of 8×8 trits. Each block of the picture carries one of those trits."""

import numpy as np
from numpy.typing import NDArray


def encode(image_id: int) -> NDArray[np.uint8]:
    """Return the 8×8 tile for an ID. Each three bits, from the low end, become two trits, the low trit first."""
    triples = [image_id >> shift & 7 for shift in range(0, 96, 3)]
    return np.array([(triple % 3, triple // 3) for triple in triples], np.uint8).reshape(8, 8)


def decode(tile: NDArray) -> int:
    """Return the ID that a tile encodes. The pair of trits (2, 2) is never written, and is read as 0."""
    return sum((int(low) + 3 * int(high)) % 8 << 3 * n for n, (low, high) in enumerate(tile.reshape(32, 2)))
