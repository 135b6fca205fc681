"""Marks and verifies whole frames by the keyed scheme, using the C kernel."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .. import identity
from ..blocks import any_in_block
from ..frame import Frame
from ..keyed import Header, merge_cells, require_size, split_id, state_after
from ..options import Colour
from ..verdict import Verdict
from . import kernel
from .identity import candidates


def _run(frame: Frame, key: bytes, image_id: int, masks: Sequence[NDArray[np.bool_] | None]) -> None:
    planes = [(plane, None if n else frame.alpha, masks[n]) for n, plane in enumerate(frame.planes)]
    kernel.run(
        state_after(key, Header.of(frame, image_id)), identity.encode(image_id).tobytes(), frame.depth, planes
    )


def embed(frame: Frame, key: bytes, image_id: int) -> None:
    """Mark `frame` in place."""
    require_size(frame)
    frame.check_range()
    _run(frame, key, image_id, [None] * len(frame.planes))


def check_planes(frame: Frame, key: bytes, image_id: int) -> list[NDArray[np.bool_]]:
    """Verify a frame under a known image ID. Return a mask for each plane, which is True where a whole block fails."""
    masks = [np.empty((plane.shape[0] // 4, plane.shape[1] // 4), bool) for plane in frame.planes]
    _run(frame, key, image_id, masks)
    return masks


def check(frame: Frame, key: bytes, image_id: int) -> NDArray[np.bool_]:
    """Verify a frame under a known image ID. Return one mask, which is True where a block fails in any plane."""
    return merge_cells(frame, check_planes(frame, key, image_id))


def _attempts(frame: Frame, key: bytes) -> Iterator[Verdict]:
    """Yield the frame's verdict under each ID that it may have, the likeliest first."""
    tried = set()
    for candidate in candidates(frame):
        if candidate not in tried:
            tried.add(candidate)
            yield Verdict(check(frame, key, candidate), *split_id(candidate))

    # A grey picture that went through a format without grey comes back as three equal planes.
    if frame.colour == Colour.RGB and not (coloured := any_in_block(frame.coloured())).all():
        for verdict in _attempts(frame.as_grey(), key):
            yield Verdict(verdict.mask | coloured, verdict.stream_id, verdict.frame)


def verify(frame: Frame, key: bytes) -> Verdict:
    """Read the image ID, which is the stream ID and the frame number, from the mark. Then check every block."""
    require_size(frame)
    attempts = _attempts(frame, key)
    best = next(attempts)
    while 2 * best.tampered_blocks > best.blocks and (verdict := next(attempts, None)) is not None:
        best = min(best, verdict, key=lambda v: v.tampered_blocks)
    return best if best.mark_found else Verdict(best.mask)
