"""Predicts the result of a board's self-test, which marks pseudo-random blocks and sums them into a signature."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

#: Marks (n, 4, 4) blocks, given the 32 bits that go with each: its watermark, or its position.
BlockMarker = Callable[[NDArray[np.uint8], NDArray[np.uint32]], NDArray]


def signature(mark: BlockMarker, seed: bytes, count: int) -> bytes:
    """Return the 16-byte signature that a board must give after marking `count` pseudo-random blocks.

    Each input is the next 160 bits of the sequence b[n + 167] = b[n] + b[n + 6], which starts with the 20
    bytes of `seed` and seven ones. The marked blocks are the coefficients of a polynomial in x, and the
    signature is that polynomial modulo x¹²⁸ + x⁷ + x² + x + 1.
    """
    state = int.from_bytes(seed, "little") | 0x7F << 160
    total = 0
    low160, modulus = (1 << 160) - 1, 1 << 128 | 0x87
    for start in range(0, count, 1 << 15):
        words = bytearray()
        for _ in range(min(1 << 15, count - start)):
            words += (state & low160).to_bytes(20, "little")
            state = state >> 160 | ((state ^ state >> 6) & low160) << 7
        items = np.frombuffer(words, [("pixels", "u1", (4, 4)), ("side", "<u4")])
        marked = mark(items["pixels"], items["side"]).astype(np.uint8).tobytes()
        for at in range(0, len(marked), 16):
            total = total << 1 ^ int.from_bytes(marked[at : at + 16], "little")
            if total >> 128:
                total ^= modulus
    return total.to_bytes(16, "little")
