"""One picture of an image file, with the metadata that travels with it."""

from dataclasses import dataclass, field, replace
from typing import Any

from numpy.typing import NDArray

from ..errors import InputError
from ..model.frame import Frame
from ..options import Colour

#: For all pages of a file together.
MAX_PIXELS = 500_000_000

#: What a channel after the colours is, by TIFF's codes.
BAND, ALPHA = 0, 2


@dataclass
class Page:
    """`pixels` has shape (height, width, channels). `exif` starts with its TIFF header.

    `extras` says what the last channels are, if one of them is a `BAND`. `iptc` is IIM records.
    `tiff_tags` has the type and value of each tag that only TIFF holds.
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


def check_size(name: str, pixels: int) -> None:
    """Refuse an image whose header promises more than the limit."""
    if pixels > MAX_PIXELS:
        raise InputError(
            f"{name} has {pixels / 1e6:.0f} megapixels, and the limit is {MAX_PIXELS // 10**6}; cut it into tiles"
        )
