"""Verifies a frame by the keyed scheme when some of its samples never arrived."""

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
    """The result of verifying a frame that lacks samples.

    Attributes:
        tampered: A flag for each block that arrived and does not verify.
        missing: A flag for each block that lacks a sample, and so cannot be checked.
        image_id: The frame's ID, or None if no mark was found.
        failed: If a mark was found, the cells of each plane that do not verify, including the missing ones.
    """

    tampered: NDArray[np.bool_]
    missing: NDArray[np.bool_]
    image_id: int | None
    failed: list[NDArray[np.bool_]] | None = None


def cells(absent: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return a flag for each whole block whose tag covers a sample that is `absent`."""
    flags = any_in_block(absent)
    rows = absent.shape[0] // 4
    columns = absent.shape[1] // 4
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
    """Verify the cells of a frame that did arrive.

    If no ID fits, those cells count as tampered only if they held every trit of an ID. Otherwise too little
    has arrived to say anything.

    Args:
        frame: The frame.
        key: The secret key.
        missing: For each plane, the cells that lack a sample.
        guesses: IDs to try after the one that the cells vote for.
        expected: The likeliest ID. If every cell that arrived verifies under it, the vote is skipped.
    """
    checkable = sum(flags.size - np.count_nonzero(flags) for flags in missing)

    @functools.cache
    def under(image_id: int) -> tuple[int, Finding]:
        """Return how many cells verify under this ID, and the finding that holds if it is the frame's ID."""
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
