"""Defines `Frame`, the form that every picture takes inside the package, whatever file or array it came from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ..support.errors import InputError, require_choice
from .options import DEPTHS, Colour


@dataclass(frozen=True)
class Frame:
    """A picture as separate planes of samples.

    The planes may be views of one interleaved array. Marking them then changes that array.

    Attributes:
        planes: The colour planes, in the order of their names, such as R, G, B.
        depth: The bits per sample.
        colour: What the planes mean.
        alpha: The alpha plane, or None.
        subsampling: The base-2 logarithm of the chroma step across and down. It is (1, 0) for 4:2:2.
        alpha_is_band: Whether `alpha` is really an ordinary extra band, such as infrared.
    """

    planes: tuple[NDArray, ...]
    depth: int
    colour: Colour
    alpha: NDArray | None = None
    subsampling: tuple[int, int] = (0, 0)
    alpha_is_band: bool = False

    @classmethod
    def view(cls, image: NDArray, *, depth: int | None = None, cmyk: bool = False) -> "Frame":
        """Return a frame that views an array of shape (height, width) or (height, width, channels), without a copy."""
        if not isinstance(image, np.ndarray) or image.dtype.kind != "u" or image.dtype.itemsize > 2:
            raise InputError(
                f"an image must be an array of uint8 or uint16, not {getattr(image, 'dtype', type(image))}"
            )
        if image.ndim not in (2, 3) or image.size == 0:
            raise InputError(f"an image must have shape (height, width[, channels]), not {image.shape}")
        depth = 8 * image.dtype.itemsize if depth is None else depth
        require_choice(
            f"the depth of a {image.dtype} image", depth, DEPTHS[:1] if image.itemsize == 1 else DEPTHS[1:]
        )

        channels = list(np.moveaxis(np.atleast_3d(image), 2, 0))
        require_choice("the number of channels", len(channels), (4, 5) if cmyk else (1, 2, 3, 4))
        if cmyk:
            colour = Colour.CMYK
            count = 4
        elif len(channels) > 2:
            colour = Colour.RGB
            count = 3
        else:
            colour = Colour.GREY
            count = 1
        return cls(tuple(channels[:count]), depth, colour, channels[count] if len(channels) > count else None)

    @classmethod
    def of_planes(cls, planes: Sequence[NDArray], *, depth: int | None = None) -> "Frame":
        """View the planes Y, Cb and Cr, and alpha if there is a fourth. Their shapes give the subsampling."""
        if len(planes) not in (3, 4) or any(
            plane.ndim != 2 or plane.dtype != planes[0].dtype for plane in planes
        ):
            raise InputError(
                "a tuple or a list must be the three planes Y, Cb and Cr, which alpha may follow: "
                "arrays of two dimensions and one type"
            )
        luma, cb, cr = planes[:3]
        alpha = planes[3] if len(planes) == 4 else None
        if alpha is not None and alpha.shape != luma.shape:
            raise InputError(f"alpha must have Y's sides {luma.shape}, not {alpha.shape}")
        depth = cls.view(luma, depth=depth).depth
        height, width = luma.shape
        for across, down in product(range(3), repeat=2):
            if cb.shape == cr.shape == (-(-height >> down), -(-width >> across)):
                return cls((luma, cb, cr), depth, Colour.YCBCR, alpha, (across, down))
        raise InputError(
            f"Cb and Cr must have all, a half or a quarter of Y's sides {luma.shape}, not {cb.shape} and {cr.shape}"
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The height and width in pixels."""
        return self.planes[0].shape

    @property
    def white(self) -> int:
        """The largest sample value, which the specification calls M."""
        return (1 << self.depth) - 1

    def describe(self) -> str:
        """Return the frame's size, depth and planes in words.

        Two frames with the same description can be compared sample by sample.
        """
        chroma = (
            f" (chroma {self.planes[1].shape[1]}×{self.planes[1].shape[0]})" if any(self.subsampling) else ""
        )
        return f"{self.shape[1]}×{self.shape[0]} {self.depth}-bit {self.colour.name.lower()}{chroma}"

    def check_range(self) -> None:
        """Raise `InputError` if a sample is too large for the frame's depth."""
        if self.depth % 8 and (top := max(int(plane.max()) for plane in self.planes)) > self.white:
            raise InputError(
                f"a sample of {top} does not fit in {self.depth} bits; "
                "give the depth that the samples really have"
            )

    def as_grey(self) -> "Frame":
        """Return an RGB frame's green plane as a grey frame. This recovers a grey picture that was saved as RGB."""
        return replace(self, planes=self.planes[1:2], colour=Colour.GREY)

    def coloured(self) -> NDArray[np.bool_]:
        """Return a flag for each pixel of an RGB frame that is not grey."""
        red, green, blue = self.planes
        return (red != green) | (green != blue)

    def merge(self, masks: list[NDArray[np.bool_]]) -> NDArray[np.bool_]:
        """Combine a block mask for each plane into one mask on the blocks of plane 0.

        The first mask is overwritten with the result.
        """
        total = masks[0]
        across, down = self.subsampling
        for mask in filter(np.any, masks[1:]):
            if across or down:
                mask = mask.repeat(1 << down, axis=0).repeat(1 << across, axis=1)
            total |= mask[: total.shape[0], : total.shape[1]]
        return total
