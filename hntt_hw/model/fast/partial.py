"""The keyed scheme on a frame of which some samples never came."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..blocks import any_in_block
from ..frame import Frame
from ..keyed import merge_cells
from . import identity, keyed


@dataclass(frozen=True)
class Finding:
    """Flags for each block of plane 0. A block that lacks a sample is `missing`, and cannot be checked.

    `failed` has, for each plane, the cells that do not verify as they are, the missing ones among them.
    """

    tampered: NDArray[np.bool_]
    missing: NDArray[np.bool_]
    image_id: int | None
    failed: list[NDArray[np.bool_]] | None = None


def cells(absent: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """For each whole block, whether anything that its tag covers is absent."""
    flags, rows, columns = any_in_block(absent), absent.shape[0] // 4, absent.shape[1] // 4
    flags[rows - 1] |= flags[-1]
    flags[:, columns - 1] |= flags[:, -1]
    return flags[:rows, :columns]


def verify(
    frame: Frame,
    key: bytes,
    missing: list[NDArray[np.bool_]],
    guesses: Iterable[int],
    expected: int | None = None,
) -> Finding:
    """Check all but each plane's `missing` cells, under the ID that they vote for or one of `guesses`.

    If none fits, they are tampered only if they had a vote on every trit. Otherwise nothing can be said.
    The vote is spared if every cell that can be checked verifies under the `expected` ID.
    """
    checkable = sum(flags.size - np.count_nonzero(flags) for flags in missing)

    @functools.cache
    def under(image_id: int) -> tuple[int, Finding]:
        """How many cells verify under this ID, and the finding if it is the frame's."""
        failed = keyed.check_planes(frame, key, image_id)
        changed = [mask & ~flags for mask, flags in zip(failed, missing, strict=True)]
        finding = Finding(merge_cells(frame, changed), merge_cells(frame, missing), image_id, failed)
        return int(checkable - sum(map(np.count_nonzero, changed))), finding

    if expected is not None and checkable and under(expected)[0] == checkable:
        return under(expected)[1]
    voted, is_certain = identity.vote(frame, missing)
    for image_id in [voted, *guesses] if checkable else []:
        verified, finding = under(image_id)
        if 100 * verified > checkable:
            return finding
    return Finding(
        merge_cells(frame, [~flags & is_certain for flags in missing]), merge_cells(frame, missing), None
    )
