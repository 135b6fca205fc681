"""These functions draw results as pictures: extracted watermarks, tamper maps and masks."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ..model.blocks import pixels_of
from ..model.frame import Frame
from ..model.options import Colour
from .page import Page


def watermark_page(planes: list[NDArray[np.uint8]], *, cmyk: bool = False) -> Page:
    """Return a picture that shows trits as black, grey and white. It reads back as the same watermark."""
    return Page(np.array([0, 128, 255], np.uint8)[np.dstack(planes)], cmyk=cmyk)


def mask_page(mask: NDArray[np.bool_]) -> Page:
    """Return a picture with one grey pixel for each block, which is 255 if the block is tampered and else 0."""
    return Page(mask[..., None] * np.uint8(255))


def preview(frame: Frame) -> NDArray[np.uint8]:
    """Return the frame as 8-bit RGB, with colours that are close enough to recognise the picture."""
    planes = [(plane >> frame.depth - 8).astype(np.uint8) for plane in frame.planes]
    if frame.colour == Colour.CMYK:
        planes = [
            ((255 - ink).astype(np.uint16) * (255 - planes[3]) // 255).astype(np.uint8) for ink in planes[:3]
        ]
    elif frame.colour == Colour.YCBCR:
        size = frame.shape[1], frame.shape[0]
        bands = [Image.fromarray(plane).resize(size, Image.Resampling.NEAREST) for plane in planes]
        return np.array(Image.merge("YCbCr", bands).convert("RGB"))
    return np.dstack(planes * 3 if frame.colour == Colour.GREY else planes)


def grown(flags: NDArray[np.bool_], steps: int) -> NDArray[np.bool_]:
    """Return a copy of `flags` in which each true region has grown by `steps` in every direction."""
    flags = flags.copy()
    for _ in range(steps):
        flags[1:] |= flags[:-1]
        flags[:-1] |= flags[1:]
        flags[:, 1:] |= flags[:, :-1]
        flags[:, :-1] |= flags[:, 1:]
    return flags


def outline(pixels: NDArray[np.uint8], inside: NDArray[np.bool_], width: int) -> None:
    """Draw a yellow and then a black ring around the region `inside`, so that one of them shows on any colour."""
    near = grown(inside, width)
    pixels[grown(near, width) & ~near] = 0
    pixels[near & ~inside] = 255, 255, 0


def map_page(frame: Frame, mask: NDArray[np.bool_]) -> Page:
    """Return the picture with its tampered blocks tinted red and outlined."""
    pixels, (height, width) = preview(frame), frame.shape
    inside = pixels_of(mask, frame.shape)
    outline(pixels, inside, max(1, min(height, width) // 250))
    pixels[inside] = pixels[inside] // 3 + np.array([170, 0, 0], np.uint8)
    return Page(pixels)
