"""Reads the image ID from a marked picture, which needs no key."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..blocks import bands
from ..frame import Frame
from ..identity import decode
from .pattern import residues

_NO_BLOCK = 3


def _tiles(plane: NDArray, missing: NDArray[np.bool_] | None = None) -> NDArray[np.uint8]:
    """Return the ID trit of each whole block, as one row of 64 for each tile of 8×8 blocks.

    That trit is w[0][0] of the block's watermark, which equals the sum of the block's samples modulo 3.
    """
    rows, columns = plane.shape[0] // 4, plane.shape[1] // 4
    trits = np.full((rows + -rows % 8, columns + -columns % 8), _NO_BLOCK, np.uint8)
    whole = plane[: 4 * rows, : 4 * columns]
    for band in bands(whole.shape) if whole.size else ():
        r = residues(np.ascontiguousarray(whole[band])).astype(np.uint8, copy=False)
        # The multiplication adds a word's four bytes into its top one.
        sums = (r[0::4] + r[1::4] + r[2::4] + r[3::4]).view(np.uint32) * np.uint32(0x01010101) >> 24
        trits[band.start // 4 : band.stop // 4, :columns] = residues(sums.astype(np.uint8))
    if missing is not None:
        trits[:rows, :columns][missing] = _NO_BLOCK
    return trits.reshape(len(trits) // 8, 8, trits.shape[1] // 8, 8).swapaxes(1, 2).reshape(-1, 64)


def _votes(tiles: NDArray[np.uint8]) -> NDArray[np.int32]:
    return np.array([(tiles == trit).sum(axis=0, dtype=np.int32) for trit in range(3)])


def vote(frame: Frame, missing: list[NDArray[np.bool_]]) -> tuple[int, bool]:
    """Return the ID that most blocks agree on, and whether every trit of it got at least one vote.

    `missing` flags, for each plane, the blocks that must not vote.
    """
    votes = _votes(np.concatenate([_tiles(*pair) for pair in zip(frame.planes, missing, strict=True)]))
    return decode(votes.argmax(axis=0)), bool(votes.any(axis=0).all())


def candidates(frame: Frame) -> Iterator[int]:
    """Yield the IDs that the picture may have, the likeliest first.

    In an authentic picture, the first tile and the majority both give the right ID. The further candidates
    serve only to locate damage that has outvoted the right ID. They are the commonest whole tiles and then,
    in a picture with very few tiles, every ID that differs from the majority's in one pair of trits.
    """
    yield decode(_tiles(frame.planes[0][:32, :32]))
    tiles = np.concatenate([_tiles(plane) for plane in frame.planes])
    majority = decode(_votes(tiles).argmax(axis=0))
    yield majority

    whole = np.ascontiguousarray(tiles[(tiles != _NO_BLOCK).all(axis=1)])
    distinct, counts = np.unique(whole.view("V64").ravel(), return_counts=True)
    few = len(whole) <= 8
    for index in np.argsort(-counts, kind="stable")[:8]:
        if few or counts[index] > 1:
            yield decode(np.frombuffer(distinct[index].tobytes(), np.uint8))
    if len(whole) <= 2 * len(frame.planes):  # one edit can change the same trit in every plane
        yield from (majority ^ change << shift for shift in range(0, 96, 3) for change in range(1, 8))
