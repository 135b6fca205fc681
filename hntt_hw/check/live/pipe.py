"""Reads Y4M or raw frames from standard input, and verifies them as they arrive."""

import contextlib
import io
import sys
import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from ...mark.scheme import Scheme
from ...media.raw.format import RawFormat
from ...media.readers.kinds import kind_of
from ...media.readers.raw_frames import RawFrames
from ...media.readers.y4m import Y4m
from ...media.source import Source
from ...model.frame import Frame
from ...model.options import RTP_HZ
from ...model.repair.damage import FrameUnderRepair
from ...support.errors import InputError
from ...support.system import wait_for_input
from ..explain.misread import explain_frame
from ..explain.raw_format import find_other_format
from ..judge import KeyedJudge
from .history import Check, CheckedFrame
from .recorder import Layout
from .source import LiveSource

_ADVICE = "pipe Y4M into it, as from `ffmpeg -i INPUT -strict -1 -f yuv4mpegpipe -`, or describe raw frames with --raw"
#: What gst-launch-1.0 prints ahead of the video, unless it is told to be quiet.
_GSTREAMER_GREETING = b"Setting pipeline"
#: GStreamer's y4menc pads the lines of a picture whose width is not a multiple of this.
_GSTREAMER_ALIGNMENT = 8
#: The most that Linux lets an ordinary user put in a pipe. With the default of 64 kB, a frame takes many more reads.
_PIPE_BYTES = 1 << 20


class _Input(io.RawIOBase):
    """Reads standard input. Once `stop` is set, a read returns end of file, even one that is waiting for data.

    Attributes:
        waiting: Called about ten times a second while no input comes.
    """

    def __init__(self, stop: threading.Event) -> None:
        self._stop = stop
        self._file = io.FileIO(sys.stdin.fileno(), closefd=False)
        self.waiting: Callable[[], object] = lambda: None
        if sys.platform == "linux":
            import fcntl

            with contextlib.suppress(OSError):  # it may be a file
                fcntl.fcntl(self._file, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    @property
    def is_stopped(self) -> bool:
        return self._stop.is_set()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._stop.is_set():
            is_ready = wait_for_input(self._file.fileno(), 0.1)
            if is_ready and (count := self._file.readinto(buffer)) is not None:
                return count
            self.waiting()
        return 0


class _Pipe(LiveSource):
    """A live source that reads standard input. It is the base of the sources for Y4M and for raw frames."""

    def __init__(self, key: bytes, stream_id: int | None, stdin: _Input, reader: Y4m | RawFrames) -> None:
        super().__init__(key, stream_id)
        self._input = stdin
        self._reader = reader
        self._judge = KeyedJudge(Scheme.of(key, None))
        self._listed = 0
        self.errors = []

    @property
    def not_covered(self) -> list[str]:
        return [item.what for item in self._reader.items]

    def _check(self, stored: Frame) -> tuple[Check, FrameUnderRepair]:
        check = self.check_whole(*self._judge.check(stored, self._reader))
        return check, self._judge.latest

    def _timestamp(self, number: int) -> int | None:
        return None

    def _message_for(self, error: InputError) -> str:
        return str(error)

    def _report_failing_items(self) -> None:
        """Make the stream fail if the reader has met something besides frames that could change what a viewer shows.

        The reader lists such things in its `items`. An example is a last frame that is cut short.
        """
        for item in self._reader.items[self._listed :]:
            if item.disqualifies:
                self.rule.disqualify()
                self.errors.append(f"the stream has {item.what}")
        self._listed = len(self._reader.items)

    def frames(self, waiting: Callable[[], object]) -> Iterator[CheckedFrame]:
        """Yield each frame with its verdict. If the user stops, a last frame that is cut short is no error."""
        self._input.waiting = waiting
        try:
            for number, picture in enumerate(self._reader.contents()):
                check, damage = self._check(picture.frame)
                self._report_failing_items()
                verdict = self.add(check, self._timestamp(number))
                yield CheckedFrame(picture=picture.frame, check=check, damage=damage, **verdict.as_dict())
        except InputError as error:
            if not self._input.is_stopped:
                self.errors.append(self._message_for(error))


class _Y4mPipe(_Pipe):
    def __init__(self, key: bytes, stream_id: int | None, stdin: _Input, source: Source) -> None:
        if kind_of(source.head, "") != "y4m":
            raise InputError(f"standard input is not Y4M; {_ADVICE}")
        reader = Y4m(source)
        super().__init__(key, stream_id, stdin, reader)
        self.layout = Layout(reader.width, reader.height, reader.pixel_format, reader.track)

    def _timestamp(self, number: int) -> int:
        return round(number * RTP_HZ / self._reader.track.rate) % (1 << 32)

    def _message_for(self, error: InputError) -> str:
        if self.layout.width % _GSTREAMER_ALIGNMENT and self.rule.frames == 1 and self.failed:
            return (
                f"{error}. If it comes from GStreamer, the cause may be that y4menc pads lines unless the width is "
                f"a multiple of {_GSTREAMER_ALIGNMENT}"
            )
        return str(error)


class _RawPipe(_Pipe):
    """A live source that reads frames with no header.

    If the user named the wrong format, and the first frame's mark shows which is the right one, all frames are read
    in the right format. They still all count as tampered.
    """

    def __init__(self, key: bytes, stream_id: int | None, stdin: _Input, reader: RawFrames) -> None:
        super().__init__(key, stream_id, stdin, reader)
        self._other_format = find_other_format(reader.raw, reader.peek, reader.source.size, [key])
        if self._other_format:
            reader.read_as(self._other_format.raw)
        self.layout = Layout(reader.raw.width, reader.raw.height, reader.pixel_format, reader.track)

    def _check(self, stored: Frame) -> tuple[Check, FrameUnderRepair]:
        check, damage = super()._check(stored)
        if self._other_format:
            explanation = self._other_format.fields | {"changed_blocks": check.tampered}
            misread = Check(blocks=check.blocks, tampered=check.blocks, found=None, explanation=explanation)
            return misread, FrameUnderRepair(stored, self._key, None, is_intact=False)
        if check.found is None and not self.rule.frames:
            check = replace(check, explanation=explain_frame(stored, self._key, is_depth_stated=False))
        return check, damage

    def frames(self, waiting: Callable[[], object]) -> Iterator[CheckedFrame]:
        yield from super().frames(waiting)
        if not self._input.is_stopped:
            self._report_failing_items()  # such as a last frame that is cut short


def open_pipe(key: bytes, stream_id: int | None, stop: threading.Event, raw: RawFormat | None) -> LiveSource:
    """Return a live source for standard input, once its Y4M header or its first raw frame has come."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(f"standard input is a terminal or closed; {_ADVICE}")
    stdin = _Input(stop)
    source = Source("standard input", io.BufferedReader(stdin), contextlib.ExitStack())
    if source.head.startswith(_GSTREAMER_GREETING):
        raise InputError(
            "standard input begins with GStreamer's messages, not video; give gst-launch-1.0 the flag -q"
        )
    if raw:
        return _RawPipe(key, stream_id, stdin, RawFrames(source, raw))
    return _Y4mPipe(key, stream_id, stdin, source)
