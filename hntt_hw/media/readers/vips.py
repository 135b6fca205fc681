"""This module decodes with libvips, which keeps all 16 bits of a colour picture."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyvips
from numpy.typing import NDArray

from ...support.errors import InputError
from ..limits import MOST_PAGES, check_count, check_size
from ..page import Page
from .still import Still

logging.getLogger("pyvips").setLevel(logging.CRITICAL)
pyvips.cache_set_max(0)

_CHANNELS = {"b-w": (1, 2), "grey16": (1, 2), "srgb": (3, 4), "rgb": (3, 4), "rgb16": (3, 4), "cmyk": (4, 5)}


def load(
    reader: Still, kind: str, page: int | None = None, *, data: Any = None, **options: object
) -> pyvips.Image:
    """Read a page's header, and return the image without decoding it. If `data` is given, it replaces the file."""
    options |= {"access": "sequential", "fail_on": "error"}
    if kind in ("png", "jpeg", "tiff", "heif"):
        options["unlimited"] = True  # the project has its own limit
    if page is not None:
        options["page"] = page
    try:
        source = pyvips.Source.new_from_memory(reader.source.data if data is None else data)
        image = getattr(pyvips.Image, f"{kind}load_source")(source, **options)
    except pyvips.Error as error:
        raise reader.damaged(error.detail or error.message) from error
    check_size(reader.name, image.width * image.height)
    return image


def field(image: pyvips.Image, name: str) -> Any:
    """Return the value of one of the image's metadata fields, or None if it has no such field."""
    return image.get(name) if image.get_typeof(name) else None


def samples(reader: Still, image: pyvips.Image) -> NDArray:
    """Decode an image from `load`, and return its samples with the shape (height, width, channels)."""
    if image.format not in ("uchar", "ushort"):
        raise InputError(
            f"{reader.name} has {image.format} samples; convert it to unsigned integers of 16 bits or fewer"
        )
    try:
        return np.require(image.numpy().reshape(image.height, image.width, image.bands), requirements="W")
    except pyvips.Error as error:
        raise reader.damaged(error.detail or error.message) from error


def decode(reader: Still, image: pyvips.Image) -> Page:
    """Decode an image from `load` into a page, with the metadata that libvips reads alike from every format."""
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
    """Yield every frame of an animation. Each builds on those before it, so they are decoded in one pass."""
    first = load(reader, kind)
    width, height, count = first.width, first.height, first.get_n_pages()
    check_count(count, MOST_PAGES, "frames")
    check_size(reader.name, width * height * count)
    page = decode(reader, first)
    if count == 1:
        yield page
        return
    frames = pyvips.Region.new(load(reader, kind, n=-1))
    for index in range(count):
        try:
            samples = frames.fetch(0, index * height, width, height)
        except pyvips.Error as error:
            raise reader.damaged(error.detail or error.message) from error
        yield replace(page, pixels=np.frombuffer(samples, np.uint8).reshape(height, width, -1).copy())
