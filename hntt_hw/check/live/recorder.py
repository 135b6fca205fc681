"""Records a live stream to a lossless Matroska file, on a separate thread."""

import contextlib
import io
import queue
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from av.container import OutputContainer
from av.stream import Stream

from ...media import ffmpeg
from ...media.pixel_formats import from_planes
from ...media.recording import FULL_RANGE, LIMITED_RANGE, UNSPECIFIED, Track, planar_format
from ...media.rtp.sdp import Session
from ...media.writers import tracks
from ...model.options import RTP_HZ, Colour
from ...support.outputs import Keep, Unfinished, atomic
from .. import start
from .history import CheckedFrame

#: Up to this many bytes of frames may wait to be written.
_BACKLOG = 1 << 28
_TICK = Fraction(1, RTP_HZ)
_COLOUR_SPACES = {"BT601-5": 6, "BT601": 6, "BT709-2": 1, "BT709": 1, "BT2020": 9}


@dataclass(frozen=True)
class Layout:
    """The size and format of a stream's frames.

    Attributes:
        width: The pixels in a line.
        height: The lines in a frame.
        pixel_format: FFmpeg's name for the format of the samples.
        track: The frame rate, colour space and other properties of the video.
    """

    width: int
    height: int
    pixel_format: str
    track: Track

    @classmethod
    def of(cls, session: Session) -> "Layout":
        """Return the layout of the RFC 4175 stream that `session` describes."""
        layout = session.layout
        track = Track(session.rate or Fraction(60), _TICK, color_range=FULL_RANGE)
        if layout.colour == Colour.YCBCR:
            track.color_range = LIMITED_RANGE
            track.colorspace = _COLOUR_SPACES.get(session.colorimetry, UNSPECIFIED)
        name = planar_format(layout.colour, layout.depth, layout.subsampling)
        return cls(session.width, session.height, name, track)

    @property
    def codec(self) -> str:
        """The name of the lossless codec to record with.

        Huffyuv and FFmpeg's variant of it are several times quicker than FFV1, so they are used where they
        can be.
        """
        # Huffyuv works on whole samples of chroma, so other sizes go to FFV1.
        chroma = av.VideoFormat(self.pixel_format, self.width, self.height)
        is_whole = self.width % chroma.chroma_width() == self.height % chroma.chroma_height() == 0
        for name in ("huffyuv", "ffvhuff") if is_whole else ():
            if ffmpeg.holds(name, self.pixel_format):
                return name
        return "ffv1"


class Recorder:
    """Writes frames to a file from a queue, so that a slow disk does not hold up verification.

    Attributes:
        offered: The number of frames that were passed to `add`.
        recorded: The number of frames that have been written.
        error: Why the file could not be written, or None.
    """

    def __init__(self, path: Path, layout: Layout, key: bytes) -> None:
        self._path = path
        self._layout = layout
        self._key = key
        bits = av.VideoFormat(layout.pixel_format).padded_bits_per_pixel
        room = 8 * _BACKLOG // (layout.width * layout.height * bits)
        self._queue: queue.Queue[CheckedFrame | None] = queue.Queue(min(max(2, room), 4096))
        self.offered = 0
        self.recorded = 0
        self.error: str | None = None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def unrecorded(self) -> int:
        """The number of frames that were lost to a full queue or a write error. Queued frames do not count."""
        return self.offered - self.recorded - self._queue.unfinished_tasks

    def add(self, seen: CheckedFrame, *, wait: bool = False) -> None:
        """Queue a frame for writing. If the queue is full the frame is lost, unless `wait` is true."""
        with contextlib.suppress(queue.Full):
            self._queue.put(seen, block=wait)
        self.offered += 1

    def _frames(self) -> Iterator[CheckedFrame]:
        while True:
            seen = self._queue.get()
            try:
                if seen is None:
                    return
                yield seen
            finally:
                self._queue.task_done()

    def _open(self, output: OutputContainer, first: CheckedFrame) -> tuple[av.VideoCodecContext, Stream]:
        """Add a video track to `output`, and return an encoder and that track.

        Matroska knows Huffyuv only by its Windows code, so the track is set up in a NUT container and then
        copied.
        """
        layout = self._layout
        track = self._layout.track
        if first.stream_id and first.frame:
            output.metadata[start.TAG] = start.claim(self._key, int(first.stream_id, 16), first.frame)
        encoder: Any = av.CodecContext.create(layout.codec, "w")
        with av.open(io.BytesIO(), "w", "nut") as nowhere:
            model: Any = nowhere.add_stream(layout.codec, rate=track.rate)
            for context in encoder, model.codec_context:
                context.width = layout.width
                context.height = layout.height
                context.pix_fmt = layout.pixel_format
                context.time_base = _TICK
                context.gop_size = 1
                context.thread_count = 1
                if layout.codec == "ffv1":
                    context.options = ffmpeg.ffv1_options(layout.pixel_format, layout.width, layout.height)
                for name in "colorspace", "color_range", "field_order":
                    setattr(context, name, getattr(track, name))
            nowhere.start_encoding()
            stream = ffmpeg.add_copy(output, model)
        if self._needs_completing:
            stream.metadata["title"] = tracks.placeholder("", 0)
        return encoder, stream

    @property
    def _needs_completing(self) -> bool:
        track = self._layout.track
        return bool(self._layout.codec == "ffv1" or track.pixel_shape or track.chroma_location)

    def _write(self, frames: Iterator[CheckedFrame]) -> None:
        encoder, time, before = None, 0, 0
        period = round(RTP_HZ / self._layout.track.rate)
        with av.open(f"file:{self._path}", "w", "matroska") as output:
            for seen in frames:
                timestamp = seen.timestamp or 0
                if encoder is None:
                    encoder, track = self._open(output, seen)
                else:  # Matroska counts milliseconds, and the sender's clock may do anything
                    step = (timestamp - before) % (1 << 32)
                    time += step if RTP_HZ // 1000 <= step <= 10 * RTP_HZ else max(period, RTP_HZ // 1000)
                picture = from_planes(seen.picture, self._layout.pixel_format)
                before = timestamp
                picture.pts = time
                picture.time_base = _TICK
                for packet in encoder.encode(picture):
                    packet.stream = track
                    packet.time_base = _TICK
                    packet.duration = period
                    output.mux(packet)
                self.recorded += 1
        if self.recorded and self._needs_completing:
            tracks.complete(self._path, self._layout.track, "", {})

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
        """Write the frames that are still queued, and end the thread."""
        self._queue.put(None)
        self._thread.join()


class _Nothing(Exception):
    """Raised when no frame was recorded, so that no file is left behind."""


@contextlib.contextmanager
def recording(path: Path, layout: Layout, key: bytes, keep: Keep) -> Iterator[Recorder]:
    """Provide a `Recorder` that writes to `path` for the length of a `with` block.

    A live stream cannot be played again, so what has been written is kept even if the block raises an error.
    """
    failure: BaseException | None = None
    try:
        with contextlib.suppress(_Nothing), atomic(path, keep, irreplaceable=True) as scratch:
            with contextlib.closing(Recorder(scratch, layout, key)) as recorder:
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
