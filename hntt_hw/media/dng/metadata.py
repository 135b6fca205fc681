"""This metadata travels with a DNG's samples, from the file that is read to the file that is written."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ..exif import Tag
from .entries import Tags, numbers


@dataclass
class DngMetadata:
    """Holds the tags that a raw developer needs, all in one directory.

    Attributes:
        order: The byte order of the entries, "<" or ">".
        photometric: Whether the samples are a mosaic or linear, by TIFF's code.
        bits: The bits in a stored sample.
        tags: The main directory's entries, apart from the white level and those that say how samples are stored.
        exif: The EXIF, GPS and interoperability directories, by the tag that points at each.
        white: For each channel, the level from which a developer takes a sample to be clipped. Marking lowers it
            by an amount that depends on the stream ID, so it does not count when two outputs are compared.
    """

    order: str
    photometric: int
    bits: int
    tags: Tags
    exif: dict[int, Tags]
    white: list[int] = field(compare=False)

    def _linear(self, samples: NDArray) -> NDArray:
        """Return samples on the scale that the white level has."""
        table = numbers(self.tags, Tag.LinearizationTable, [])
        return (
            np.nan_to_num(table).clip(0, 0xFFFF).astype(np.uint16).take(samples, mode="clip")
            if table
            else samples
        )

    def clipped(self, pixels: NDArray) -> NDArray[np.bool_]:
        """Return where the samples are at or above the white level."""
        return self._linear(pixels) >= np.array(self.white)

    def keep_clipped(self, pixels: NDArray, clipped: NDArray[np.bool_]) -> str | None:
        """Lower the white level until the samples that were `clipped` still are. Return a note if that was needed."""
        before = list(self.white)
        for channel in range(pixels.shape[2]):
            if (samples := pixels[..., channel][clipped[..., channel]]).size:
                self.white[channel] = min(before[channel], int(self._linear(samples).min()))
        if self.white == before:
            return None
        if len(set(before)) == 1:  # some developers read only the first channel's
            self.white = [min(self.white)] * len(before)
        old, new = (", ".join(map(str, dict.fromkeys(levels))) for levels in (before, self.white))
        return (
            f"WhiteLevel is lowered from {old} to {new}, because marking lowered the brightest samples. "
            "Otherwise a developer would not see them as clipped, and highlights would turn pink"
        )


def white_levels(tags: Tags, bits: int, channels: int) -> list[int]:
    """Return the white level of each channel. Without the tag, it is the largest sample that can be stored."""
    levels = [
        min(max(0, math.ceil(level)), 0xFFFF_FFFF)
        for level in numbers(tags, Tag.WhiteLevel, [(1 << bits) - 1])
    ]
    return (levels + levels[-1:] * channels)[:channels]
