"""What every reader gives: a file's frames, and a list of all else that is in it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from ..model.frame import Frame
from ..model.packing import Packing
from ..support.errors import InputError
from .limits import MOST_ITEMS, check_count
from .source import Source

CREDENTIALS = "Content Credentials"
#: Anamorphic video has pixels of up to this shape.
_USUAL_STRETCH = 2


@dataclass(frozen=True)
class Item:
    """Something in a file that is not the samples of its frames.

    `spoils` says that it can make a viewer show another picture, or less than the whole one, so that the
    file is never authentic. `kept_in` has the output formats that carry it over. Any other leaves it out
    with a note, unless it is part of the picture itself: `remedy` then says what to do instead. `caveat`
    is a note for when it is carried over. `warning` says how it may mislead a viewer of an authentic file.
    `advice` says what to do about a file that fails for this item alone.
    """

    what: str
    spoils: bool = False
    kept_in: tuple[str, ...] = ()
    remedy: str = ""
    caveat: str = ""
    warning: str = ""
    advice: str = ""


@dataclass(frozen=True)
class Unread:
    """Pictures in a file that are not among its frames, so that writing the frames again leaves them out.

    Attributes:
        what: The item that holds the pictures, in words.
        decode: Gives the pictures, if the reader is able to decode them.
        start: The offset of the pictures, if they are another file that was joined on to this one.
    """

    what: str
    decode: Callable[[], Iterator[Frame]] | None = None
    start: int | None = None


class Reader:
    """One format's reader. `items` grows as the file is read, and is complete once `frames` has ended."""

    #: Whether the file is a recording, even if it has one frame.
    is_video = False
    #: For frames of 16-bit words, the depth that their format names, and the end at which it puts the samples.
    #: The mark must then have that depth, but may be at either end.
    stated_way: Packing | None = None

    def __init__(self, source: Source) -> None:
        self.source, self.name = source, source.name
        self.items: list[Item] = []
        self._listed: set[Item] = set()
        #: The items that hold pictures of their own. Like `items`, it is complete once `frames` has ended.
        self.unread: list[Unread] = []
        #: How many frames are likely, for a progress bar.
        self.expected: int | None = None

    def found(
        self,
        what: str,
        *,
        spoils: bool = False,
        kept_in: tuple[str, ...] = (),
        remedy: str = "",
        caveat: str = "",
        warning: str = "",
        advice: str = "",
    ) -> None:
        """List an item, once."""
        if (item := Item(what, spoils, kept_in, remedy, caveat, warning, advice)) not in self._listed:
            self._listed.add(item)
            self.items.append(item)
            check_count(len(self.items), MOST_ITEMS, "kinds of chunk, tag or stream")

    def found_unread(self, what: str, *, start: int | None = None) -> None:
        """List pictures that `frames` does not give. They make the file not authentic."""
        self.found(what, spoils=True)
        if (unread := Unread(what, start=start)) not in self.unread:
            self.unread.append(unread)

    def found_stretch(self, shape: Fraction, kept_in: tuple[str, ...]) -> None:
        """List pixels that are `shape` times as wide as high."""
        if shape == 1:
            return
        stretch, warning = max(shape, 1 / shape), ""
        if stretch > _USUAL_STRETCH:
            sides = "wide as high" if shape > 1 else "high as wide"
            warning = (
                f"its pixels are declared {float(stretch):.3g} times as {sides}, so viewers may squeeze it"
            )
        self.found(f"a pixel shape of {shape}", kept_in=kept_in, warning=warning)

    def lacks_codec(self, codec: str) -> InputError:
        """The error for a file that may well be sound."""
        return InputError(
            f"{self.name} is coded with {codec}, for which there is no decoder here; convert it"
        )

    def frames(self) -> Iterator[Frame]:
        """The pages of an image or the frames of a video, one at a time."""
        raise NotImplementedError

    def pair_with(self, marked: "Reader") -> None:
        """Prepare to give the frames that `marked` was made from, where releases have differed on those."""

    def count_pages(self) -> int | None:
        """How many pictures the file's own index lists, if it has one."""
        return None

    def tag(self, name: str) -> str:
        """A video's tag of this name, or nothing."""
        return ""

    def close(self) -> None:
        """Release the decoder."""
