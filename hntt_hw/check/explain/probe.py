"""Verifies only a few rows of blocks, to find out quickly which of many keys is worth a full check."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...model import identity
from ...model.fast import kernel
from ...model.fast.identity import candidates
from ...model.frame import Frame
from ...model.keyed import Header, state_after
from ...model.options import Colour

#: The ID is read from up to this many tiles across and down.
_TILES = 12
#: The number of rows of blocks in the first probe, and in a second, more thorough one.
LOOKS = (4, 32)
#: A key fits if this many blocks verify in one probe, which does not happen by chance.
ENOUGH_BLOCKS = 3


def spread(count: int, most: int) -> NDArray[np.intp]:
    """Return up to `most` evenly spaced numbers below `count`."""
    return np.unique(((np.arange(most) + 0.5) * count / most).astype(np.intp))


def some_tiles(plane: NDArray, most: int = _TILES) -> tuple[NDArray[np.intp], ...]:
    """Return the lines and columns of up to `most` × `most` whole tiles, spread over a plane."""
    return tuple((32 * spread(side // 32, most)[:, None] + np.arange(32)).ravel() for side in plane.shape)


def fitting_keys(frame: Frame, keys: Sequence[bytes], rows: int) -> Iterator[int]:
    """Yield the index of each key under which more blocks verify than chance allows.

    Only so many `rows` of blocks are checked, spread over the first plane.
    """
    plane = frame.planes[0]
    sample = Frame((plane[np.ix_(*some_tiles(plane))],), frame.depth, Colour.GREY)
    chosen = spread(plane.shape[0] // 4, rows).tolist()
    for image_id in list(dict.fromkeys(candidates(sample)))[:3]:
        header = Header.of(frame, image_id)
        tile = identity.encode(image_id).tobytes()
        states = (state_after(key, header) for key in keys)
        counts = kernel.count_verified(states, tile, frame.depth, plane, frame.alpha, chosen)
        yield from (place for place, count in enumerate(counts) if count >= ENOUGH_BLOCKS)
