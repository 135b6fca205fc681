"""The paper's scheme, step for step, on arrays of 4×4 blocks. This is the reference for everything else."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .hntt import special_hntt_2d as T


def split(x: ArrayLike) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The residue r and the divisible part d."""
    x = np.asarray(x, dtype=np.int64)
    r = x % 3
    return r, x - r


def embed(x: ArrayLike, w: ArrayLike, *, depth: int = 8, overflow: str = "step-down") -> NDArray[np.int64]:
    """x' = d + T(T(r) + w). A sum above white steps down by 3, or with "wrap" loses its top bit."""
    r, d = split(x)
    marked = d + T(T(r) + np.asarray(w))
    white = (1 << depth) - 1
    if overflow == "wrap":
        return marked & white
    return np.where(marked > white, marked - 3, marked)


def extract(marked: ArrayLike, original: ArrayLike) -> NDArray[np.int64]:
    """w = T(r') − T(r)."""
    return (T(split(marked)[0]) - T(split(original)[0])) % 3


def verify(marked: ArrayLike, original: ArrayLike, w: ArrayLike) -> NDArray[np.bool_]:
    """For each block, whether it gives back `w`."""
    return (extract(marked, original) == w).all(axis=(-2, -1))
