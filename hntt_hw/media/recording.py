"""These classes carry a video from its reader to its writer."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

from ..model.frame import Frame
from ..model.options import Colour
from ..support.errors import InputError
from .inventory import Reader

if TYPE_CHECKING:
    import av

#: For each name of a chroma format, log2 of its horizontal and its vertical step.
SUBSAMPLING = {"444": (0, 0), "422": (1, 0), "420": (1, 1), "411": (2, 0), "410": (2, 2), "440": (0, 1)}
#: FFmpeg's codes.
UNSPECIFIED = 2
PROGRESSIVE, TOP_FIRST, BOTTOM_FIRST = (1,), (2, 4), (3, 5)
LIMITED_RANGE, FULL_RANGE = 1, 2
#: Chroma locations across and down, by Matroska's codes.
LEFT, CENTRE, TOP_LEFT = (1, 2), (2, 2), (1, 1)

VIDEO_LIMIT = "the limit for a frame of video is about 264 megapixels"
#: No real format's pixels are further from square. Beyond it, a picture can be squeezed out of sight.
_MOST_STRETCH = 4
#: A frame is bunched if it is shown for fewer seconds than this, or for less than this share of the usual time.
_LEAST_SHOWN, _LEAST_SHARE = Fraction(1, 250), Fraction(1, 4)
_RANGES = {LIMITED_RANGE: "limited", FULL_RANGE: "full"}
ANY_VIDEO = ("mkv", "y4m")


def planar_format(
    colour: Colour, depth: int, subsampling: tuple[int, int], *, has_alpha: bool = False
) -> str:
    """Return FFmpeg's name for grey, RGB or YCbCr frames that have a plane for each component."""
    alpha = "a" if has_alpha else ""
    if colour == Colour.GREY:
        name = "gray"
    elif colour == Colour.RGB:
        name = f"gbr{alpha}p"
    else:
        chroma = next(digits for digits, steps in SUBSAMPLING.items() if steps == subsampling)
        name = f"yuv{alpha}{chroma}p"
    return name if depth == 8 else f"{name}{depth}le"


def is_too_large(width: int, height: int) -> bool:
    """Return whether a frame is larger than FFmpeg can hold."""
    return (width + 128) * (height + 128) >= 1 << 28


@dataclass
class Track:
    """Holds a video's settings that say how its frames are to be shown.

    Attributes:
        rate: The frames a second.
        tick: The unit of the frames' times, in seconds.
        pixel_shape: A pixel's width divided by its height.
        field_order: FFmpeg's code for the interlacing.
        chroma_location: Matroska's codes for the horizontal and vertical position of the chroma samples.
        color_range: FFmpeg's code for limited or full range.
        colorspace: FFmpeg's code for the colour matrix.
        color_primaries: FFmpeg's code for the primaries.
        color_trc: FFmpeg's code for the transfer function.
        matrix: FFmpeg's display matrix, which rotates or flips the picture.
        mastering: The mastering display's red, green, blue and white points as x and y, and then its greatest
            and least luminance.
        light: The content's light levels, MaxCLL and MaxFALL.
    """

    rate: Fraction
    tick: Fraction
    pixel_shape: Fraction | None = None
    field_order: int = 0
    chroma_location: tuple[int, int] | None = None
    color_range: int = 0
    colorspace: int = UNSPECIFIED
    color_primaries: int = UNSPECIFIED
    color_trc: int = UNSPECIFIED
    matrix: tuple[int, ...] | None = None
    mastering: tuple[float | None, ...] | None = None
    light: tuple[int, ...] | None = None


@dataclass
class Picture:
    """Holds one frame of a video, with its time and its duration in the track's ticks.

    If FFmpeg decoded it, `native` is FFmpeg's own frame, and `frame` is a view of that.
    """

    frame: Frame
    pixel_format: str
    time: int | None
    duration: int | None
    native: "av.VideoFrame | None" = None


#: One thing in a video file: a picture, or a packet of another stream, such as the sound.
Content: TypeAlias = "Picture | av.Packet"


class Recording(Reader):
    """Reads a video. Its `track` is complete once the first picture has been read."""

    is_video = True
    track: Track
    #: Whether the format is one for single pictures, which FFmpeg takes for a video.
    is_one_picture = False
    #: Whether frames come faster than the container's clock ticks, so that they must share timestamps.
    outruns_clock = False
    #: FFmpeg's container and its stream of pictures, if it does the reading.
    container: Any = None
    video: Any = None

    def contents(self) -> Iterator[Content]:
        """Yield each `Picture`, and the packets of the other streams, in the file's order."""
        raise NotImplementedError

    def frames(self) -> Iterator[Frame]:
        """Yield the frames, and then list their timing and their colour range as items."""
        before, bunched = None, 0
        for picture in (item for item in self.contents() if isinstance(item, Picture)):
            if before is not None and picture.time is not None:
                shown = (picture.time - before) * self.track.tick
                bunched += 0 <= shown < max(_LEAST_SHOWN, _LEAST_SHARE / self.track.rate)
            before = picture.time
            yield picture.frame
        warning = (
            f"{bunched} of its frames are bunched in time, and pass too quickly to be seen" if bunched else ""
        )
        self.found("the timing of the frames", kept_in=ANY_VIDEO, warning=warning)
        self.found(
            f"the colour range, {_RANGES.get(self.track.color_range, 'not stated')}", kept_in=ANY_VIDEO
        )

    def tag(self, name: str) -> str:
        """Return the value of the container's metadata tag, or "" if it has no such tag."""
        return self.container.metadata.get(name, "") if self.container else ""

    def check_size(self, width: int, height: int) -> None:
        """Refuse a frame that FFmpeg could not hold."""
        if is_too_large(width, height):
            raise InputError(f"{self.name} is {width}×{height}, and {VIDEO_LIMIT}; cut it into tiles")

    def squeezes(self, shape: Fraction) -> bool:
        """Return whether a pixel aspect ratio is so extreme that it hides the picture, and list it if so."""
        if absurd := max(shape, 1 / shape) > _MOST_STRETCH:
            self.found(f"a pixel shape of {shape}, which squeezes the picture", disqualifies=True)
        return absurd

    def found_pixel_shape(self, shape: Fraction | None) -> None:
        """List a pixel aspect ratio, and put it in `track` if it is a sane one."""
        if shape and not self.squeezes(shape):
            self.track.pixel_shape = shape
            self.found_stretch(shape, ANY_VIDEO)
