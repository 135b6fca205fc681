"""This module says how a raw frame's samples lie in its bytes, when each sample is a whole byte or word."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...model.frame import Frame
from ...model.options import Colour

#: The letters for each colour's planes, in the order in which a `Frame` has them.
PLANE_LETTERS = {Colour.GREY: "Y", Colour.RGB: "RGB", Colour.YCBCR: "YUV"}
Bytes = NDArray[np.uint8]


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Describes one arrangement of samples in memory, for a frame of any size.

    Attributes:
        description: The arrangement in words, for the list of formats.
        depth: The bits in a sample.
        colour: What the planes mean. A Bayer mosaic is grey.
        subsampling: log2 of the chroma step, across and down.
    """

    description: str
    depth: int
    colour: Colour = Colour.GREY
    subsampling: tuple[int, int] = (0, 0)

    @property
    def word_bytes(self) -> int:
        """The size of the words in which the samples are stored. A stride is a multiple of it."""
        return 1

    def line_bytes(self, width: int) -> int:
        """Return the least stride that holds a line."""
        raise NotImplementedError

    def usual_stride(self, width: int) -> int:
        """Return the stride that is meant when none is given."""
        return self.line_bytes(width)

    def frame_bytes(self, height: int, stride: int) -> int:
        """Return the size of a frame, with the padding of every line."""
        return height * stride

    def unused_bits(self, width: int) -> list[str]:
        """Name the bits within `line_bytes` that belong to no sample."""
        raise NotImplementedError

    def unpack(self, data: Bytes, width: int, height: int, stride: int) -> Frame:
        """Return the frame in `data`. Its planes may be views of `data`.

        Samples that are stored in 16-bit words are returned as those words, at a depth of 16, so that the check
        also sees the bits outside each sample.
        """
        raise NotImplementedError

    def pack(self, frame: Frame, data: Bytes, stride: int) -> None:
        """Write a frame that `unpack` returned back into `data`, and leave all other bits there as they are."""
        raise NotImplementedError

    def plane_shape(self, letter: str, width: int, height: int) -> tuple[int, int]:
        """Return the height and the width of the plane that has this letter."""
        across, down = self.subsampling if letter in "UV" else (0, 0)
        return math.ceil(height / (1 << down)), math.ceil(width / (1 << across))


@dataclass(frozen=True, kw_only=True)
class WholeSamples(Layout):
    """Describes a layout in which each sample has a byte or a 16-bit word to itself.

    Attributes:
        parts: The parts of a frame, which follow each other. Each is the order of the samples that repeats along
            its lines. So NV12 is ("Y", "UV"). U is Cb, V is Cr, A is alpha and X is unused.
        byte_order: "<" or ">", for words.
        is_at_the_top: Whether the layout's definition puts a sample in the high bits of its word.
    """

    parts: tuple[str, ...]
    byte_order: str = "<"
    is_at_the_top: bool = False

    @property
    def word_bytes(self) -> int:
        """The number of bytes in which each sample is stored."""
        return 1 if self.depth == 8 else 2

    @property
    def _group_pixels(self) -> int:
        """The pixels in one repeat of the first part's order."""
        return max(1, self.parts[0].count("Y"))

    def line_bytes(self, width: int) -> int:
        """Return the bytes in a line of the first part, without padding."""
        return math.ceil(width / self._group_pixels) * len(self.parts[0]) * self.word_bytes

    def _shapes(self, height: int, stride: int) -> list[tuple[int, int]]:
        """Return the lines of each part, and the words in one line. Chroma is padded in proportion, as in V4L2."""
        words = stride // self.word_bytes
        shapes = [(height, words)]
        for order in self.parts[1:]:
            lines, groups = self.plane_shape(order[0], words, height)
            shapes.append((lines, groups * len(order)))
        return shapes

    def frame_bytes(self, height: int, stride: int) -> int:
        """Return the bytes in a whole frame, with all its parts and their padding."""
        return self.word_bytes * sum(lines * words for lines, words in self._shapes(height, stride))

    def unused_bits(self, width: int) -> list[str]:
        """Return words for the bytes within a line that belong to no sample."""
        if "X" in self.parts[0]:
            return ["the unused byte of each pixel"]
        if width % self._group_pixels:
            return ["the unused sample at the end of each line"]
        return []

    def _views(self, data: Bytes, width: int, height: int, stride: int) -> dict[str, NDArray]:
        """Return a view of each plane, by its letter."""
        words, start, views = data.view(f"{self.byte_order}u{self.word_bytes}"), 0, {}
        for order, (lines, length) in zip(self.parts, self._shapes(height, stride), strict=True):
            part = words[start : start + lines * length].reshape(lines, length)
            start += part.size
            for letter in set(order):
                samples = part[:, order.index(letter) :: len(order) // order.count(letter)]
                views[letter] = samples[:, : self.plane_shape(letter, width, height)[1]]
        return views

    def unpack(self, data: Bytes, width: int, height: int, stride: int) -> Frame:
        """Return the frame in `data`. Its planes are views of `data`, unless the byte order must change."""
        views = {
            letter: view.astype(view.dtype.newbyteorder("="), copy=False)
            for letter, view in self._views(data, width, height, stride).items()
        }
        planes = tuple(views[letter] for letter in PLANE_LETTERS[self.colour])
        return Frame(planes, 8 * self.word_bytes, self.colour, views.get("A"), self.subsampling)

    def pack(self, frame: Frame, data: Bytes, stride: int) -> None:
        """Write the frame's samples into `data`, and leave its other bytes as they are."""
        height, width = frame.shape
        views = self._views(data, width, height, stride)
        for letter, plane in zip(PLANE_LETTERS[self.colour], frame.planes, strict=True):
            views[letter][...] = plane
        if frame.alpha is not None:
            views["A"][...] = frame.alpha
