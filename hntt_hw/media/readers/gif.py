"""This module reads GIF. Each frame becomes a page, which is drawn over the frames before it."""

import struct
from collections.abc import Iterator

from ..page import Page
from ..source import Source
from . import vips
from .still import Still

_PLAIN_TEXT, _COMMENT = 0x01, 0xFE


def _palette(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0


class Gif(Still):
    """Reads a GIF file with libvips, after checking its structure."""

    playable = True

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        try:
            self._count = self._walk()
        except struct.error as error:
            raise source.truncated() from error
        if self._count > 1:
            self.animated = True
            self.found("an animation's timing", kept_in=("mkv", "y4m"))

    def survey(self) -> None:
        """Do nothing, because opening the file has listed every item, and a video has no limit on pages."""

    def _walk(self) -> int:
        """List the file's blocks, and return the number of frames. The decoder would not report a truncated file."""
        data, count = self.source.data, 0
        width, height, flags = struct.unpack_from("<2HB", data, 6)
        at = 13 + _palette(flags)
        while at + 1 < len(data) and data[at] in b"!,":
            if data[at] == ord(","):
                left, top, across, down, flags = struct.unpack_from("<4HB", data, at + 1)
                if left + across > width or top + down > height:
                    self.found_unread("a frame that the GIF's screen crops")
                at, count = at + 11 + _palette(flags), count + 1
            else:
                if data[at + 1] in (_PLAIN_TEXT, _COMMENT):
                    self.found("GIF text")
                at += 2
            while at < len(data) and data[at]:
                at += 1 + data[at]
            at += 1
        if at >= len(data):
            raise self.source.truncated()
        if data[at] != ord(";"):
            self.found_unread("unknown GIF blocks, on which viewers disagree")
        self.found_after(at + 1)
        return count

    def decode(self) -> Iterator[Page]:
        """Yield a page for each frame, and raise `InputError` if any frame cannot be decoded."""
        count = self._count
        for page in vips.decode_all(self, "gif"):
            count -= 1
            yield page
        if count:
            raise self.damaged("some of its frames cannot be decoded")


READER = Gif
