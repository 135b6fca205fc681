"""This module writes FFV1 video in Matroska, and copies the source's other streams beside it."""

import contextlib
import errno
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from pathlib import Path

import av
from av.container import OutputContainer
from av.stream import Stream

from ...support.errors import InputError
from .. import ffmpeg
from ..ebml import Id
from ..pixel_formats import from_planes
from ..readers.video import STORAGE_TAGS, Video
from ..recording import Content, Picture, Recording
from . import tracks

_NANOSECOND = Fraction(1, 10**9)
_PRIMING_SECONDS = Fraction(1, 10)


def lasting_tags(metadata: Mapping[str, str]) -> dict[str, str]:
    """Return the tags that remain true after the video is coded again. Bytes that are not UTF-8 are replaced."""
    return {
        name.encode(errors="replace").decode(): value.encode(errors="replace").decode()
        for name, value in metadata.items()
        if not name.lower().startswith(STORAGE_TAGS)
    }


class _Encoder:
    """Encodes the output's video stream. Its times are the source's plus `shift` seconds."""

    def __init__(self, output: OutputContainer, source: Recording, first: Picture, shift: Fraction) -> None:
        if not ffmpeg.holds("ffv1", first.pixel_format):
            raise InputError(
                f"FFV1 cannot hold the pixel format {first.pixel_format}; "
                "convert the video to a planar YCbCr or RGB format first"
            )
        self._track = track = source.track
        self._shift = round(shift / track.tick)
        self._period = max(1, round(1 / (track.rate * track.tick)))
        self._latest: int | None = None
        self.stream = output.add_stream("ffv1", rate=track.rate)
        context = self.stream.codec_context
        (context.height, context.width) = first.frame.shape
        context.pix_fmt = first.pixel_format
        for name in ("color_range", "colorspace", "color_primaries", "color_trc", "field_order"):
            setattr(context, name, getattr(track, name))
        context.time_base = track.tick
        context.gop_size = 1
        context.thread_type = "SLICE"
        context.options = ffmpeg.ffv1_options(first.pixel_format, context.width, context.height)
        if track.matrix:
            self.stream.set_display_matrix(track.matrix)

    def encode(self, picture: Picture) -> list[av.Packet]:
        """Encode the next picture, and return its packets. FFV1 holds none back."""
        native = picture.native or from_planes(picture.frame, picture.pixel_format)
        if picture.time is not None and (self._latest is None or picture.time + self._shift > self._latest):
            self._latest = picture.time + self._shift
        else:  # raw streams have no timestamps, and an encoder takes none that runs backwards
            self._latest = 0 if self._latest is None else self._latest + self._period
        native.pts = self._latest
        native.time_base = self._track.tick
        packets = self.stream.encode(native)
        for packet in packets:
            packet.duration = picture.duration or self._period
        return packets


class _Copy:
    """Copies one of the source's other streams into the output, and adjusts its times.

    Sound often starts before time 0, to prime its decoder. FFmpeg would move the video later to make room,
    and converters would then repeat a frame. Here those packets are put at 0, and the track's `delay`, in
    nanoseconds, tells decoders how much of their output to drop.
    """

    def __init__(self, output: OutputContainer, stream: Stream, shift: Fraction) -> None:
        self.stream = ffmpeg.add_copy(output, stream)
        self.stream.metadata.update(lasting_tags(stream.metadata))
        self.stream.disposition = stream.disposition
        self._tick = ffmpeg.fraction(stream.time_base) or Fraction(1)
        self._shift = round(shift / self._tick)
        self._started = False
        self._latest: int | None = None
        self._sound = stream.type == "audio"
        # Opus states its own delay, which the track must repeat.
        self._adjustable = self._sound and getattr(stream.codec_context, "name", "") != "opus"
        entry = ffmpeg.as_matroska(stream)
        self.delay = entry.number(Id.CODEC_DELAY) if entry else 0
        self._added_by_muxer = self.delay
        self._offset = 0

    def move(self, packet: av.Packet) -> list[av.Packet]:
        """Return `packet` in a list, with its times adjusted for the copy.

        The list is empty for sound that an edit has cut off well before the start.
        """
        if packet.pts is not None:
            time = packet.pts + self._shift
            if self._sound and (time + (packet.duration or 0)) * self._tick < -_PRIMING_SECONDS:
                return []
            if self._sound and not self._started and time < 0:
                early = round(-time * self._tick / _NANOSECOND)
                self.delay = early if self._adjustable else self.delay
                self._offset = round((self.delay - self._added_by_muxer) * _NANOSECOND / self._tick)
            earliest = 0
            if self._sound and not self._adjustable:
                earliest = -math.ceil(self.delay * _NANOSECOND / self._tick)
            # The muxer takes no time that runs backwards, and sound can overlap where recordings are joined.
            self._latest = max(time, earliest if self._latest is None else self._latest)
            packet.pts = packet.dts = self._latest + self._offset
        self._started = True
        packet.stream = self.stream
        return [packet]


@contextlib.contextmanager
def _output(path: Path) -> Iterator[OutputContainer]:
    """Open the Matroska output, and turn FFmpeg's errors into `OSError`.

    Any such error here belongs to the output, because the reader has already converted its own.
    """
    options = {"strict": "-1", "avoid_negative_ts": "disabled"}
    try:
        with av.open(f"file:{path}", "w", "matroska", container_options=options) as output:
            yield output
    except av.FFmpegError as error:
        raise OSError(error.errno if error.errno in errno.errorcode else errno.EIO, error.strerror) from error


def write(path: Path, source: Recording, contents: Iterable[Content]) -> None:
    """Write `contents`, which are the source's own with the pictures marked."""
    rest, early = iter(contents), []
    while not isinstance(first := next(rest), Picture):
        early.append(first)
    shift = max(0, -(first.time or 0)) * source.track.tick
    container, title = source.container, ""

    with _output(path) as output:
        encoder, copies = _Encoder(output, source, first, shift), {}
        if container:
            others = [stream for stream in container.streams if Video.can_copy(stream)]
            copies = {
                stream.index: _Copy(output, stream, shift) for stream in others if stream.type != "attachment"
            }
            for stream in others:
                if stream.type == "attachment":
                    output.add_stream_from_template(stream)
            output.metadata.update(lasting_tags(container.metadata))
            output.set_chapters(
                [
                    chapter | {"metadata": lasting_tags(chapter["metadata"])}
                    for chapter in container.chapters()
                ]
            )
            tags = lasting_tags(source.video.metadata)
            title = next((tags.pop(name) for name in list(tags) if name.lower() == "title"), "")
            encoder.stream.metadata.update(tags)
            encoder.stream.disposition = source.video.disposition
        encoder.stream.metadata["title"] = tracks.placeholder(title, len(copies))

        for item in itertools.chain(early, [first], rest):
            if isinstance(item, Picture):
                output.mux(encoder.encode(item))
            elif item.stream.index in copies and item.size:
                output.mux(copies[item.stream.index].move(item))
        output.mux(encoder.stream.encode())
    delays = {place: copy.delay for place, copy in enumerate(copies.values(), 1) if copy.delay}
    tracks.complete(path, source.track, title, delays)
