"""Planes as 4×4 blocks and as bands of rows."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray


def grid(shape: tuple[int, ...]) -> tuple[int, int]:
    """Rows and columns of blocks in a plane, counting partial ones."""
    return -(-shape[0] // 4), -(-shape[1] // 4)


def to_blocks(plane: NDArray) -> NDArray:
    """Shape (rows, columns, 4, 4), with partial blocks padded by zeros."""
    rows, columns = grid(plane.shape)
    padded = np.pad(plane, ((0, -plane.shape[0] % 4), (0, -plane.shape[1] % 4)))
    return padded.reshape(rows, 4, columns, 4).swapaxes(1, 2)


def from_blocks(blocks: NDArray, shape: tuple[int, ...]) -> NDArray:
    """The plane of this `shape` whose blocks these are, in raster order."""
    rows, columns = grid(shape)
    return (
        blocks.reshape(rows, columns, 4, 4)
        .swapaxes(1, 2)
        .reshape(4 * rows, 4 * columns)[: shape[0], : shape[1]]
    )


def any_in_block(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each block of a plane of flags, whether one is set."""
    rows = np.zeros((grid(flags.shape)[0], 4 * grid(flags.shape)[1]), bool)
    for line in range(4):
        part = flags[line::4]
        rows[: len(part), : flags.shape[1]] |= part
    return rows.view(np.uint32) != 0


def tiled(pattern: NDArray, rows: slice, width: int) -> NDArray:
    """These `rows` of `pattern`, repeated without end downwards and up to `width` across."""
    lines = pattern[np.arange(rows.start, rows.stop) % len(pattern)]
    return np.tile(lines, -(-width // pattern.shape[1]))[:, :width]


def bands(shape: tuple[int, ...], samples: int = 1 << 18) -> Iterator[slice]:
    """Whole rows of blocks, about `samples` at a time, so that the working arrays stay in the CPU's cache."""
    step = 4 * max(1, samples // (4 * shape[1]))
    for top in range(0, shape[0], step):
        yield slice(top, min(top + step, shape[0]))


def pixels_of(mask: NDArray[np.bool_], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """A flag for each pixel of a plane of this `shape`, from one for each block."""
    return mask.repeat(4, axis=0).repeat(4, axis=1)[: shape[0], : shape[1]]
