"""One picture of an image file, with the metadata that travels with it."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..model.frame import Frame
from ..model.options import DEPTHS, Colour

if TYPE_CHECKING:
    from .dng.metadata import DngMetadata

#: What a channel after the colours is, by TIFF's codes.
BAND, ALPHA = 0, 2


@dataclass
class Page:
    """`pixels` has shape (height, width, channels). `exif` starts with its TIFF header.

    `extras` says what the last channels are, if one of them is a `BAND`. `iptc` is IIM records.
    `tiff_tags` has the type and value of each tag that only TIFF holds. `dng` is there if the samples are a
    sensor's, and has all the metadata that such a page has.
    """

    pixels: NDArray
    cmyk: bool = False
    extras: tuple[int, ...] = ()
    icc: bytes | None = None
    exif: bytes | None = None
    xmp: bytes | None = None
    iptc: bytes | None = None
    dpi: tuple[float, float] | None = None
    png_chunks: list[tuple[bytes, bytes]] = field(default_factory=list)
    tiff_tags: dict[int, tuple[int, Any]] = field(default_factory=dict)
    big_endian: bool = False
    dng: "DngMetadata | None" = None

    @property
    def dng_depth(self) -> int:
        """The least depth of the mark that holds the bits that a DNG declares, and every one of its samples."""
        assert self.dng is not None
        bits = max(self.dng.bits, int(self.pixels.max()).bit_length())
        return next(depth for depth in DEPTHS if depth >= bits)

    @property
    def frames(self) -> list[Frame]:
        """Views of `pixels`: the picture with its alpha or its first band, then each further band as grey."""
        if not self.extras:
            return [Frame.view(self.pixels, cmyk=self.cmyk)]
        colours = self.pixels.shape[2] - len(self.extras)
        bands = [self.pixels[..., channel] for channel in range(colours, self.pixels.shape[2])]
        picture = Frame.view(self.pixels[..., :colours], cmyk=self.cmyk)
        has_alpha = ALPHA in self.extras
        first = bands.pop(self.extras.index(ALPHA) if has_alpha else 0)
        return [
            replace(picture, alpha=first, alpha_is_band=not has_alpha),
            *(Frame((band,), picture.depth, Colour.GREY) for band in bands),
        ]

    @property
    def frame(self) -> Frame:
        """The picture's planes."""
        return self.frames[0]


def straighten(pixels: NDArray, alpha: int) -> None:
    """Divide the channels before `alpha`, which are premultiplied, by that one."""
    white, opacity = np.iinfo(pixels.dtype).max, np.maximum(pixels[..., alpha, None], 1)
    pixels[..., :alpha] = np.minimum(pixels[..., :alpha] / opacity * white, white).round()
