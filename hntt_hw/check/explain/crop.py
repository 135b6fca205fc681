"""Finds the position and original size of a picture that was cropped after marking.

The sums of the blocks, modulo 3, encode the image ID in a tile that repeats every 32 pixels. Without the key,
this narrows the crop's offset modulo 32 down to a few choices. For each choice, the search computes one
block's tag at every position with that offset, in every likely original size, until a tag matches.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...model import identity, siphash
from ...model.blocks import any_in_block, grid, pixels_of
from ...model.fast import partial
from ...model.frame import Frame
from ...model.hntt import special_hntt_2d
from ...model.keyed import Header, split_id, state_after
from ...model.verdict import Verdict
from .probe import spread
from .sizes import COMMON

#: The search ends after `_BUDGET` guesses. Setting up each size costs as much as `_SETUP` guesses.
_BUDGET, _SETUP = 24_000_000, 1500
#: Only this many readings of the ID are tried in the common sizes, and only if their frame numbers are below
#: the second limit.
_READINGS, _LIKELY_FRAMES = 6, 1 << 26
_CHUNK = 1 << 13


@dataclass(frozen=True)
class Crop:
    """The guess that a picture was cut out of a larger one.

    Attributes:
        x: The column of the original at which the crop starts.
        y: The line of the original at which the crop starts.
        width: The width of the original.
        height: The height of the original.
    """

    x: int
    y: int
    width: int
    height: int

    def _pasted(self, plane: NDArray, across: int = 0, down: int = 0) -> tuple[NDArray, NDArray[np.bool_]]:
        """Paste a plane into a blank one of the original's size, and flag the cells that it does not wholly cover."""
        whole = np.zeros((-(-self.height >> down), -(-self.width >> across)), plane.dtype)
        top, left = self.y >> down, self.x >> across
        place = whole[top : top + plane.shape[0], left : left + plane.shape[1]]
        place[...] = plane[: place.shape[0], : place.shape[1]]
        inside = []
        for start, length, side in zip((top, left), place.shape, whole.shape, strict=True):
            edges = np.append(np.arange(0, side - 3, 4), side)
            inside.append((edges[:-1] >= start) & (edges[1:] <= start + length))
        return whole, ~np.outer(*inside)

    def check(self, frame: Frame, key: bytes) -> Verdict:
        """Verify the picture at its place in the original.

        Blocks that the crop's edge cuts through cannot be checked, and are not flagged.
        """
        height, width = frame.shape
        nothing = Verdict(np.ones(grid(frame.shape), bool))
        if self.x + width > self.width or self.y + height > self.height:
            return nothing
        pasted = [
            self._pasted(plane, *(frame.subsampling if n else ())) for n, plane in enumerate(frame.planes)
        ]
        alpha = None if frame.alpha is None else self._pasted(frame.alpha)[0]
        original = replace(frame, planes=tuple(plane for plane, _ in pasted), alpha=alpha)
        found = partial.verify(original, key, [cut for _, cut in pasted], ())
        if found.image_id is None or not (~found.tampered & ~found.missing).any():
            return nothing
        near = found.tampered[
            self.y // 4 : (self.y + height + 3) // 4, self.x // 4 : (self.x + width + 3) // 4
        ]
        flags = pixels_of(near, (self.y % 4 + height, self.x % 4 + width))[self.y % 4 :, self.x % 4 :]
        return Verdict(any_in_block(flags), *split_id(found.image_id))

    def fields(self) -> dict[str, Any]:
        """Return the JSON fields that give the crop's position and the original's size."""
        words = f"it was cropped at x = {self.x}, y = {self.y} from a picture of {self.width}×{self.height}"
        return {"kind": "cropped", **vars(self), "message": words}


class _Reading(NamedTuple):
    """One way to read the image ID from a cropped picture.

    Attributes:
        image_id: The ID that is read.
        x: The crop's horizontal offset modulo 32 under this reading.
        y: The crop's vertical offset modulo 32 under this reading.
        blocks: The top left corners, as line and column, of some blocks that look untouched.
    """

    image_id: int
    x: int
    y: int
    blocks: list[tuple[int, int]]


def _windows(plane: NDArray) -> tuple[NDArray, list[NDArray[np.intp]]]:
    """Sum the 4×4 square at every pixel of some 32×32 tiles, and return the sums with the tiles' corners.

    The sums are modulo 3. A square that runs past the edge of the plane gets the value 3.
    """
    corners = [32 * spread((side + 28) // 32, 16) for side in plane.shape]
    lines, columns = (starts[:, None] + np.arange(35) for starts in corners)
    patches = plane[
        lines.clip(0, plane.shape[0] - 1)[:, None, :, None], columns.clip(0, plane.shape[1] - 1)[:, None]
    ]
    sums = (
        sliding_window_view(sliding_window_view(patches % 3, 4, 2).sum(-1, np.uint8), 4, 3).sum(-1, np.uint8)
        % 3
    )
    inside = (lines[:, None, 3:, None] < plane.shape[0]) & (columns[:, None, 3:] < plane.shape[1])
    return np.where(inside, sums, 3).reshape(-1, 32, 32), corners


def _readings(frame: Frame) -> Iterator[_Reading]:
    """Yield the readings of the ID on which the tiles agree best, with the lowest frame number first."""
    sums, (tops, lefts) = _windows(frame.planes[0])
    others = [_windows(plane)[0] for plane in frame.planes[1:] if plane.shape == frame.shape]
    everything = np.concatenate([sums, *others])
    phases = []
    for y, x in np.ndindex(4, 4):
        tiles = everything[:, y::4, x::4]
        # An area that was painted in one colour also repeats, so its tiles must not vote.
        tiles = tiles[sum((tiles == trit).any(axis=(1, 2)) for trit in range(3)) > 1]
        votes = np.array([(tiles == trit).sum(axis=0) for trit in range(3)])
        if (cast := votes.sum(axis=0)).all():
            pairs = int((cast * (cast - 1)).sum())
            agreeing_share = int((votes * (votes - 1)).sum()) / pairs if pairs else 1.0
            phases.append((agreeing_share, y, x, votes.argmax(axis=0)))
    best = max((share for share, *_ in phases), default=0)
    best_phases = [(y, x, tile) for share, y, x, tile in phases if share >= best]

    found = []
    for y, x, tile in best_phases:
        ours = sums[:, y::4, x::4]
        agreement = (ours == tile).sum(axis=(1, 2)) / np.maximum(32, (ours < 3).sum(axis=(1, 2)))
        intact = np.flatnonzero(agreement >= agreement.max())
        blocks = []
        for n, index in enumerate(intact[spread(len(intact), 3)[::-1]].repeat(3 if len(intact) == 1 else 1)):
            places = np.argwhere(ours[index] == tile)
            for row, column in places[[len(places) * (2 * n + 1) // 7]] if len(places) else ():
                blocks.append(
                    (
                        int(tops[index // len(lefts)] + y + 4 * row),
                        int(lefts[index % len(lefts)] + x + 4 * column),
                    )
                )
        for down, across in np.ndindex(8, 8):
            turned = np.roll(tile, (down, across), (0, 1))
            if (identity.encode(image_id := identity.decode(turned)) == turned).all():
                found.append(_Reading(image_id, (4 * across - x) % 32, (4 * down - y) % 32, blocks))
    return iter(sorted(found, key=lambda reading: reading.image_id >> 64))


class Search:
    """Searches for the position of a crop, within a fixed budget of guesses.

    Args:
        size: The original's width and height, if the user gave them. They are tried before the common sizes.

    Attributes:
        guesses: The number of guesses that have been tried so far.
    """

    def __init__(self, size: tuple[int, int] | None) -> None:
        self._given = [size] if size else []
        self.guesses = 0
        self._spent = 0

    def _places(
        self, frame: Frame, key: bytes, reading: _Reading, block: tuple[int, int], size: tuple[int, int]
    ) -> Iterator[Crop]:
        """Yield each crop from an original of this `size` under which the given block has the right tag."""
        top, left = block
        height, width = frame.shape
        xs = np.arange(reading.x, size[0] - width + 1, 32)
        ys = np.arange(reading.y, size[1] - height + 1, 32)
        if not (count := len(xs) * len(ys)) or size == (width, height):
            return
        samples = frame.planes[0][top : top + 4, left : left + 4].astype(np.int64)
        divisible = np.minimum(samples - samples % 3, frame.white - 3)
        trits = special_hntt_2d((samples - divisible) % 3).ravel().tolist()
        message = divisible.ravel()
        if (
            frame.alpha is not None
            and ((alpha := frame.alpha[top : top + 4, left : left + 4]) != frame.white).any()
        ):
            message = np.append(message, alpha)
        words = message.astype("u1" if frame.depth == 8 else "<u2").view("<u8").tolist()
        header = replace(Header.of(frame, reading.image_id), width=size[0], height=size[1])
        state = [np.full(1, v, np.uint64) for v in siphash.absorb(state_after(key, header), words)]
        self._spent += _SETUP

        for first in range(0, count, _CHUNK):
            if self._spent > _BUDGET:
                return
            row, column = np.divmod(np.arange(first, min(count, first + _CHUNK)), len(xs))
            self.guesses += len(row)
            self._spent += len(row)
            place = ((xs[column] + left) // 4 | (ys[row] + top) // 4 << 24).astype(np.uint64)
            tags = siphash.finish(siphash.absorb(state, [place | (24 + 8 * len(words) + 7) << 56]))
            hits = np.arange(len(tags))
            for n in range(1, 16):
                hits = hits[(tags[hits] >> 4 * n & 15) % 3 == trits[n]]
            yield from (Crop(int(xs[column[hit]]), int(ys[row[hit]]), *size) for hit in hits)

    def crops(self, frame: Frame, keys: Sequence[bytes]) -> Iterator[tuple[int, Crop]]:
        """Yield the index of a key and a crop, for each guess under which one block verifies.

        About one wrong guess in ten million passes by chance, so the caller must verify the whole picture.
        """
        readings = list(_readings(frame))
        likely = [reading for reading in readings if reading.image_id >> 64 < _LIKELY_FRAMES][:_READINGS]
        rounds = [
            *((reading, block, self._given) for reading in readings[:64] for block in reading.blocks),
            *((reading, block, COMMON) for reading in likely[:1] for block in reading.blocks[:2]),
            *((reading, block, COMMON) for reading in likely[1:] for block in reading.blocks[:1]),
        ]
        for reading, block, sizes in rounds:
            for size in sizes:
                for place, key in enumerate(keys):
                    if self._spent > _BUDGET:
                        return
                    yield from ((place, crop) for crop in self._places(frame, key, reading, block, size))
