"""Divides planes of samples into 4×4 blocks, and into horizontal bands."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray


def grid(shape: tuple[int, ...]) -> tuple[int, int]:
    """Return the number of rows and columns of blocks in a plane, including partial blocks at the edges."""
    return -(-shape[0] // 4), -(-shape[1] // 4)


def to_blocks(plane: NDArray) -> NDArray:
    """Return a plane as an array of shape (rows, columns, 4, 4). Partial blocks are padded with zeros."""
    rows, columns = grid(plane.shape)
    padded = np.pad(plane, ((0, -plane.shape[0] % 4), (0, -plane.shape[1] % 4)))
    return padded.reshape(rows, 4, columns, 4).swapaxes(1, 2)


def from_blocks(blocks: NDArray, shape: tuple[int, ...]) -> NDArray:
    """Join blocks, which are in raster order, into a plane of the given shape."""
    rows, columns = grid(shape)
    return (
        blocks.reshape(rows, columns, 4, 4)
        .swapaxes(1, 2)
        .reshape(4 * rows, 4 * columns)[: shape[0], : shape[1]]
    )


def any_in_block(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return a flag for each block, which is set if any of the block's pixels is flagged."""
    rows = np.zeros((grid(flags.shape)[0], 4 * grid(flags.shape)[1]), bool)
    for line in range(4):
        part = flags[line::4]
        rows[: len(part), : flags.shape[1]] |= part
    return rows.view(np.uint32) != 0


def tiled(pattern: NDArray, rows: slice, width: int) -> NDArray:
    """Return the given `rows` of a plane, `width` samples wide, that is filled with repeats of `pattern`."""
    lines = pattern[np.arange(rows.start, rows.stop) % len(pattern)]
    return np.tile(lines, -(-width // pattern.shape[1]))[:, :width]


def bands(shape: tuple[int, ...], samples: int = 1 << 18) -> Iterator[slice]:
    """Yield slices that divide a plane into whole rows of blocks, with about so many `samples` in each.

    Working on one band at a time keeps the temporary arrays in the CPU's cache.
    """
    step = 4 * max(1, samples // (4 * shape[1]))
    for top in range(0, shape[0], step):
        yield slice(top, min(top + step, shape[0]))


def pixels_of(mask: NDArray[np.bool_], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Expand a flag for each block into a flag for each pixel of a plane of the given shape."""
    return mask.repeat(4, axis=0).repeat(4, axis=1)[: shape[0], : shape[1]]
