"""How a picture carries its 96-bit ID: one trit a block, in tiles of 8×8 blocks."""

import numpy as np
from numpy.typing import NDArray


def encode(image_id: int) -> NDArray[np.uint8]:
    """The 8×8 tile. Each three bits, from the low end, become two trits, the low one first."""
    triples = [image_id >> shift & 7 for shift in range(0, 96, 3)]
    return np.array([(triple % 3, triple // 3) for triple in triples], np.uint8).reshape(8, 8)


def decode(tile: NDArray) -> int:
    """The ID in a tile. The pair (2, 2) is never written, and reads as 0."""
    return sum((int(low) + 3 * int(high)) % 8 << 3 * n for n, (low, high) in enumerate(tile.reshape(32, 2)))
