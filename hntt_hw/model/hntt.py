"""The Hartley number-theoretic transform, from its definition."""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.errors import InputError

#: a + jb in GI(p), the Gaussian integers mod p, as (a, b).
Gaussian = tuple[int, int]


@cache
def hartley_matrix(p: int = 3, zeta: Gaussian = (0, 1), n: int = 4) -> NDArray[np.int64]:
    """H[i, k] = cas(ik) over GF(p), for a unimodular `zeta` of order `n`. The defaults are the paper's."""
    if not 3 <= p < 1 << 20 or p % 4 != 3 or any(p % k == 0 for k in range(2, math.isqrt(p) + 1)):
        raise InputError(f"p must be a prime below 2^20 that is 3 mod 4, not {p}")
    a, b = zeta
    if (a * a + b * b) % p != 1:
        raise InputError(f"ζ = {a} + {b}j is not unimodular: a² + b² must be 1 mod {p}")

    powers = [(1, 0)]
    while len(powers) == 1 or powers[-1] != (1, 0):
        x, y = powers[-1]
        powers.append(((x * a - y * b) % p, (x * b + y * a) % p))
    if len(powers) - 1 != n:
        raise InputError(f"ζ = {a} + {b}j has order {len(powers) - 1} in GI({p}), not {n}")

    # The inverse of a unimodular number is its conjugate, so cos(i) = (ζⁱ + ζ⁻ⁱ)/2 is the real part of ζⁱ,
    # and sin(i) = (ζⁱ − ζ⁻ⁱ)/2j its imaginary part.
    cas = np.array([(cos + sin) % p for cos, sin in powers[:n]], dtype=np.int64)
    matrix = cas[np.outer(range(n), range(n)) % n]
    matrix.flags.writeable = False
    return matrix


def hntt(x: ArrayLike, p: int = 3, zeta: Gaussian = (0, 1)) -> NDArray[np.int64]:
    """X = H·x, along the last axis."""
    x = np.asarray(x) % p
    return x @ hartley_matrix(p, zeta, x.shape[-1]) % p


def inverse_hntt(spectrum: ArrayLike, p: int = 3, zeta: Gaussian = (0, 1)) -> NDArray[np.int64]:
    """x = N⁻¹·H·X, along the last axis."""
    return hntt(spectrum, p, zeta) * pow(np.shape(spectrum)[-1], -1, p) % p


def special_hntt_2d(a: ArrayLike, p: int = 3, zeta: Gaussian = (0, 1)) -> NDArray[np.int64]:
    """T(A) = H·A·H, over the last two axes."""
    a = np.asarray(a) % p
    h = hartley_matrix(p, zeta, a.shape[-1])
    return (h @ a % p) @ h % p


def true_hntt_2d(a: ArrayLike, p: int = 3, zeta: Gaussian = (0, 1)) -> NDArray[np.int64]:
    """½(B + B^(c) + B^(r) − B^(c,r)), where B = T(A) and the others have their indices negated."""
    b = special_hntt_2d(a, p, zeta)
    negated = -np.arange(b.shape[-1]) % b.shape[-1]
    b_c, b_r = b[..., :, negated], b[..., negated, :]
    b_cr = b_c[..., negated, :]
    return (b + b_c + b_r - b_cr) * pow(2, -1, p) % p
