"""Decoding with libvips, which keeps all 16 bits of colour."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyvips
from numpy.typing import NDArray

from ...errors import InputError
from ..page import Page, check_size
from .still import Still

logging.getLogger("pyvips").setLevel(logging.CRITICAL)
pyvips.cache_set_max(0)

_CHANNELS = {"b-w": (1, 2), "grey16": (1, 2), "srgb": (3, 4), "rgb": (3, 4), "rgb16": (3, 4), "cmyk": (4, 5)}


def load(reader: Still, kind: str, page: int | None = None) -> pyvips.Image:
    """Read a page's header."""
    options: dict[str, object] = {"access": "sequential", "fail_on": "error"}
    if kind in ("png", "jpeg", "tiff", "heif"):
        options["unlimited"] = True  # the project has its own limit
    if page is not None:
        options["page"] = page
    try:
        source = pyvips.Source.new_from_memory(reader.source.data)
        image = getattr(pyvips.Image, f"{kind}load_source")(source, **options)
    except pyvips.Error as error:
        raise reader.damaged(error.detail or error.message) from error
    check_size(reader.name, image.width * image.height)
    return image


def field(image: pyvips.Image, name: str) -> Any:
    """A metadata field, or None."""
    return image.get(name) if image.get_typeof(name) else None


def samples(reader: Still, image: pyvips.Image) -> NDArray:
    """The samples of a page that `load` found, of shape (height, width, channels)."""
    if image.format not in ("uchar", "ushort"):
        raise InputError(
            f"{reader.name} has {image.format} samples; convert it to unsigned integers of 16 bits or fewer"
        )
    try:
        return np.require(image.numpy().reshape(image.height, image.width, image.bands), requirements="W")
    except pyvips.Error as error:
        raise reader.damaged(error.detail or error.message) from error


def decode(reader: Still, image: pyvips.Image) -> Page:
    """A page that `load` found, with the metadata that libvips reads alike from every format."""
    if image.bands not in _CHANNELS.get(image.interpretation, ()):
        raise InputError(
            f"{reader.name} has {image.bands} {image.interpretation} channels; convert it to grey, RGB or CMYK"
        )
    return Page(
        samples(reader, image),
        cmyk=image.interpretation == "cmyk",
        icc=field(image, "icc-profile-data"),
        exif=(field(image, "exif-data") or b"").removeprefix(b"Exif\0\0") or None,
        xmp=field(image, "xmp-data"),
        dpi=(image.xres * 25.4, image.yres * 25.4) if field(image, "resolution-unit") else None,
    )


def decode_all(reader: Still, kind: str) -> Iterator[Page]:
    """Every page, of a format whose pages have one size."""
    first = load(reader, kind)
    check_size(reader.name, first.width * first.height * first.get_n_pages())
    for index in range(first.get_n_pages()):
        yield decode(reader, load(reader, kind, index) if index else first)
