"""How a picture carries its 96-bit ID: one trit a block, in tiles of 8×8 blocks."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .blocks import bands
from .frame import Frame
from .pattern import residues

_NO_BLOCK = 3


def encode(image_id: int) -> NDArray[np.uint8]:
    """The 8×8 tile. Each three bits, from the low end, become two trits, the low one first."""
    triples = [image_id >> shift & 7 for shift in range(0, 96, 3)]
    return np.array([(triple % 3, triple // 3) for triple in triples], np.uint8).reshape(8, 8)


def decode(tile: NDArray) -> int:
    """The ID in a tile. The pair (2, 2) is never written, and reads as 0."""
    return sum((int(low) + 3 * int(high)) % 8 << 3 * n for n, (low, high) in enumerate(tile.reshape(32, 2)))


def _tiles(plane: NDArray) -> NDArray[np.uint8]:
    """w[0][0] of each whole block, which is the sum of its samples mod 3; one row of 64 for each tile."""
    rows, columns = plane.shape[0] // 4, plane.shape[1] // 4
    trits = np.full((rows + -rows % 8, columns + -columns % 8), _NO_BLOCK, np.uint8)
    whole = plane[: 4 * rows, : 4 * columns]
    for band in bands(whole.shape) if whole.size else ():
        r = residues(np.ascontiguousarray(whole[band])).astype(np.uint8, copy=False)
        # The multiplication adds a word's four bytes into its top one.
        sums = (r[0::4] + r[1::4] + r[2::4] + r[3::4]).view(np.uint32) * np.uint32(0x01010101) >> 24
        trits[band.start // 4 : band.stop // 4, :columns] = residues(sums.astype(np.uint8))
    return trits.reshape(len(trits) // 8, 8, trits.shape[1] // 8, 8).swapaxes(1, 2).reshape(-1, 64)


def candidates(frame: Frame) -> Iterator[int]:
    """IDs that the picture may have, the likeliest first.

    The majority is right for any authentic picture. The rest serve only to locate damage that outvoted it:
    the commonest whole tiles, and, where a place has too few votes, every change to one pair of trits.
    """
    tiles = np.concatenate([_tiles(plane) for plane in frame.planes])
    votes = np.array([(tiles == trit).sum(axis=0, dtype=np.int32) for trit in range(3)])
    majority = decode(votes.argmax(axis=0))
    yield majority

    whole = np.ascontiguousarray(tiles[(tiles != _NO_BLOCK).all(axis=1)])
    distinct, counts = np.unique(whole.view("V64").ravel(), return_counts=True)
    few = len(whole) <= 8
    for index in np.argsort(-counts, kind="stable")[: 8 if few else 3]:
        if few or counts[index] > 1:
            yield decode(np.frombuffer(distinct[index].tobytes(), np.uint8))
    if len(whole) < 3:
        yield from (majority ^ change << shift for shift in range(0, 96, 3) for change in range(1, 8))
