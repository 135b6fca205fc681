"""Writing marked video as FFV1 in Matroska, or as Y4M."""

import contextlib
import sys
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from ..errors import InputError
from ..model.frame import Frame
from ..outputs import atomic
from .pixel_formats import planes_of, storable
from .video import Source, open_video

SUFFIXES = (".mkv", ".y4m")


def _layout(picture: av.VideoFrame) -> tuple[int, int, str]:
    return picture.width, picture.height, picture.format.name


class _Encoder:
    """The output's video stream, modelled on that of `source` and on its `first` picture."""

    def __init__(self, output: Any, source: Source, first: av.VideoFrame) -> None:
        self._source, self._y4m = source, output.format.name == "yuv4mpegpipe"
        rotation, first, model = first.rotation, storable(first), source.video
        self._layout = width, height, name = _layout(first)
        if self._y4m and not (name.startswith(("gray", "yuv411", "yuv42", "yuv444")) or name == "yuva444p"):
            raise InputError(f"Y4M cannot hold the pixel format {name}; write a .mkv file")
        if not self._y4m and name not in {known.name for known in av.Codec("ffv1", "w").video_formats or ()}:
            raise InputError(f"FFV1 cannot hold the pixel format {name}")
        if (
            aspect := model.sample_aspect_ratio
        ) and aspect != 1:  # PyAV cannot set it on a container's stream
            print(
                f"Note: the output does not record that the pixels' aspect ratio is {aspect}.",
                file=sys.stderr,
            )

        self._rate = model.guessed_rate or model.average_rate or Fraction(25)
        self._latest: int | None = None
        self.count = 0
        self.stream = output.add_stream("rawvideo" if self._y4m else "ffv1", rate=self._rate)
        context = self.stream.codec_context
        context.width, context.height, context.pix_fmt, context.color_range = *self._layout, first.color_range
        for attribute in ("colorspace", "color_primaries", "color_trc", "field_order"):
            setattr(context, attribute, getattr(model.codec_context, attribute))
        if not self._y4m:
            context.time_base, context.gop_size, context.thread_type = model.time_base, 1, "SLICE"
            context.options = {"level": "3"} if min(width, height) >= 32 else {}
            self.stream.metadata.update(
                {k: v for k, v in model.metadata.items() if k in ("language", "title")}
            )
            if rotation:
                self.stream.set_display_rotation(rotation)

    def encode(self, picture: av.VideoFrame) -> list[av.Packet]:
        """The packets for the next picture."""
        if _layout(picture) != self._layout:
            raise InputError(
                f"{self._source.path} changes size or pixel format at frame {self.count}; split it there"
            )
        tick = self._source.video.time_base
        if self._y4m:
            picture.pts, tick = self.count, 1 / self._rate
        elif picture.pts is None or (self._latest is not None and picture.pts <= self._latest):
            # Raw streams have no timestamps, and an encoder takes none that runs backwards.
            picture.pts = 0 if self._latest is None else self._latest + max(1, round(1 / (self._rate * tick)))
        picture.time_base, self._latest = tick, picture.pts
        self.count += 1
        return self.stream.encode(picture)


def _add_others(output: Any, source: Source) -> dict[int, Any]:
    """Copies of the streams that the output can hold, by their index in the source."""
    copies = {}
    for stream in source.container.streams:
        if stream.index == source.video.index:
            continue
        if output.format.name == "matroska" and stream.type in ("audio", "subtitle", "attachment"):
            with contextlib.suppress(ValueError):
                copies[stream.index] = output.add_stream_from_template(stream, opaque=True)
                copies[stream.index].metadata.update(stream.metadata)
        if stream.index not in copies:
            print(
                f"Note: the output cannot hold stream {stream.index} ({stream.type}), so it is left out.",
                file=sys.stderr,
            )
    return copies


def rewrite_video(source_path: Path, path: Path, mark: Callable[[Frame, int], None]) -> int:
    """Copy a video to `path` losslessly, calling `mark` on each frame and its number. Returns their count."""
    with open_video(source_path) as source:
        first = next(item for item in source.items() if isinstance(item, av.VideoFrame))
    container = "yuv4mpegpipe" if path.suffix.lower() == ".y4m" else "matroska"
    with (
        open_video(source_path) as source,
        atomic(path) as scratch,
        av.open(f"file:{scratch}", "w", container, container_options={"strict": "-1"}) as output,
    ):

        def write(packets: list[av.Packet]) -> None:
            try:
                output.mux(packets)
            except av.FFmpegError as error:
                raise InputError(f"cannot write {path}: {error.strerror}") from error

        output.metadata.update(source.container.metadata)
        encoder, copies = _Encoder(output, source, first), _add_others(output, source)
        for item in source.items():
            if isinstance(item, av.VideoFrame):
                picture = storable(item)
                mark(planes_of(picture), encoder.count)
                write(encoder.encode(picture))
            elif item.stream.index in copies and item.size:
                item.stream = copies[item.stream.index]
                write([item])
        write(encoder.stream.encode())
    return encoder.count
