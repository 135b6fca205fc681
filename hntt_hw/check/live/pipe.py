"""Y4M on standard input, judged as it comes."""

import contextlib
import io
import select
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any

from ...mark.scheme import Scheme
from ...media.readers.kinds import kind_of
from ...media.readers.y4m import Y4m
from ...media.source import Source
from ...model.options import RTP_HZ
from ...support.errors import InputError
from ..judge import KeyedJudge
from .history import Seen
from .recorder import Layout
from .source import LiveSource

_ADVICE = "pipe Y4M into it, as from `ffmpeg -i INPUT -strict -1 -f yuv4mpegpipe -`"
#: What gst-launch-1.0 prints ahead of the video, unless it is told to be quiet.
_GSTREAMER_GREETING = b"Setting pipeline"
#: GStreamer's y4menc pads the lines of a picture whose width is not a multiple of this.
_GSTREAMER_ALIGNMENT = 8


class _Input(io.RawIOBase):
    """Standard input, which ends at `stop` even while its writer is silent. `waiting` is called during a silence."""

    def __init__(self, stop: threading.Event) -> None:
        self._stop, self._file = stop, io.FileIO(sys.stdin.fileno(), closefd=False)
        self.waiting: Callable[[], object] = lambda: None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._stop.is_set():
            # Windows cannot wait for a pipe with a time-out.
            is_ready = sys.platform == "win32" or select.select([self._file], [], [], 0.1)[0]
            if is_ready and (count := self._file.readinto(buffer)) is not None:
                return count
            self.waiting()
        return 0


class Pipe(LiveSource):
    """Reads the header when it is made."""

    def __init__(self, key: bytes, stream_id: int | None, stop: threading.Event) -> None:
        super().__init__(key, stream_id)
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError(f"standard input is a terminal or closed; {_ADVICE}")
        self._stop, self._input = stop, _Input(stop)
        source = Source("standard input", io.BufferedReader(self._input), contextlib.ExitStack())
        if source.head.startswith(_GSTREAMER_GREETING):
            raise InputError(
                "standard input begins with GStreamer's messages, not Y4M; give gst-launch-1.0 the flag -q"
            )
        if kind_of(source.head, "") != "y4m":
            raise InputError(f"standard input is not Y4M; {_ADVICE}")
        self._reader = reader = Y4m(source)
        self.layout = Layout(reader.width, reader.height, reader.pixel_format, reader.track)
        self.errors = []

    def _judged(self) -> Iterator[Seen]:
        judge, reader, listed = KeyedJudge(Scheme.of(self._key, None)), self._reader, 0
        for number, picture in enumerate(reader.contents()):
            check = self.check_whole(*judge.check(picture.frame, reader))
            for item in reader.items[listed:]:
                if item.spoils:
                    self.rule.object()
                    self.errors.append(f"the stream has {item.what}")
            listed = len(reader.items)
            timestamp = round(number * RTP_HZ / reader.track.rate) % (1 << 32)
            verdict = self.add(check, timestamp)
            yield Seen(picture=picture.frame, check=check, damage=judge.latest[0], **verdict.as_dict())

    def frames(self, waiting: Callable[[], object]) -> Iterator[Seen]:
        """Until the input ends, or `stop`, which may cut the last frame short."""
        self._input.waiting = waiting
        try:
            yield from self._judged()
        except InputError as error:
            if self._stop.is_set():
                return
            message = str(error)
            if self._reader.width % _GSTREAMER_ALIGNMENT and self.rule.frames == 1 and self.failed:
                message += (
                    ". If it comes from GStreamer, the cause may be that y4menc pads lines unless the width is "
                    f"a multiple of {_GSTREAMER_ALIGNMENT}"
                )
            self.errors.append(message)
