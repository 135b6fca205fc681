"""Recording a live stream without loss, on a thread of its own."""

import contextlib
import io
import queue
import threading
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from ...media import ffmpeg
from ...media.pixel_formats import from_planes
from ...media.recording import LIMITED_RANGE
from ...media.rtp.sdp import Session
from ...model.options import RTP_HZ
from ...support.outputs import Keep, Unfinished, atomic
from .. import start
from .monitor import Seen

#: Bytes of pictures that may wait for the disk.
_BACKLOG = 1 << 28
_TICK = Fraction(1, RTP_HZ)
_COLOUR_SPACES = {"BT601-5": 6, "BT601": 6, "BT709-2": 1, "BT709": 1, "BT2020": 9}


class Recorder:
    """`unrecorded` counts the frames that found the queue full or the file broken, and `error` says what broke it.

    The codec is Huffyuv, which is several times quicker than FFV1. Beyond 8 bits it is FFmpeg's variant.
    """

    def __init__(self, path: Path, session: Session, key: bytes) -> None:
        self._path, self._session, self._key = path, session, key
        self._format = f"yuv422p{session.depth}le" if session.depth > 8 else "yuv422p"
        pixel_bytes = 4 if session.depth > 8 else 2
        room = _BACKLOG // (session.width * session.height * pixel_bytes)
        self._queue: queue.Queue[Seen | None] = queue.Queue(min(max(2, room), 4096))
        self.offered = self.recorded = 0
        self.error: str | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def unrecorded(self) -> int:
        """Not counting those that wait."""
        return self.offered - self.recorded - self._queue.unfinished_tasks

    def add(self, seen: Seen) -> None:
        """Never waits."""
        with contextlib.suppress(queue.Full):
            self._queue.put_nowait(seen)
        self.offered += 1

    def _frames(self) -> Iterator[Seen]:
        while True:
            seen = self._queue.get()
            try:
                if seen is None:
                    return
                yield seen
            finally:
                self._queue.task_done()

    def _open(self, output: Any, first: Seen) -> tuple[Any, Any]:
        """The encoder and its track. Matroska knows this codec by its Windows name, so it comes by way of NUT."""
        session = self._session
        if first.stream_id and first.frame:
            output.metadata[start.TAG] = start.claim(self._key, int(first.stream_id, 16), first.frame)
        codec = "ffvhuff" if session.depth > 8 else "huffyuv"
        encoder: Any = av.CodecContext.create(codec, "w")
        with av.open(io.BytesIO(), "w", "nut") as nowhere:
            model: Any = nowhere.add_stream(codec, rate=session.rate or 60)
            for context in encoder, model.codec_context:
                context.width, context.height, context.pix_fmt = session.width, session.height, self._format
                context.time_base, context.colorspace = _TICK, _COLOUR_SPACES.get(session.colorimetry, 2)
                context.color_range, context.thread_count = LIMITED_RANGE, 1
            nowhere.start_encoding()
            return encoder, ffmpeg.add_copy(output, model)

    def _write(self, frames: Iterator[Seen]) -> None:
        encoder, time, before = None, 0, 0
        period = round(RTP_HZ / (self._session.rate or 60))
        with av.open(f"file:{self._path}", "w", "matroska") as output:
            for seen in frames:
                if encoder is None:
                    encoder, track = self._open(output, seen)
                else:  # Matroska counts milliseconds, and the sender's clock may do anything
                    step = (seen.timestamp - before) % (1 << 32)
                    time += step if RTP_HZ // 1000 <= step <= 10 * RTP_HZ else max(period, RTP_HZ // 1000)
                picture, before = from_planes(seen.picture, self._format), seen.timestamp
                picture.pts, picture.time_base = time, _TICK
                for packet in encoder.encode(picture):
                    packet.stream, packet.time_base, packet.duration = track, _TICK, period
                    output.mux(packet)
                self.recorded += 1

    def _run(self) -> None:
        frames = self._frames()
        try:
            self._write(frames)
        except Exception as error:
            cause = getattr(error, "strerror", None) or error
            self.error = f"cannot write the recording: {cause}; what was written is kept"
        for _ in frames:
            pass

    def close(self) -> None:
        """Write the frames that wait."""
        self._queue.put(None)
        self._thread.join()


class _Nothing(Exception):
    """No frame came, so there is no file."""


@contextlib.contextmanager
def recording(path: Path, session: Session, key: bytes, keep: Keep) -> Iterator[Recorder]:
    """A stream cannot be asked for again. So whatever ends the block, what has been written is kept."""
    failure: BaseException | None = None
    try:
        with contextlib.suppress(_Nothing), atomic(path, keep, irreplaceable=True) as scratch:
            with contextlib.closing(Recorder(scratch, session, key)) as recorder:
                try:
                    yield recorder
                except BaseException as error:
                    failure = error
            if not recorder.recorded:
                raise _Nothing
    except Unfinished as error:
        recorder.error = str(error)
    if failure:
        raise failure
