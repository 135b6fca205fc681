"""Verifies frames that a Python program passes as NumPy arrays."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..model.frame import Frame
from ..model.verdict import Verdict
from ..support.errors import InputError
from .depths import DepthFinder
from .explain.misread import Backoff, explain_array

#: An image, or the planes Y, Cb and Cr, which alpha may follow.
ImageOrPlanes = NDArray | Sequence[NDArray]
#: A list with more items than this is taken as the rows of one image, and not as planes.
_MOST_PLANES = 4


def native(image: ImageOrPlanes, *, copy: bool | None = None) -> NDArray:
    """Return an image as one array in this machine's byte order."""
    try:
        array = np.asarray(image)
    except ValueError as error:
        raise InputError(
            "an image must be one array, not parts of different shapes; only verify_keyed and StreamChecker "
            "take the planes Y, Cb and Cr"
        ) from error
    return np.array(array, dtype=array.dtype.newbyteorder("="), order="C" if copy else "K", copy=copy)


def _read(given: ImageOrPlanes, depth: int | None, *, cmyk: bool) -> tuple[NDArray | None, Frame]:
    """Return the one array that was given, or None for planes, and the frame that it holds."""
    if not isinstance(given, list | tuple) or len(given) > _MOST_PLANES:
        image = native(given)
        return image, Frame.view(image, depth=depth, cmyk=cmyk)
    if cmyk:
        raise InputError("planes are Y, Cb and Cr; pass a CMYK image as one array")
    return None, Frame.of_planes([native(plane) for plane in given], depth=depth)


class ArrayJudge:
    """Checks the frames of one stream under a key, and explains those that were passed in the wrong form."""

    def __init__(self, key: bytes) -> None:
        self._key = key
        self._finder = DepthFinder()
        self._backoff = Backoff()

    def check(self, given: ImageOrPlanes, depth: int | None, *, cmyk: bool = False) -> tuple[Frame, Verdict]:
        """Return the next frame at its true depth, and its verdict."""
        image, frame = _read(given, depth, cmyk=cmyk)
        placement, verdict = self._finder.verify(frame, self._key, is_depth_stated=depth is not None)
        if not verdict.mark_found and self._backoff.is_due:
            explanation = explain_array(image, frame, self._key, is_depth_stated=depth is not None)
            verdict = replace(verdict, explanation=explanation)
        self._backoff.count(is_settled=verdict.mark_found or verdict.explanation is not None)
        return placement.samples(), verdict
