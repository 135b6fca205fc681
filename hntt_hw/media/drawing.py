"""Pictures of results: extracted watermarks, tamper maps and masks."""

import numpy as np
from numpy.typing import NDArray

from ..model.frame import Frame
from ..options import Colour
from .page import Page


def watermark_page(planes: list[NDArray[np.uint8]], *, cmyk: bool = False) -> Page:
    """Trits as black, grey and white, which read back as the same watermark."""
    return Page(np.array([0, 128, 255], np.uint8)[np.dstack(planes)], cmyk=cmyk)


def mask_page(mask: NDArray[np.bool_]) -> Page:
    """One grey pixel per block: 255 where tampered."""
    return Page(mask[..., None] * np.uint8(255))


def preview(frame: Frame) -> NDArray[np.uint8]:
    """The frame as 8-bit RGB, near enough to recognise. YCbCr is shown by its luma."""
    planes = [(plane >> frame.depth - 8).astype(np.uint8) for plane in frame.planes]
    if frame.colour == Colour.CMYK:
        planes = [
            ((255 - ink).astype(np.uint16) * (255 - planes[3]) // 255).astype(np.uint8) for ink in planes[:3]
        ]
    return np.dstack(planes if frame.colour in (Colour.RGB, Colour.CMYK) else planes[:1] * 3)


def map_page(frame: Frame, mask: NDArray[np.bool_]) -> Page:
    """The picture with tampered blocks tinted red, and ringed in yellow so that they show on red too."""
    pixels = preview(frame)
    height, width = frame.shape
    inside = mask.repeat(4, axis=0).repeat(4, axis=1)[:height, :width]
    ring = inside.copy()
    for _ in range(max(1, min(height, width) // 600)):
        ring[1:] |= ring[:-1]
        ring[:-1] |= ring[1:]
        ring[:, 1:] |= ring[:, :-1]
        ring[:, :-1] |= ring[:, 1:]
    pixels[ring & ~inside] = 255, 220, 0
    pixels[inside] = pixels[inside] // 3 + np.array([170, 0, 0], np.uint8)
    return Page(pixels)
