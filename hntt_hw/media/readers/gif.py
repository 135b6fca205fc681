"""This module reads GIF. Each frame becomes a page, which is drawn over the frames before it."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

from ..page import Page
from ..source import Source
from . import vips
from .still import Still

_PLAIN_TEXT, _GRAPHIC_CONTROL, _COMMENT = 0x01, 0xF9, 0xFE
#: A graphic control extension that changes nothing: it sets no delay, no disposal and no transparent colour.
_NEUTRAL_CONTROL = bytes([ord("!"), _GRAPHIC_CONTROL, 4, 0, 0, 0, 0, 0])


def _palette(flags: int) -> int:
    return 6 << (flags & 7) if flags & 0x80 else 0


class Gif(Still):
    """Reads a GIF file with libvips, after checking its structure."""

    playable = True

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        #: The offsets of the frames that have no graphic control extension, which is optional.
        self._without_control: list[int] = []
        try:
            self.frames_to_play = self._walk()
        except struct.error as error:
            raise source.truncated() from error
        if self.frames_to_play > 1:
            self.animated = True
            self.found("an animation's timing", kept_in=("mkv", "y4m"))

    def survey(self) -> None:
        """Do nothing, because opening the file has listed every item, and a video has no limit on pages."""

    def file_to_play(self) -> BinaryIO:
        """Return the file with a graphic control extension before every frame, or FFmpeg may pass over the frame."""
        if not self._without_control:
            return self.source.file
        data, copy, start = self.source.data, io.BytesIO(), 0
        for frame in self._without_control:
            copy.write(data[start:frame] + _NEUTRAL_CONTROL)
            start = frame
        copy.write(data[start:])
        return copy

    def _walk(self) -> int:
        """List the file's blocks, and return the number of frames. The decoder would not report a truncated file."""
        data, count = self.source.data, 0
        width, height, flags = struct.unpack_from("<2HB", data, 6)
        at, has_control = 13 + _palette(flags), False
        while at + 1 < len(data) and data[at] in b"!,":
            if data[at] == ord(","):
                left, top, across, down, flags = struct.unpack_from("<4HB", data, at + 1)
                if left + across > width or top + down > height:
                    self.found_unread("a frame that the GIF's screen crops")
                if not has_control:
                    self._without_control.append(at)
                at, count, has_control = at + 11 + _palette(flags), count + 1, False
            else:
                has_control |= data[at + 1] == _GRAPHIC_CONTROL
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
        count = self.frames_to_play
        for page in vips.decode_all(self, "gif"):
            count -= 1
            yield page
        if count:
            raise self.damaged("some of its frames cannot be decoded")


READER = Gif
