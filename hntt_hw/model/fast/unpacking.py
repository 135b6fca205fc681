"""Turns packed or interleaved video into planes of samples, through the compiled kernel."""

import ctypes
import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import kernel

#: The sizes in unpack.c: the bytes and the samples in a vector, and the most bytes that one sample is spread over.
_BYTES, _LANES, _PARTS = 16, 8, 3


class BitField(NamedTuple):
    """Some bits of a packed sample that lie together in one byte.

    Attributes:
        byte: The place of that byte in its group of bytes.
        low_bit: The lowest of the bits in that byte.
        bits: The number of bits.
        sample_bit: The bit of the sample that the lowest of them is.
    """

    byte: int
    low_bit: int
    bits: int
    sample_bit: int


#: The fields of each sample that one plane has in a group of bytes.
GroupFields = tuple[tuple[BitField, ...], ...]


class _Recipe(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_uint16 * _LANES * _PARTS) for name in ("byte", "up", "down", "mask")),
        ("window_bytes", ctypes.c_int64),
        ("window_samples", ctypes.c_int64),
    )


@functools.cache
def _recipe(samples: GroupFields, group_bytes: int) -> _Recipe:
    """Describe a window of as many groups as fit into the kernel's vectors."""
    groups = min(_BYTES // group_bytes, _LANES // len(samples))
    recipe = _Recipe(window_bytes=groups * group_bytes, window_samples=groups * len(samples))
    for lane in range(recipe.window_samples):
        group, sample = divmod(lane, len(samples))
        for part, field in enumerate(samples[sample]):
            recipe.byte[part][lane] = group * group_bytes + field.byte
            recipe.up[part][lane] = 16 - field.low_bit - field.bits
            recipe.down[part][lane] = 16 - field.sample_bit - field.bits
            recipe.mask[part][lane] = (1 << field.bits) - 1 << field.sample_bit
    return recipe


def bytes_for(samples: GroupFields, group_bytes: int, width: int) -> int:
    """Return how many bytes of a line it takes to hold every bit of its first `width` samples."""
    full_groups, last = divmod(width - 1, len(samples))
    last_byte = max(field.byte for fields in samples[: last + 1] for field in fields)
    return full_groups * group_bytes + last_byte + 1


def unpack_bits(lines: NDArray[np.uint8], samples: GroupFields, group_bytes: int, width: int) -> NDArray:
    """Return one plane of samples of up to 15 bits, from lines that repeat a group of `group_bytes` bytes."""
    height, line_bytes = lines.shape
    assert lines.dtype == np.uint8 and lines.strides[1] == 1
    assert bytes_for(samples, group_bytes, width) <= line_bytes
    plane = np.empty((height, width), np.uint16)
    recipe = ctypes.byref(_recipe(samples, group_bytes))
    unpack = kernel.library().hntt_unpack_bits
    level = kernel.level()

    def unpack_share(share: int, shares: int) -> None:
        rows = slice(height * share // shares, height * (share + 1) // shares)
        source, target = lines[rows], plane[rows]
        unpack(
            recipe,
            source.ctypes.data,
            lines.strides[0],
            line_bytes,
            target.ctypes.data,
            width,
            len(target),
            level,
        )

    kernel.on_all_cores(unpack_share, plane.size)
    return plane


def unpack_422(groups: NDArray[np.uint8]) -> tuple[NDArray, NDArray, NDArray]:
    """Return the Y, Cb and Cr planes of 8-bit video whose lines are `groups` of Cb, Y, Cr and Y."""
    height, across, size = groups.shape
    assert size == 4 and groups.dtype == np.uint8 and groups.flags.c_contiguous
    luma, cb, cr = (np.empty((height, width), np.uint8) for width in (2 * across, across, across))
    kernel.library().hntt_unpack_422(*(array.ctypes.data for array in (luma, cb, cr, groups)), cb.size)
    return luma, cb, cr
