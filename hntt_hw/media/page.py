"""A page is one picture of an image file, together with the metadata that travels with it."""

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
    """Holds one picture of an image file and its metadata.

    Attributes:
        pixels: The samples, with the shape (height, width, channels).
        cmyk: Whether the first four channels are inks.
        extras: What each channel after the colours is, `BAND` or `ALPHA`. It is empty unless one is a `BAND`,
            which is a channel that is neither a colour nor transparency.
        icc: The ICC colour profile.
        exif: The EXIF data, starting with its TIFF header.
        xmp: The XMP packet.
        iptc: The IPTC data, as IIM records.
        dpi: The horizontal and vertical resolution.
        png_chunks: The type and the data of each PNG chunk that is carried over.
        tiff_tags: The type and the value of each tag that only TIFF can hold.
        big_endian: The byte order in which to write a TIFF.
        dng: If the samples are a sensor's, all the metadata that the page has.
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
        """The smallest depth of the mark that holds both the bits that a DNG declares and its largest sample."""
        assert self.dng is not None
        bits = max(self.dng.bits, int(self.pixels.max()).bit_length())
        return next(depth for depth in DEPTHS if depth >= bits)

    @property
    def frames(self) -> list[Frame]:
        """The frames to mark, as views of `pixels`.

        The first is the picture with its alpha, or with its first band. Each further band is a grey frame.
        """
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
        """The page's main frame, which is the first of `frames`."""
        return self.frames[0]


def straighten(pixels: NDArray, alpha: int) -> None:
    """Undo premultiplied alpha in place, by dividing the channels before the channel `alpha` by that channel."""
    white, opacity = np.iinfo(pixels.dtype).max, np.maximum(pixels[..., alpha, None], 1)
    pixels[..., :alpha] = np.minimum(pixels[..., :alpha] / opacity * white, white).round()
