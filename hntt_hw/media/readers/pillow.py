"""This module decodes with Pillow, for the formats that the libvips wheel lacks."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
from PIL import Image, ImageFile

from ...support.errors import InputError
from ..limits import check_size
from ..page import Page
from .still import Still


@contextlib.contextmanager
def opened(reader: Still, kind: str, file: BinaryIO | None = None) -> Iterator[ImageFile.ImageFile]:
    """Open the file with Pillow and read its header, under this project's size limit in place of Pillow's."""
    limit = Image.MAX_IMAGE_PIXELS
    Image.MAX_IMAGE_PIXELS = None
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(file or reader.source.file, formats=[kind]) as image,
        ):
            check_size(reader.name, image.width * image.height)
            yield image
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def decode(reader: Still, kind: str, file: BinaryIO | None = None) -> Page:
    """Return the first page of a file in Pillow's format `kind`. If `file` is given, it is read instead."""
    with opened(reader, kind, file) as image:
        if image.mode == "F":
            raise InputError(
                f"{reader.name} has floating-point samples; convert it to integers of 16 bits or fewer"
            )
        if image.mode.startswith("I"):
            pixels = np.array(image).astype(np.uint16)
        else:
            if image.has_transparency_data:
                plain = "RGBA"
            elif image.mode == "1":
                plain = "L"
            else:
                plain = "RGB"
            pixels = np.array(image if image.mode in ("L", "LA", "CMYK") else image.convert(plain))
        dpi = image.info.get("dpi")
        return Page(
            np.atleast_3d(pixels),
            cmyk=image.mode == "CMYK",
            icc=image.info.get("icc_profile"),
            dpi=(float(dpi[0]), float(dpi[1])) if dpi and min(dpi) > 0 else None,
        )
