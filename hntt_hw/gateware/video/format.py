"""This module says how pixels are packed into a beat of a stream, and into the words of a line buffer."""

from dataclasses import dataclass

from amaranth.hdl import Const, Value, unsigned
from amaranth.lib import data, stream

from ...model.options import DEPTHS, KEYED_MIN_SIZE, PIXELS_PER_CLOCK, VIDEO_FORMATS, Colour
from ...support.errors import require_choice
from ..keyed import header


@dataclass(frozen=True, kw_only=True)
class VideoFormat:
    """Describes the pixels on a video stream, and how they are packed into a beat.

    A beat is one transfer on the stream. Its leftmost pixel is in the low bits.

    Attributes:
        colour: The name of the colour format, which sets the samples of a pixel and their order from the low bits.
            "grey" has one. "bayer" has one raw sample, which
            the mark treats as grey. "rgb" has G, B, R. "ycbcr444" has Y, Cb, Cr. "ycbcr422" has Y, and then
            Cb in an even pixel or Cr in an odd one.
        depth: The number of bits in a sample: 8, 10, 12, 14 or 16.
        pixels_per_clock: The number of pixels in a beat.
    """

    colour: str = "grey"
    depth: int = 8
    pixels_per_clock: int = 1

    def __post_init__(self) -> None:
        require_choice("colour", self.colour, VIDEO_FORMATS)
        require_choice("depth", self.depth, DEPTHS)
        require_choice("pixels per clock", self.pixels_per_clock, PIXELS_PER_CLOCK)

    @property
    def beat(self) -> data.StructLayout:
        """The layout of a beat: its `samples`, and the flags `first` and `last`.

        `first` is high on a frame's first beat, and `last` is high on each line's last beat.
        """
        samples = data.ArrayLayout(unsigned(self.depth), components(self) * self.pixels_per_clock)
        return data.StructLayout({"samples": samples, "first": 1, "last": 1})

    @property
    def signature(self) -> stream.Signature:
        """The signature of a stream of these beats, with back-pressure."""
        return stream.Signature(self.beat)


def components(video: VideoFormat) -> int:
    """Return the number of samples in a pixel."""
    return {"rgb": 3, "ycbcr444": 3, "ycbcr422": 2}.get(video.colour, 1)


def colour_and_subsampling(video: VideoFormat) -> tuple[Colour, int]:
    """Return the colour byte and the subsampling byte of the keyed format's header."""
    layouts = {"rgb": (Colour.RGB, 0), "ycbcr444": (Colour.YCBCR, 0), "ycbcr422": (Colour.YCBCR, 1)}
    return layouts.get(video.colour, (Colour.GREY, 0))


def header_words(video: VideoFormat, size: data.View, image_id: Value) -> Value:
    """Return the header of the keyed format, for a frame of this `size`, which has a `width` and a `height`."""
    colour, subsampling = colour_and_subsampling(video)
    return header.words(
        video.depth,
        image_id=image_id,
        width=size.width,
        height=size.height,
        colour=Const(colour, 2),
        subsampling=Const(subsampling, 8),
    )


def block_width(video: VideoFormat) -> int:
    """Return the fewest pixels of a line that hold whole blocks of every plane."""
    return 8 if video.colour == "ycbcr422" else 4


def word_pixels(video: VideoFormat) -> int:
    """Return the number of pixels in a line buffer's word: the fewest that are whole beats and whole blocks."""
    return max(block_width(video), video.pixels_per_clock)


def word_beats(video: VideoFormat) -> int:
    """Return the number of beats in a word."""
    return word_pixels(video) // video.pixels_per_clock


def locate(video: VideoFormat, index: int) -> tuple[int, int]:
    """Return the plane to which a line's sample number `index` belongs, and its x within that plane."""
    pixel, component = divmod(index, components(video))
    if video.colour == "rgb":
        return (1, 2, 0)[component], pixel
    if video.colour == "ycbcr444":
        return component, pixel
    return (1 + pixel % 2, pixel // 2) if component else (0, pixel)


def require_max_width(max_width: int) -> None:
    """Raise `InputError` unless a core can be built for lines of `max_width` pixels."""
    require_choice("the largest width", max_width, range(KEYED_MIN_SIZE, 16385))
