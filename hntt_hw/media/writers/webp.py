"""This module writes lossless WebP."""

from typing import BinaryIO

from PIL import Image

from ..exif import with_resolution
from ..page import Page


def write(file: BinaryIO, pages: list[Page]) -> None:
    """Write one page, keeping even the colour of its fully transparent pixels."""
    (page,) = pages
    image = Image.fromarray(page.pixels[..., 0] if page.pixels.shape[2] == 1 else page.pixels)
    metadata = {"exif": with_resolution(page), "icc_profile": page.icc, "xmp": page.xmp or b""}
    image.save(file, "WEBP", lossless=True, exact=True, **metadata)
