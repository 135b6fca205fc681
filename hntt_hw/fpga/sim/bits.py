"""These functions convert between arrays of small numbers and the bytes of wide little-endian buses."""

import numpy as np
from numpy.typing import NDArray


def _dtype(bits: int) -> str:
    """Return the smallest little-endian unsigned type that holds `bits` bits."""
    if bits <= 8:
        return "u1"
    return "<u2" if bits <= 16 else "<u4"


def pack(values: NDArray, bits: int) -> NDArray[np.uint8]:
    """Return a row of bytes for each row of `values`, with `bits` bits a value and the first in the low bits."""
    values = values.reshape(len(values), -1)
    if bits == 8:
        return values.astype(np.uint8, copy=False)
    raw = np.ascontiguousarray(values, _dtype(bits))
    spread = np.unpackbits(raw[..., None].view(np.uint8), axis=2, count=bits, bitorder="little")
    return np.packbits(spread.reshape(len(values), -1), axis=1, bitorder="little")


def unpack(rows: NDArray[np.uint8], bits: int, count: int) -> NDArray:
    """Undo `pack`, and return `count` values for each row of bytes."""
    if bits == 8:
        return rows[:, :count]
    spread = np.unpackbits(rows, axis=1, count=bits * count, bitorder="little").reshape(
        len(rows), count, bits
    )
    raw = np.packbits(spread, axis=2, bitorder="little")
    return raw.view(_dtype(bits))[..., 0]
