"""Every reader gives a file's frames, and an inventory of everything else in the file. This module defines both."""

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
    """Describes something in a file other than the samples of its frames, which the mark does not cover.

    Attributes:
        what: The item, in words.
        disqualifies: Whether it can make a viewer show another picture, or less than the whole picture. A file with
            such an item is never authentic.
        kept_in: The output formats that carry the item over. Any other format leaves it out, with a note.
        remedy: For an item that is part of the picture and so cannot be left out, what the user should do.
        caveat: A note to show when the item is carried over.
        warning: How the item may mislead someone who views an authentic file.
        advice: What to do about a file that fails only because of this item.
    """

    what: str
    disqualifies: bool = False
    kept_in: tuple[str, ...] = ()
    remedy: str = ""
    caveat: str = ""
    warning: str = ""
    advice: str = ""


@dataclass(frozen=True)
class Unread:
    """Describes pictures in a file that are not among its frames, so that writing the frames again loses them.

    Attributes:
        what: The item that holds the pictures, in words.
        decode: Gives the pictures, if the reader is able to decode them.
        start: The offset of the pictures, if they are another file that was joined on to this one.
    """

    what: str
    decode: Callable[[], Iterator[Frame]] | None = None
    start: int | None = None


class Reader:
    """Reads one file's frames, and lists everything else that the file holds. Each format has a subclass.

    Attributes:
        source: The input.
        name: What to call the input in messages.
        items: What has been found beside the frames. The list is complete only once `frames` has ended.
    """

    #: Whether the file is a recording, even if it has one frame.
    is_video = False
    #: For frames of 16-bit words, the depth that their format names, and the end at which it puts the samples.
    #: The mark must then have that depth, but may be at either end.
    stated_packing: Packing | None = None

    def __init__(self, source: Source) -> None:
        self.source = source
        self.name = source.name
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
        disqualifies: bool = False,
        kept_in: tuple[str, ...] = (),
        remedy: str = "",
        caveat: str = "",
        warning: str = "",
        advice: str = "",
    ) -> None:
        """Add an `Item` with these attributes to `items`, unless the same item is already there."""
        if (item := Item(what, disqualifies, kept_in, remedy, caveat, warning, advice)) not in self._listed:
            self._listed.add(item)
            self.items.append(item)
            check_count(len(self.items), MOST_ITEMS, "kinds of chunk, tag or stream")

    def found_unread(self, what: str, *, start: int | None = None) -> None:
        """List pictures that `frames` does not give. They make the file not authentic."""
        self.found(what, disqualifies=True)
        if (unread := Unread(what, start=start)) not in self.unread:
            self.unread.append(unread)

    def found_stretch(self, shape: Fraction, kept_in: tuple[str, ...]) -> None:
        """List the fact that pixels are `shape` times as wide as high, with a warning if that is unusual."""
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
        """Return the error for a file that may well be valid, but uses a codec that has no decoder here."""
        return InputError(
            f"{self.name} is coded with {codec}, for which there is no decoder here; convert it"
        )

    def frames(self) -> Iterator[Frame]:
        """Yield the pages of an image or the frames of a video, one at a time."""
        raise NotImplementedError

    def pair_with(self, marked: "Reader") -> None:
        """Prepare to give the frames that `marked` was made from, if releases have read this format differently."""

    def count_pages(self) -> int | None:
        """Return the number of pictures that the file's own index lists, or None if it has no index."""
        return None

    def tag(self, name: str) -> str:
        """Return the value of a video's metadata tag, or "" if it has no such tag."""
        return ""

    def close(self) -> None:
        """Release the decoder."""
