"""Decoding and encoding with libvips, which keeps all 16 bits of colour."""

import logging
import os
from pathlib import Path

import numpy as np
import pyvips
from numpy.typing import NDArray

from ..errors import InputError
from .page import Page

logging.getLogger("pyvips").setLevel(logging.CRITICAL)
pyvips.cache_set_max(0)

Error = pyvips.Error
_CHANNELS = {"b-w": (1, 2), "grey16": (1, 2), "srgb": (3, 4), "rgb": (3, 4), "rgb16": (3, 4), "cmyk": (4, 5)}


def open_page(path: Path, kind: str, page: int = 0) -> pyvips.Image:
    """Read a page's header. Going through a source keeps brackets in a file name from being options."""
    options: dict[str, object] = {"access": "sequential", "fail_on": "error"}
    if kind in ("png", "jpeg", "tiff", "heif"):
        options["unlimited"] = True  # the project has its own limit
    if page:
        options["page"] = page
    source = pyvips.Source.new_from_file(os.fsencode(path))
    return getattr(pyvips.Image, f"{kind}load_source")(source, **options)


def field(image: pyvips.Image, name: str) -> object:
    """A metadata field, or None."""
    return image.get(name) if image.get_typeof(name) else None


def decode(image: pyvips.Image, path: Path) -> Page:
    """The page that `open_page` found."""
    if image.format not in ("uchar", "ushort"):
        raise InputError(
            f"{path} has {image.format} samples; convert it to unsigned integers of 16 bits or fewer"
        )
    if image.bands not in _CHANNELS.get(image.interpretation, ()):
        raise InputError(
            f"{path} has {image.bands} {image.interpretation} channels; convert it to grey, RGB or CMYK"
        )
    pixels = image.numpy().reshape(image.height, image.width, image.bands)
    icc, exif = field(image, "icc-profile-data"), field(image, "exif-data")
    return Page(
        np.require(pixels, requirements="W"),
        cmyk=image.interpretation == "cmyk",
        icc=icc if isinstance(icc, bytes) else None,
        exif=exif.removeprefix(b"Exif\0\0") if isinstance(exif, bytes) else None,
        dpi=(image.xres * 25.4, image.yres * 25.4) if field(image, "resolution-unit") else None,
    )


def encode_png(pixels: NDArray) -> bytes:
    """A PNG file of these grey or RGB pixels, with or without alpha."""
    height, width, channels = pixels.shape
    deep = pixels.itemsize == 2
    image = pyvips.Image.new_from_memory(
        np.ascontiguousarray(pixels).data, width, height, channels, "ushort" if deep else "uchar"
    )
    meaning = ("rgb16" if deep else "srgb") if channels > 2 else ("grey16" if deep else "b-w")
    return image.copy(interpretation=meaning).pngsave_buffer(
        bitdepth=8 * pixels.itemsize, filter="all", keep="none"
    )
