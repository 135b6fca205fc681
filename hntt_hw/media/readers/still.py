"""This module holds the base class of the readers of image files."""

import contextlib
import math
import re
import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction
from typing import BinaryIO

from ...model.frame import Frame
from ...support.errors import InputError
from .. import exif
from ..inventory import Reader
from ..limits import MOST_PAGES, at_most
from ..page import Page
from .kinds import PICTURE, kind_of

ANY_IMAGE = ("png", "tif", "webp")
_DECODERS_ERRORS = (
    *(OSError, EOFError, ValueError, SyntaxError, LookupError, TypeError, ArithmeticError, RuntimeError),
    *(struct.error, zlib.error),
)


class Still(Reader):
    """Reads an image file. Each format's subclass implements `decode`, and lists whatever it does not decode."""

    #: Whether FFmpeg plays all of this format's frames, so that it can be written as a video.
    playable = False
    #: Whether this file is meant to be played.
    animated = False
    #: How many frames a video of this file must have. It is known once `survey` has run.
    frames_to_play = 1
    #: FFmpeg's name for this file's format, where FFmpeg might guess wrongly. It is known once `survey` has run.
    demuxer: str | None = None

    def decode(self) -> Iterator[Page]:
        """Yield the pages, upright."""
        raise NotImplementedError

    def survey(self) -> None:
        """List the items of a `playable` file whose frames will be left to FFmpeg."""
        next(self.pages())

    def file_to_play(self) -> BinaryIO:
        """Return a `playable` file in the form in which FFmpeg finds all of its frames."""
        return self.source.file

    @contextlib.contextmanager
    def decoding(self) -> Iterator[None]:
        """Turn whatever the decoding libraries raise on a bad file into an `InputError` with a clear message."""
        try:
            yield
        except InputError:
            raise
        except MemoryError as error:
            raise InputError(
                f"{self.name} does not fit in this machine's memory; "
                "close other programs, or use a machine that has more"
            ) from error
        except _DECODERS_ERRORS as error:
            raise self.damaged(str(error)) from error

    def pages(self) -> Iterator[Page]:
        """Yield every page, upright, with palettes and samples under 8 bits expanded, and list its metadata."""
        with self.decoding():
            for page in at_most(self.decode(), "pages", MOST_PAGES):
                self._list_metadata(page)
                yield page

    def frames(self) -> Iterator[Frame]:
        """Yield the frames of every page."""
        return (frame for page in self.pages() for frame in page.frames)

    def damaged(self, cause: str) -> InputError:
        """Return the error for a file that its decoder cannot read."""
        cause = cause.strip().partition("\n")[0]
        return InputError(
            f"cannot decode {self.name}, which is truncated, damaged or unsupported ({cause}); "
            "get a complete copy, or convert it to PNG or TIFF"
        )

    def upright(self, page: Page, orientation: int | None = None) -> Page:
        """Turn `page` as its EXIF data says, unless `orientation` overrides that."""
        stored = exif.clear_orientation(page)
        if 2 <= (orientation := orientation or stored) <= 8:
            self.found("a rotation flag", kept_in=ANY_IMAGE)
            exif.turn(page, orientation)
        return page

    def found_after(self, end: int) -> None:
        """List whatever follows the offset `end`, where the format says that the file ends.

        That matters because some programs, such as FFmpeg, show a picture that has been appended.
        """
        data = self.source.data
        if first := re.compile(rb"[^\s\0]").search(data, end):
            if kind_of(data[end : end + 32]):
                self.found_unread("an appended picture or video", start=end)
            elif kind_of(data[first.start() : first.start() + 32]):
                self.found_unread("an appended picture or video", start=first.start())
            elif not self.found_picture_after(end):
                self.found(f"{len(data) - end} bytes after the end of the picture")

    def found_picture_after(self, end: int) -> bool:
        """List a picture that lies anywhere from `end` on, and say whether there is one."""
        if found := PICTURE.search(self.source.data, end):
            self.found_unread("an appended picture or video", start=found.start())
        return bool(found)

    def found_resolution(self, across: float, down: float, kept_in: tuple[str, ...]) -> None:
        """List the pixel shape that follows from the pixels in a unit of length, across and down."""
        if 0 < across < math.inf and 0 < down < math.inf:
            shape = Fraction(down) / Fraction(across)
            self.found_stretch(shape.limit_denominator(1000) or shape, kept_in)

    def _list_metadata(self, page: Page) -> None:
        if page.dpi:
            self.found_resolution(*page.dpi, ANY_IMAGE)
        for present, what, kept_in in (
            (page.icc, "an ICC colour profile", ANY_IMAGE),
            (page.exif, "EXIF data", ANY_IMAGE),
            (exif.has_thumbnail(page.exif), "an EXIF thumbnail", ("png", "webp")),
            (page.xmp, "XMP metadata", ANY_IMAGE),
            (page.iptc, "IPTC metadata", ("png", "tif")),
        ):
            if present:
                self.found(what, kept_in=kept_in)
