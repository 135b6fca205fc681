"""SipHash-2-4 of many messages at once, a 64-bit word at a time."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.uint64]


def initial_state(key: bytes) -> Words:
    """v0 to v3 for a 16-byte key, shape (4, 1)."""
    constants = np.array(
        [0x736F6D6570736575, 0x646F72616E646F6D, 0x6C7967656E657261, 0x7465646279746573], np.uint64
    )
    return (constants ^ np.tile(np.frombuffer(key, "<u8"), 2)).reshape(4, 1)


def _rounds(state: Words, count: int) -> None:
    v0, v1, v2, v3 = state
    spare = np.empty_like(v0)

    def rotate(v: Words, bits: int) -> None:
        np.right_shift(v, 64 - bits, out=spare)
        v <<= bits
        v |= spare

    for _ in range(count):
        for a, b, bits in ((v0, v1, 13), (v2, v3, 16), (v2, v1, 17), (v0, v3, 21)):
            a += b
            rotate(b, bits)
            b ^= a
            if b is v1:
                rotate(a, 32)


def absorb(state: Words, words: Iterable[Words]) -> Words:
    """Take `words` into `state`, of shape (4, messages), in place."""
    for word in words:
        state[3] ^= word
        _rounds(state, 2)
        state[0] ^= word
    return state


def finish(state: Words) -> Words:
    """The tags, once the last word, which holds the length, has been absorbed."""
    state[2] ^= 0xFF
    _rounds(state, 4)
    return state[0] ^ state[1] ^ state[2] ^ state[3]
