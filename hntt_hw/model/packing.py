"""Packs and unpacks samples of 10, 12 or 14 bits that are stored in 16-bit words, as docs/format.md specifies."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..support.errors import InputError
from .blocks import any_in_block, grid
from .frame import Frame

NARROW_DEPTHS = (10, 12, 14)
#: The ways to fill the padding bits below a sample that lies in the high bits: with zeros, with a repeat of
#: its top bits, or by scaling it to 16 bits and rounding to the nearest value or down.
_FILLS = ("zeros", "repeat", "round", "floor")
_WHITE = 0xFFFF
_PROBED_SIDE = 64


class OtherEnd(InputError):
    """The frames of one file do not all have their samples at the same end of the 16 bits."""


@functools.cache
def _widened(depth: int, fill: str) -> NDArray[np.uint16]:
    values = np.arange(1 << depth)
    spare = 16 - depth
    white = (1 << depth) - 1
    stored = {
        "zeros": values << spare,
        "repeat": values << spare | values >> depth - spare,
        "round": (values * _WHITE + white // 2) // white,
        "floor": values * _WHITE // white,
    }
    return stored[fill].astype(np.uint16)


@dataclass(frozen=True)
class Packing:
    """A way to store samples in 16-bit words. If `depth` is the frame's own depth, nothing is changed.

    Attributes:
        depth: The bits per sample.
        fill: None if the samples lie in the low bits. Otherwise they lie in the high bits, and this names the
            way in which the padding bits below them are filled.
    """

    depth: int
    fill: str | None = None

    def _narrow(self, stored: NDArray) -> NDArray:
        return stored >> 16 - self.depth if self.fill else stored & (1 << self.depth) - 1

    def widen(self, samples: NDArray) -> NDArray:
        """Return the samples as the words in which they are stored."""
        return _widened(self.depth, self.fill).take(samples) if self.fill else samples

    def misfits(self, stored: NDArray) -> NDArray[np.bool_]:
        """Flag each word whose padding bits are not as this packing would write them."""
        if self.fill == "repeat":  # the table would take several times as long
            return stored & _WHITE >> self.depth != stored >> self.depth
        return self.widen(self._narrow(stored)) != stored

    def fits(self, stored: NDArray) -> bool:
        """Return whether all words have the right padding bits. This is usually far quicker than `misfits`."""
        if self.fill is None:
            return int(stored.max()) < 1 << self.depth
        if self.fill == "zeros":
            return not np.bitwise_or.reduce(stored, axis=None) & _WHITE >> self.depth
        return not self.misfits(stored).any()

    def unpack(self, frame: Frame) -> Frame:
        """Return a copy of the frame at its true depth, or the frame itself if it is at that depth already.

        Alpha keeps all 16 bits. Only its two values for opaque, 65535 and the true depth's white, are
        swapped.
        """
        if self.depth == frame.depth:
            return frame
        alpha = None if frame.alpha is None else self._swap_opaque(frame.alpha)
        return replace(frame, planes=tuple(map(self._narrow, frame.planes)), depth=self.depth, alpha=alpha)

    def _swap_opaque(self, alpha: NDArray) -> NDArray:
        white = np.uint16((1 << self.depth) - 1)
        return np.where((alpha == white) | (alpha == _WHITE), alpha ^ (white ^ _WHITE), alpha)

    def repack(self, unpacked: Frame, frame: Frame) -> None:
        """Write the samples of `unpacked`, which `unpack` made and which may have been changed, back into `frame`."""
        if unpacked is not frame:
            for samples, stored in zip(unpacked.planes, frame.planes, strict=True):
                stored[...] = self.widen(samples)
            if frame.alpha is not None and unpacked.alpha is not None:
                frame.alpha[...] = (
                    unpacked.alpha if self.depth == frame.depth else self._swap_opaque(unpacked.alpha)
                )

    def misfit_blocks(self, frame: Frame) -> NDArray[np.bool_]:
        """Flag the blocks whose padding bits have been changed. `unpack` would hide such a change."""
        if all(map(self.fits, frame.planes)):
            return np.zeros(grid(frame.shape), bool)
        return frame.merge([any_in_block(self.misfits(plane)) for plane in frame.planes])

    def refitted(self, frame: Frame) -> "Packing":
        """Return the packing with the same depth and end of the word, and the fill that suits `frame` best."""
        if not self.fill or all(map(self.fits, frame.planes)):
            return self
        packings = [Packing(self.depth, fill) for fill in _FILLS]
        return min(packings, key=lambda p: sum(np.count_nonzero(p.misfits(plane)) for plane in frame.planes))


def plausible(frame: Frame) -> Iterator[Packing]:
    """Yield each packing of fewer than 16 bits that most of a 16-bit frame fits, the narrowest first."""
    height, width = frame.shape
    probe = frame.planes[0][:: height // _PROBED_SIDE | 1, :: width // _PROBED_SIDE | 1]
    for depth in NARROW_DEPTHS:
        for fills in (None,), _FILLS:
            if any(Packing(depth, fill).misfits(probe).mean() < 0.5 for fill in fills):
                yield Packing(depth, fills[0]).refitted(frame)


def exact(frame: Frame, depth: int, before: Packing | None = None) -> Packing:
    """Return a packing of `depth` bits that every sample of `frame` fits, or raise `InputError`.

    The low bits are preferred. If an earlier frame had the packing `before`, this frame must use the same
    end.
    """
    if depth == frame.depth:
        return Packing(depth)
    if frame.depth != 16 or depth not in NARROW_DEPTHS:
        raise InputError(
            f"--depth {depth} does not suit {frame.depth}-bit samples; it is for 10, 12 or 14 bits in 16"
        )
    fills: tuple[str | None, ...]
    if before is None:
        fills = (None, *_FILLS)
    elif before.fill:
        fills = _FILLS
    else:
        fills = (None,)
    for fill in fills:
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
