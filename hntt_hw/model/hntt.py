"""The Hartley number-theoretic transform (HNTT), computed directly from its definition.

The HNTT is an exact counterpart of the Hartley transform, on the integers modulo a prime p. Its sines and
cosines come from the powers of ζ = a + jb, a Gaussian integer modulo p. The defaults are the paper's: p = 3
and ζ = j, which give a transform of length 4.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.errors import InputError

#: a + jb in GI(p), the Gaussian integers mod p, as (a, b).
Gaussian = tuple[int, int]


@cache
def hartley_matrix(p: int = 3, zeta: Gaussian = (0, 1), n: int = 4) -> NDArray[np.int64]:
    """Return the matrix H of the transform, in which H[i, k] = cas(ik) = cos(ik) + sin(ik) modulo p.

    Args:
        p: A prime below 2^20 that is 3 modulo 4.
        zeta: The pair (a, b) for ζ = a + jb. It must be unimodular, which means that a² + b² is 1 modulo p.
        n: The length of the transform, which must be the multiplicative order of ζ.

    Returns:
        A read-only array of shape (n, n).

    Raises:
        InputError: The arguments do not meet these conditions.
    """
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
    """Return the transform X = H·x modulo p, along the last axis of `x`.

    Args:
        x: Integers. The length of the last axis must be the order of `zeta`.
        p: The prime modulus, as for `hartley_matrix`.
        zeta: The generator ζ, as for `hartley_matrix`.
    """
    x = np.asarray(x) % p
    return x @ hartley_matrix(p, zeta, x.shape[-1]) % p


def inverse_hntt(spectrum: ArrayLike, p: int = 3, zeta: Gaussian = (0, 1)) -> NDArray[np.int64]:
    """Return the inverse transform x = N⁻¹·H·X modulo p, along the last axis of `spectrum`.

    Args:
        spectrum: Integers. The length N of the last axis must be the order of `zeta`.
        p: The prime modulus, as for `hartley_matrix`.
        zeta: The generator ζ, as for `hartley_matrix`.
    """
    return hntt(spectrum, p, zeta) * pow(np.shape(spectrum)[-1], -1, p) % p


def special_hntt_2d(a: ArrayLike, p: int = 3, zeta: Gaussian = (0, 1)) -> NDArray[np.int64]:
    """Return T(A) = H·A·H modulo p, the separable 2-D transform that both watermark schemes use.

    Args:
        a: Integers. The last two axes form square blocks, whose side must be the order of `zeta`.
        p: The prime modulus, as for `hartley_matrix`.
        zeta: The generator ζ, as for `hartley_matrix`.
    """
    a = np.asarray(a) % p
    h = hartley_matrix(p, zeta, a.shape[-1])
    return (h @ a % p) @ h % p


def true_hntt_2d(a: ArrayLike, p: int = 3, zeta: Gaussian = (0, 1)) -> NDArray[np.int64]:
    """Return the true 2-D Hartley transform, which is not separable, over the last two axes of `a`.

    It is ½(B + B^(c) + B^(r) − B^(c,r)). Here B = T(A), and the other three are B with its column indices,
    its row indices or both negated.

    Args:
        a: Integers. The last two axes form square blocks, whose side must be the order of `zeta`.
        p: The prime modulus, as for `hartley_matrix`.
        zeta: The generator ζ, as for `hartley_matrix`.
    """
    b = special_hntt_2d(a, p, zeta)
    negated = -np.arange(b.shape[-1]) % b.shape[-1]
    b_c, b_r = b[..., :, negated], b[..., negated, :]
    b_cr = b_c[..., negated, :]
    return (b + b_c + b_r - b_cr) * pow(2, -1, p) % p
