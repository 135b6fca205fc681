"""A quick look at a few rows of blocks, to tell which of many keys is worth a whole check."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...model import identity
from ...model.fast import kernel
from ...model.fast.identity import candidates
from ...model.frame import Frame
from ...model.keyed import Header, state_after
from ...model.options import Colour

#: Tiles each way that vote on the ID.
_TILES = 12
#: Rows of blocks in a first look and in a second.
LOOKS = (4, 32)
#: So many blocks do not verify by chance in one look.
ENOUGH_BLOCKS = 3


def spread(count: int, most: int) -> NDArray[np.intp]:
    """Up to `most` numbers below `count`, evenly spaced."""
    return np.unique(((np.arange(most) + 0.5) * count / most).astype(np.intp))


def some_tiles(plane: NDArray, most: int = _TILES) -> tuple[NDArray[np.intp], ...]:
    """The lines and the columns of up to `most` × `most` whole tiles, from all over a plane."""
    return tuple((32 * spread(side // 32, most)[:, None] + np.arange(32)).ravel() for side in plane.shape)


def fitting_keys(frame: Frame, keys: Sequence[bytes], rows: int) -> Iterator[int]:
    """The places of the keys under which more of these `rows` of plane 0 verify than chance allows."""
    plane = frame.planes[0]
    sample = Frame((plane[np.ix_(*some_tiles(plane))],), frame.depth, Colour.GREY)
    chosen = spread(plane.shape[0] // 4, rows).tolist()
    for image_id in list(dict.fromkeys(candidates(sample)))[:3]:
        header, tile = Header.of(frame, image_id), identity.encode(image_id).tobytes()
        states = (state_after(key, header) for key in keys)
        counts = kernel.count_verified(states, tile, frame.depth, plane, frame.alpha, chosen)
        yield from (place for place, count in enumerate(counts) if count >= ENOUGH_BLOCKS)
