"""The still formats that libvips's wheel lacks, and WebP output, through Pillow."""

import contextlib
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageFile, MpoImagePlugin

from ..errors import InputError
from .exif import with_resolution
from .page import Page, check_size


@contextlib.contextmanager
def _opened(path: Path, kind: str) -> Iterator[ImageFile.ImageFile]:
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path, formats=[kind]) as image:
            check_size(path, image.width * image.height)
            yield image
    finally:
        Image.MAX_IMAGE_PIXELS = limit


def refuse_multi_picture(path: Path) -> None:
    """A JPEG may hold several photographs. Previews and gain maps are not such."""
    with contextlib.suppress(OSError, SyntaxError, EOFError), _opened(path, "JPEG") as image:
        if isinstance(image, MpoImagePlugin.MpoImageFile) and image.mpinfo:
            main = image.size, image.mode
            for index, entry in enumerate(image.mpinfo[0xB002][1:], 1):
                try:
                    image.seek(index)
                except ValueError:  # an editor has dropped the picture and left its entry
                    return
                kind = entry["Attribute"]["MPType"]
                if kind.startswith("Multi-Frame") or (
                    "Thumbnail" not in kind and (image.size, image.mode) == main
                ):
                    raise InputError(f"{path} holds several pictures, which cannot all be handled; split it")


def _deep_colour(image: ImageFile.ImageFile, path: Path) -> np.ndarray | None:
    """Pillow would cut colour to 8 bits. Read it whole where that is simple, and otherwise refuse."""
    codec, _, offset, arguments = image.tile[0]
    deep = False
    if image.format == "PPM" and image.mode == "RGB" and isinstance(arguments, tuple) and arguments[-1] > 255:
        deep = True
        if codec == "ppm":
            samples = np.fromfile(path, ">u2", 3 * image.width * image.height, offset=offset)
            scaled = samples.reshape(image.height, image.width, 3) * (65535 / arguments[-1])
            return scaled.round().astype(np.uint16)
    if image.format == "JPEG2000" and len(image.getbands()) > 1:
        data = path.read_bytes()
        deep = data[data.index(b"\xff\x4f\xff\x51") + 42] > 7  # the first component's bits, less one
    if deep:
        raise InputError(
            f"{path} has deep colour in a form that cannot be read whole; convert it to PNG or TIFF"
        )
    return None


def read(path: Path, kind: str, index: int = 0) -> Page:
    """A page of a file in Pillow's format `kind`."""
    with _opened(path, kind) as image:
        image.seek(index)
        pixels = _deep_colour(image, path)
        if pixels is None:
            if image.mode == "F":
                raise InputError(
                    f"{path} has floating-point samples; convert it to integers of 16 bits or fewer"
                )
            if image.mode.startswith("I"):
                pixels = np.array(image).astype(np.uint16)
            else:
                plain = "RGBA" if image.has_transparency_data else "L" if image.mode == "1" else "RGB"
                pixels = np.array(image if image.mode in ("L", "LA", "CMYK") else image.convert(plain))
        dpi = image.info.get("dpi")
        return Page(
            np.atleast_3d(pixels),
            cmyk=image.mode == "CMYK",
            icc=image.info.get("icc_profile"),
            dpi=(float(dpi[0]), float(dpi[1])) if dpi and min(dpi) > 0 else None,
        )


def write_webp(path: Path, page: Page) -> None:
    """Lossless, and `exact`, so that the colour under transparent pixels survives too."""
    image = Image.fromarray(page.pixels[..., 0] if page.pixels.shape[2] == 1 else page.pixels)
    image.save(path, "WEBP", lossless=True, exact=True, exif=with_resolution(page), icc_profile=page.icc)
