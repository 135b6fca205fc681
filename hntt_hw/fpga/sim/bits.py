"""Arrays of small numbers as the bytes of wide little-endian buses."""

import numpy as np
from numpy.typing import NDArray


def pack(values: NDArray, bits: int) -> NDArray[np.uint8]:
    """One row of bytes for each row of `values`, whose first element is in the low `bits`."""
    values = values.reshape(len(values), -1)
    if bits == 8:
        return values.astype(np.uint8, copy=False)
    raw = np.ascontiguousarray(values, "u1" if bits < 8 else "<u2" if bits <= 16 else "<u4")
    spread = np.unpackbits(raw[..., None].view(np.uint8), axis=2, count=bits, bitorder="little")
    return np.packbits(spread.reshape(len(values), -1), axis=1, bitorder="little")


def unpack(rows: NDArray[np.uint8], bits: int, count: int) -> NDArray:
    """The inverse of `pack`, for `count` values in a row."""
    if bits == 8:
        return rows[:, :count]
    spread = np.unpackbits(rows, axis=1, count=bits * count, bitorder="little").reshape(
        len(rows), count, bits
    )
    raw = np.packbits(spread, axis=2, bitorder="little")
    return (raw if bits < 8 else raw.view("<u2" if bits <= 16 else "<u4"))[..., 0]
