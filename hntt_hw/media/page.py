"""One picture of an image file, with the metadata that travels with it."""

from dataclasses import dataclass, field
from pathlib import Path

from numpy.typing import NDArray

from ..errors import InputError
from ..model.frame import Frame

#: For all pages of a file together, or one frame of a video.
MAX_PIXELS = 500_000_000


@dataclass
class Page:
    """`pixels` has shape (height, width, channels). `exif` starts with its TIFF header."""

    pixels: NDArray
    cmyk: bool = False
    icc: bytes | None = None
    exif: bytes | None = None
    dpi: tuple[float, float] | None = None
    png_chunks: list[tuple[bytes, bytes]] = field(default_factory=list)

    @property
    def frame(self) -> Frame:
        """The planes, as views of `pixels`."""
        return Frame.view(self.pixels, cmyk=self.cmyk)


def check_size(path: Path, pixels: int) -> None:
    """Refuse a file whose header promises more than the limit."""
    if pixels > MAX_PIXELS:
        raise InputError(
            f"{path} has {pixels / 1e6:.0f} megapixels, and the limit is {MAX_PIXELS // 10**6}; cut it into tiles"
        )
