"""Computes the keyed hash SipHash-2-4, one 64-bit word at a time.

A word is either an integer, or an array of uint64 with which many messages are hashed at once.
"""

import struct
from collections.abc import Iterable
from typing import Any

_MASK = (1 << 64) - 1


def initial_state(key: bytes) -> list[Any]:
    """Return the four words of state, v0 to v3, for a 16-byte key."""
    constants = struct.unpack(">4Q", b"somepseudorandomlygeneratedbytes")
    return [constant ^ half for constant, half in zip(constants, 2 * struct.unpack("<2Q", key), strict=True)]


def _rotate(v: Any, bits: int) -> Any:
    return (v << bits | v >> 64 - bits) & _MASK


def _rounds(state: list[Any], count: int) -> list[Any]:
    v0, v1, v2, v3 = state
    for _ in range(count):
        v0, v2 = (v0 + v1) & _MASK, (v2 + v3) & _MASK
        v1 = _rotate(v1, 13) ^ v0
        v3 = _rotate(v3, 16) ^ v2
        v0 = _rotate(v0, 32)
        v2, v0 = (v2 + v1) & _MASK, (v0 + v3) & _MASK
        v1 = _rotate(v1, 17) ^ v2
        v3 = _rotate(v3, 21) ^ v0
        v2 = _rotate(v2, 32)
    return [v0, v1, v2, v3]


def absorb(state: list[Any], words: Iterable[Any]) -> list[Any]:
    """Return the state after hashing the given words of a message."""
    for word in words:
        v0, v1, v2, v3 = _rounds([*state[:3], state[3] ^ word], 2)
        state = [v0 ^ word, v1, v2, v3]
    return state


def finish(state: list[Any]) -> Any:
    """Return the hash. The caller must first absorb SipHash's padding word, which holds the message's length."""
    v0, v1, v2, v3 = _rounds([state[0], state[1], state[2] ^ 0xFF, state[3]], 4)
    return v0 ^ v1 ^ v2 ^ v3
