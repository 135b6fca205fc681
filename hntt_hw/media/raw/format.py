"""A `RawFormat` supplies the facts that a header would give, so that frames without one can be read."""

import functools
import math
import operator
from dataclasses import dataclass, replace

from ...model.frame import Frame
from ...model.packing import NARROW_DEPTHS
from ...support.errors import InputError
from ..recording import VIDEO_LIMIT, is_too_large
from .catalogue import Entry
from .layouts import Bytes
from .names import find_entry
from .packed import PackedSamples

#: With its padding, a frame has at most this many bytes.
_MOST_FRAME_BYTES = 1 << 31


def _whole_number(what: str, given: int) -> int:
    try:
        number = operator.index(given)
    except TypeError:
        number = 0
    if number < 1:
        raise InputError(f"the {what} of a raw frame must be a whole number above 0, not {given!r}")
    return number


@dataclass(frozen=True)
class RawFormat:
    """Describes frames that have no header, as V4L2, libcamera, GenICam and FFmpeg deliver them.

    Attributes:
        name: The pixel format, under the name that any of those tools gives it, in any letter case.
            `hntt-hw verify --raw help` lists the names.
        width: The pixels in a line.
        height: The lines in a frame.
        stride: The bytes from the start of one line to the start of the next. None means that lines are not
            padded, except as v210 always is. In a format with several planes, this is the stride of the first.

    Raises:
        InputError: The name is unknown or ambiguous, or the stride cannot hold a line.
    """

    name: str
    width: int
    height: int
    stride: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise InputError(f"a raw format's name must be text, such as 'SRGGB10P', not {self.name!r}")
        for field in "width", "height", "stride":
            if field != "stride" or self.stride is not None:
                object.__setattr__(self, field, _whole_number(field, getattr(self, field)))
        if is_too_large(self.width, self.height):
            raise InputError(
                f"a frame of {self.width}×{self.height} is too large: {VIDEO_LIMIT}; check --frame-size"
            )
        layout = self.entry.layout
        if self.stride is not None and self.stride < (least := layout.line_bytes(self.width)):
            raise InputError(
                f"a line of {self.width} pixels takes {least} bytes in {self.name}, so the stride cannot be "
                f"{self.stride}. Give the stride in bytes, not in pixels"
            )
        if self.line_stride % layout.word_bytes:
            raise InputError(
                f"{self.name} is made of 16-bit words, so its stride must be even, not {self.stride}"
            )
        if self.frame_bytes > _MOST_FRAME_BYTES:
            raise InputError(
                f"a frame of {self} has {self.frame_bytes} bytes, and the limit is 2 GB; "
                "check --frame-size and --stride"
            )

    def __str__(self) -> str:
        stride = "" if self.stride is None else f" with a stride of {self.stride}"
        return f"{self.name} at {self.width}×{self.height}{stride}"

    @functools.cached_property
    def entry(self) -> Entry:
        """The format's entry in the catalogue. This is internal."""
        return find_entry(self.name)

    @property
    def line_stride(self) -> int:
        """The stride, whether or not it was given. This is internal."""
        return self.stride or self.entry.layout.usual_stride(self.width)

    @property
    def _runs_on(self) -> bool:
        """Whether lines begin within a byte, so that the whole frame must be read as one long line."""
        layout = self.entry.layout
        ends_within_a_byte = self.width * layout.depth % 8 != 0
        return (
            isinstance(layout, PackedSamples)
            and layout.runs_on
            and self.stride is None
            and ends_within_a_byte
        )

    @property
    def frame_bytes(self) -> int:
        """The size of one frame in bytes, with its padding."""
        if self._runs_on:
            return math.ceil(self.width * self.height * self.entry.layout.depth / 8)
        return self.entry.layout.frame_bytes(self.height, self.line_stride)

    @property
    def not_covered(self) -> list[str]:
        """In words, the bits of a frame that belong to no sample. The mark does not vouch for them."""
        layout = self.entry.layout
        if self._runs_on:
            has_spare_bits = self.width * self.height * layout.depth % 8
            return ["the spare bits after the last sample of a frame"] if has_spare_bits else []
        padding = self.line_stride - layout.line_bytes(self.width)
        unused = layout.unused_bits(self.width)
        return [f"{padding} bytes of padding after each line", *unused] if padding else unused

    @property
    def depth_in_words(self) -> int | None:
        """The depth, if the name says that 16-bit words hold fewer bits. This is internal."""
        layout = self.entry.layout
        return layout.depth if layout.word_bytes == 2 and layout.depth in NARROW_DEPTHS else None

    def unpack(self, data: Bytes) -> Frame:
        """Return the frame in `frame_bytes` bytes, as `Layout.unpack` does. This is internal."""
        if not self._runs_on:
            return self.entry.layout.unpack(data, self.width, self.height, self.line_stride)
        line = self.entry.layout.unpack(data, self.width * self.height, 1, self.frame_bytes)
        return replace(line, planes=(line.planes[0].reshape(self.height, self.width),))

    def pack(self, frame: Frame, data: Bytes) -> None:
        """Write a frame that `unpack` returned back into its bytes. This is internal."""
        if self._runs_on:
            line = replace(frame, planes=(frame.planes[0].reshape(1, -1),))
            self.entry.layout.pack(line, data, self.frame_bytes)
        else:
            self.entry.layout.pack(frame, data, self.line_stride)
