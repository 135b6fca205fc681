"""The reference implementation of the paper's scheme, step by step, on arrays of 4×4 blocks.

Here x is a block's samples, w is the watermark, and T is the 2-D Hartley number-theoretic transform modulo 3.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .hntt import special_hntt_2d as T


def split(x: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Split samples into the residue r = x mod 3 and the divisible part d = x − r."""
    x = np.asarray(x, dtype=np.int64)
    r = x % 3
    return r, x - r


def embed(x: ArrayLike, w: ArrayLike, *, depth: int = 8, overflow: str = "step-down") -> NDArray[np.int64]:
    """Return the marked blocks, x' = d + T(T(r) + w).

    A result above white is lowered by 3, or loses its top bit if `overflow` is "wrap".
    """
    r, d = split(x)
    marked = d + T(T(r) + np.asarray(w))
    white = (1 << depth) - 1
    if overflow == "wrap":
        return marked & white
    return np.where(marked > white, marked - 3, marked)


def extract(marked: ArrayLike, original: ArrayLike) -> NDArray[np.int64]:
    """Return the watermark w = T(r') − T(r), where r' and r are the residues of the marked and original blocks."""
    return (T(split(marked)[0]) - T(split(original)[0])) % 3


def verify(marked: ArrayLike, original: ArrayLike, w: ArrayLike) -> NDArray[np.bool_]:
    """Return a flag for each block, which is True if the watermark that is extracted from it equals `w`."""
    return (extract(marked, original) == w).all(axis=(-2, -1))
