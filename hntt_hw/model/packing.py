"""Samples of 10, 12 or 14 bits that are stored in 16. docs/format.md specifies the ways."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..support.errors import InputError
from .blocks import any_in_block, grid
from .frame import Frame

NARROW_DEPTHS = (10, 12, 14)
#: What the spare low bits hold, under samples that are in the high bits.
_FILLS = ("zeros", "repeat", "round", "floor")
_WHITE = 0xFFFF
_PROBED_SIDE = 64


class OtherEnd(InputError):
    """The frames of one file do not all have their samples at the same end of the 16 bits."""


@functools.cache
def _widened(depth: int, fill: str) -> NDArray[np.uint16]:
    values, spare, white = np.arange(1 << depth), 16 - depth, (1 << depth) - 1
    stored = {
        "zeros": values << spare,
        "repeat": values << spare | values >> depth - spare,
        "round": (values * _WHITE + white // 2) // white,
        "floor": values * _WHITE // white,
    }
    return stored[fill].astype(np.uint16)


@dataclass(frozen=True)
class Packing:
    """`depth` bits, at the low end if `fill` is None. With a depth of 16 it changes nothing."""

    depth: int
    fill: str | None = None

    def _narrow(self, stored: NDArray) -> NDArray:
        return stored >> 16 - self.depth if self.fill else stored & (1 << self.depth) - 1

    def widen(self, samples: NDArray) -> NDArray:
        """Samples as they are stored."""
        return _widened(self.depth, self.fill).take(samples) if self.fill else samples

    def misfits(self, stored: NDArray) -> NDArray[np.bool_]:
        """Where the spare bits are not as this packing leaves them."""
        if self.fill == "repeat":  # the table would take several times as long
            return stored & _WHITE >> self.depth != stored >> self.depth
        return self.widen(self._narrow(stored)) != stored

    def fits(self, stored: NDArray) -> bool:
        """Return whether no sample is a misfit. For the usual packings, this is far quicker than `misfits`."""
        if self.fill is None:
            return int(stored.max()) < 1 << self.depth
        if self.fill == "zeros":
            return not np.bitwise_or.reduce(stored, axis=None) & _WHITE >> self.depth
        return not self.misfits(stored).any()

    def unpack(self, frame: Frame) -> Frame:
        """A copy at the true depth. Alpha keeps all its bits, and only swaps its two codes for opaque."""
        if self.depth == frame.depth:
            return frame
        alpha = None if frame.alpha is None else self._swap_opaque(frame.alpha)
        return replace(frame, planes=tuple(map(self._narrow, frame.planes)), depth=self.depth, alpha=alpha)

    def _swap_opaque(self, alpha: NDArray) -> NDArray:
        white = np.uint16((1 << self.depth) - 1)
        return np.where((alpha == white) | (alpha == _WHITE), alpha ^ (white ^ _WHITE), alpha)

    def repack(self, unpacked: Frame, frame: Frame) -> None:
        """Write back into `frame` the copy that `unpack` made of it, or a changed one."""
        if unpacked is not frame:
            for samples, stored in zip(unpacked.planes, frame.planes, strict=True):
                stored[...] = self.widen(samples)
            if frame.alpha is not None and unpacked.alpha is not None:
                frame.alpha[...] = (
                    unpacked.alpha if self.depth == frame.depth else self._swap_opaque(unpacked.alpha)
                )

    def misfit_blocks(self, frame: Frame) -> NDArray[np.bool_]:
        """The blocks whose spare bits have been changed, which `unpack` would hide."""
        if all(map(self.fits, frame.planes)):
            return np.zeros(grid(frame.shape), bool)
        return frame.merge([any_in_block(self.misfits(plane)) for plane in frame.planes])

    def refitted(self, frame: Frame) -> "Packing":
        """The same end and depth, with the fill that suits `frame` best."""
        if not self.fill or all(map(self.fits, frame.planes)):
            return self
        packings = [Packing(self.depth, fill) for fill in _FILLS]
        return min(packings, key=lambda p: sum(np.count_nonzero(p.misfits(plane)) for plane in frame.planes))


def plausible(frame: Frame) -> Iterator[Packing]:
    """The narrow packings that most of a 16-bit frame fits, narrowest first."""
    height, width = frame.shape
    probe = frame.planes[0][:: height // _PROBED_SIDE | 1, :: width // _PROBED_SIDE | 1]
    for depth in NARROW_DEPTHS:
        for fills in (None,), _FILLS:
            if any(Packing(depth, fill).misfits(probe).mean() < 0.5 for fill in fills):
                yield Packing(depth, fills[0]).refitted(frame)


def exact(frame: Frame, depth: int, before: Packing | None = None) -> Packing:
    """How `frame` holds samples of `depth` bits: in the low bits if they fit, or at the same end as `before`."""
    if depth == frame.depth:
        return Packing(depth)
    if frame.depth != 16 or depth not in NARROW_DEPTHS:
        raise InputError(
            f"--depth {depth} does not suit {frame.depth}-bit samples; it is for 10, 12 or 14 bits in 16"
        )
    for fill in (None, *_FILLS) if before is None else _FILLS if before.fill else (None,):
        if all(map(Packing(depth, fill).fits, frame.planes)):
            return Packing(depth, fill)
    if before and any(all(map(Packing(depth, fill).fits, frame.planes)) for fill in (None, *_FILLS)):
        raise OtherEnd(
            "a frame has its samples at the other end of their 16 bits than the first frame was taken to have, which "
            "can happen if the first is black; leave that frame out, or mark all 16 bits"
        )
    raise InputError(
        f"the samples need more than {depth} bits, at the low end and at the high; correct or leave out --depth"
    )
