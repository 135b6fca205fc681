"""Marks and verifies whole frames by the paper's scheme, quickly. The tests compare this with `paper.py`.

The transform T is linear and its own inverse, so a marked block's residues are r' = r + T(w). Only the
watermark w has to be transformed, and not each block.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...support.errors import InputError, require_choice
from .. import paper
from ..blocks import any_in_block, bands, from_blocks, grid, tiled, to_blocks
from ..frame import Frame
from ..hntt import special_hntt_2d
from ..options import OVERFLOWS, Colour, parse_pattern
from ..verdict import Verdict


def as_watermark(watermark: str | ArrayLike) -> NDArray[np.uint8]:
    """Return a watermark as a 2-D array of trits, given either such an array or 16 digits."""
    if isinstance(watermark, str):
        return np.array(parse_pattern(watermark), dtype=np.uint8).reshape(4, 4)
    array = np.asarray(watermark)
    if array.ndim != 2 or array.size == 0 or not np.isin(array, (0, 1, 2)).all():
        raise InputError("a watermark must be 16 digits or a 2-D array, of the values 0, 1 and 2")
    return array.astype(np.uint8)


def watermark_blocks(watermark: NDArray, rows: slice, width: int) -> NDArray:
    """Return the blocks of the tiled watermark that cover the given `rows` of a plane."""
    return to_blocks(tiled(watermark, slice(rows.start, rows.stop + -rows.stop % 4), width + -width % 4))


def _offsets(watermark: NDArray, plane: NDArray) -> Iterator[tuple[slice, NDArray]]:
    """Yield each band of `plane` with T(w) for its samples. Only one period of the tiling is transformed."""
    sizes = zip(watermark.shape, grid(plane.shape), strict=True)
    height, width = (min(math.lcm(size, 4), 4 * blocks) for size, blocks in sizes)
    period = np.empty((height, width), plane.dtype)
    for rows in bands(period.shape):
        period[rows] = from_blocks(
            special_hntt_2d(watermark_blocks(watermark, rows, width)), period[rows].shape
        )

    offsets = period
    phase = None
    for rows in bands(plane.shape):
        if rows.start % height != phase:
            offsets = tiled(period, rows, plane.shape[1])
            phase = rows.start % height
        yield rows, offsets[: rows.stop - rows.start]


def residues(x: NDArray) -> NDArray:
    """Return x modulo 3. This is much faster than `%`, which NumPy does not vectorise as it does division."""
    return x - x // 3 * 3


def embed(frame: Frame, watermark: NDArray, overflow: str = "step-down") -> None:
    """Mark `frame` in place."""
    require_choice("overflow", overflow, OVERFLOWS)
    frame.check_range()
    for plane in frame.planes:
        for rows, offset in _offsets(watermark, plane):
            x = np.ascontiguousarray(plane[rows])
            divisible = x // 3 * 3
            residue = residues(x - divisible + offset)
            if overflow == "wrap":
                plane[rows] = (divisible + residue) & frame.white
            else:
                divisible -= ((x == frame.white) & (residue != 0)).view(np.uint8) * np.uint8(3)
                np.add(divisible, residue, out=plane[rows])


def comparable(marked: Frame, original: Frame) -> Frame:
    """Return `marked` with the same planes as `original`, or raise `InputError` if the two do not match.

    A grey picture may have been saved as RGB by a format that has no grey.
    """
    if (marked.colour, original.colour) == (Colour.RGB, Colour.GREY) and not marked.coloured().all():
        marked = marked.as_grey()
    if marked.describe() != original.describe():
        raise InputError(
            f"the original is {original.describe()} but the marked picture is {marked.describe()}; "
            "give the original that it was made from"
        )
    return marked


def extract(marked: Frame, original: Frame) -> list[NDArray[np.uint8]]:
    """Return the watermark in each plane. A partial block at an edge lacks samples, so its trits mean nothing."""
    results = []
    for new, old in zip(comparable(marked, original).planes, original.planes, strict=True):
        result = np.empty(new.shape, np.uint8)
        for rows in bands(new.shape):
            result[rows] = from_blocks(
                paper.extract(to_blocks(new[rows]), to_blocks(old[rows])), new[rows].shape
            )
        results.append(result)
    return results


def verify(marked: Frame, original: Frame, watermark: NDArray) -> Verdict:
    """Verify that each sample's residue differs from the original's by T(w), and that alpha is unchanged."""
    seen = comparable(marked, original)
    masks = []
    for new, old in zip(seen.planes, original.planes, strict=True):
        differences = (
            residues(new[rows]) != residues(residues(old[rows]) + offset)
            for rows, offset in _offsets(watermark, new)
        )
        masks.append(np.concatenate([any_in_block(difference) for difference in differences]))
    mask = original.merge(masks)
    if seen is not marked:
        mask |= any_in_block(marked.coloured())
    if marked.alpha is not None or original.alpha is not None:
        new_alpha, old_alpha = (f.white if f.alpha is None else f.alpha for f in (marked, original))
        mask |= any_in_block(np.not_equal(new_alpha, old_alpha))
    return Verdict(mask)
