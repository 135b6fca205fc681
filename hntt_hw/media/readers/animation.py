"""This module reads an animated GIF or PNG as a video, so that it can be written as one."""

from collections.abc import Iterator

from av.container import InputContainer

from ...support.errors import InputError
from .. import ffmpeg
from ..recording import Content, Picture
from .still import Still
from .video import Video


class Animation(Video):
    """Plays an image file with FFmpeg, and makes sure that none of its frames is lost.

    FFmpeg can pass over frames without any error. So its frames are counted, and compared with the number
    that the image's own reader found.

    Parameters:
        still: The reader of a `playable` image, on which `survey` has been called.
    """

    def __init__(self, still: Still) -> None:
        self._still = still
        super().__init__(still.source)

    def _open(self) -> InputContainer:
        return ffmpeg.open_input(self._still.file_to_play(), self._still.demuxer)

    def _unknown(self) -> InputError:
        return self._still.damaged("it cannot be played as a video")

    def contents(self) -> Iterator[Content]:
        """Yield each `Picture`, and raise `InputError` at the end if some are missing."""
        count = 0
        for item in super().contents():
            count += isinstance(item, Picture)
            yield item
        if count < self._still.frames_to_play:
            raise self._still.damaged(
                f"only {count} of its {self._still.frames_to_play} frames can be played"
            )
