"""Draws a frame for a report: an overview with the changed regions outlined, and a close-up of each region."""

import base64
import io
from dataclasses import dataclass

import numpy as np
import pyvips
from numpy.typing import NDArray
from PIL import Image

from ...media import drawing
from ...model.blocks import pixels_of
from ...model.frame import Frame

_OVERVIEW, _ZOOM, _MOST_ZOOMS = 880, 200, 24


@dataclass(frozen=True)
class Region:
    """A group of changed blocks that lie close together.

    Attributes:
        x: The left edge of the rectangle around the blocks, in pixels.
        y: The top edge of that rectangle.
        width: The rectangle's width.
        height: The rectangle's height.
        blocks: The number of changed blocks.
        zoom: A close-up of the region, as a `data:` URL.
        members: The rows and columns of the blocks, for indexing a mask.
    """

    x: int
    y: int
    width: int
    height: int
    blocks: int
    zoom: str
    members: tuple[NDArray[np.intp], ...]


@dataclass(frozen=True)
class Exhibit:
    """The pictures that a report shows of one frame.

    Attributes:
        place: The frame's position in its file.
        width: The frame's width in pixels.
        height: The frame's height in pixels.
        overview: The whole frame with its changes outlined, as a `data:` URL.
        regions: The largest changed regions.
        count: The number of changed regions, including those that are not shown.
    """

    place: int
    width: int
    height: int
    overview: str
    regions: list[Region]
    count: int

    @property
    def weight(self) -> int:
        """The number of bytes that these pictures add to the page."""
        return len(self.overview) + sum(len(region.zoom) for region in self.regions)


def _shown(pixels: NDArray[np.uint8], flags: NDArray[np.bool_], size: int) -> str:
    """Return `pixels` as a JPEG `data:` URL with `size` pixels on its longer side, and the flags outlined.

    The outline is drawn after scaling, so that it always has the same thickness.
    """
    height, width = flags.shape
    shape = [max(1, round(side * size / max(height, width))) for side in (width, height)]
    how = Image.Resampling.NEAREST if size >= max(height, width) else Image.Resampling.BOX
    scaled = np.array(Image.fromarray(pixels).resize((shape[0], shape[1]), how))
    for axis, (before, after) in enumerate(((height, shape[1]), (width, shape[0]))):
        flags = np.logical_or.reduceat(flags, np.arange(after) * before // after, axis=axis)
    drawing.outline(scaled, flags, 2)
    Image.fromarray(scaled).save(file := io.BytesIO(), "JPEG", quality=80, subsampling=0)
    return "data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode()


def _regions(flags: NDArray[np.bool_]) -> tuple[NDArray[np.intp], int]:
    """Number the connected regions of set flags from 1 in reading order, and return the labels and their count."""
    found = pyvips.Image.new_from_array(flags.astype(np.uint8)).labelregions().numpy().reshape(flags.shape)
    used, numbers = np.unique(found[flags], return_inverse=True)  # libvips counts the gaps too
    labels = np.zeros(flags.shape, np.intp)
    labels[flags] = numbers + 1
    return labels, len(used)


def exhibit(place: int, frame: Frame, mask: NDArray[np.bool_], most_zooms: int = _MOST_ZOOMS) -> Exhibit:
    """Draw the frame at position `place` in its file. `mask` has a flag for each block that was changed."""
    pixels = drawing.preview(frame)
    height, width = frame.shape
    flags = pixels_of(mask, frame.shape)
    # Blocks with a small gap between them are one region.
    labels, count = _regions(drawing.grown(mask, 1))
    sizes = np.bincount(labels[mask], minlength=count + 1)[1:]
    regions = []
    for label in sorted(np.argsort(-sizes, kind="stable")[:most_zooms] + 1):
        member = (labels == label) & mask
        rows = np.flatnonzero(member.any(axis=1))
        columns = np.flatnonzero(member.any(axis=0))
        top = 4 * int(rows[0])
        bottom = min(height, 4 * int(rows[-1]) + 4)
        left = 4 * int(columns[0])
        right = min(width, 4 * int(columns[-1]) + 4)
        side = max(bottom - top, right - left) * 5 // 4 + 24
        y, x = (
            max(0, min((low + high - side) // 2, most - side))
            for low, high, most in ((top, bottom, height), (left, right, width))
        )
        around = np.s_[y : y + side, x : x + side]
        zoom = _shown(pixels[around], flags[around], _ZOOM)
        regions.append(
            Region(left, top, right - left, bottom - top, int(sizes[label - 1]), zoom, np.nonzero(member))
        )
    return Exhibit(
        place, width, height, _shown(pixels, flags, min(_OVERVIEW, 6 * max(height, width))), regions, count
    )
