"""This module reads frames that have no header from a file or a pipe, as they arrive."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...model.frame import Frame
from ...model.packing import Packing
from ...support.errors import InputError
from ..raw.format import RawFormat
from ..raw.layouts import Bytes, WholeSamples
from ..recording import Picture, Recording, Track, planar_format
from ..source import Source
from .kinds import has_header

#: Raw frames do not say how fast they came. This is the rate that FFmpeg assumes for them.
_ASSUMED_RATE = Fraction(25)


@dataclass(kw_only=True)
class RawPicture(Picture):
    """Holds a frame together with `data`, the bytes that it was unpacked from."""

    data: Bytes


class RawFrames(Recording):
    """Reads frames of one `RawFormat`, which is kept in `raw`."""

    def __init__(self, source: Source, raw: RawFormat) -> None:
        super().__init__(source)
        if has_header(source.head, source.suffix):
            raise InputError(f"{self.name} has a header that gives its format, so leave out --raw")
        self.track = Track(_ASSUMED_RATE, 1 / _ASSUMED_RATE)
        self.read_as(raw)

    def read_as(self, raw: RawFormat) -> None:
        """Set the format. This is possible until the first frame has been read."""
        self.raw = raw
        layout = raw.entry.layout
        self.expected = self.source.size and self.source.size // raw.frame_bytes
        self.stated_packing = None
        if isinstance(layout, WholeSamples) and raw.depth_in_words:
            self.stated_packing = Packing(raw.depth_in_words, "zeros" if layout.is_at_the_top else None)

    @property
    def pixel_format(self) -> str:
        """FFmpeg's name for planes that hold these frames without loss."""
        layout = self.raw.entry.layout
        depth = 16 if layout.word_bytes == 2 else layout.depth
        has_alpha = isinstance(layout, WholeSamples) and "A" in layout.parts[0]
        return planar_format(layout.colour, depth, layout.subsampling, has_alpha=has_alpha)

    def peek(self, count: int) -> Bytes:
        """Return the first `count` bytes, or as many as there are, and leave them to be read."""
        return np.frombuffer(self.source.peek(count), np.uint8)

    def _found_rest(self, frames: int, rest: int) -> None:
        """List the bytes after the last whole frame, or refuse an input that has no whole frame."""
        size = self.raw.frame_bytes
        if not frames:
            raise InputError(
                f"{self.name} has {rest} bytes, but one frame of {self.raw} has {size}; "
                "check --raw, --frame-size and --stride"
            )
        if rest:
            remedy = f"check --raw, --frame-size and --stride, or keep only the first {frames * size} bytes"
            self.found(
                f"a last frame that is cut short, with {rest} of {size} bytes",
                disqualifies=True,
                remedy=remedy,
            )

    def contents(self) -> Iterator[RawPicture]:
        """Yield each whole frame as it arrives, and list any bytes that are left over."""
        for what in self.raw.not_covered:
            self.found(what, kept_in=("raw",))
        if self.source.size is not None:
            # Check the size now, so that a command can refuse before it has written anything.
            self._found_rest(*divmod(self.source.size, self.raw.frame_bytes))
        count, pixel_format = 0, self.pixel_format
        while True:
            data = np.empty(self.raw.frame_bytes, np.uint8)
            if (length := self.source.read_into(data.data)) < len(data):
                break
            yield RawPicture(self.raw.unpack(data), pixel_format, count, 1, data=data)
            count += 1
        self._found_rest(count, length)
        self.is_video = count > 1

    def frames(self) -> Iterator[Frame]:
        """Yield the frames. Unlike other videos, raw frames have no timing or colour range to list."""
        return (picture.frame for picture in self.contents())
