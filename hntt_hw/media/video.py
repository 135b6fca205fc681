"""Video files, one frame at a time, through PyAV."""

import contextlib
import sys
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
from tqdm import tqdm

from ..errors import InputError
from ..model.frame import Frame
from ..outputs import atomic
from .page import check_size
from .pixel_formats import planes_of, storable
from .truncation import refuse_truncated, truncated

SUFFIXES = (".mkv", ".y4m")


class _Source:
    """An open video file with exactly one stream of moving pictures."""

    def __init__(self, path: Path, container: Any) -> None:
        self.path, self.container = path, container
        cover = av.stream.Disposition.attached_pic
        streams = [stream for stream in container.streams.video if not stream.disposition & cover]
        # FFmpeg will show any text file as a video of a terminal.
        if not streams or container.format.name == "tty" or streams[0].codec_context is None:
            raise InputError(f"{path} is not an image or a video that can be decoded")
        if len(streams) > 1:
            raise InputError(
                f"{path} has {len(streams)} video streams, which cannot all be handled; split it"
            )
        self.video = streams[0]
        self.video.thread_type = "SLICE"  # frame threads would swallow decoding errors
        check_size(path, self.video.width * self.video.height)

    def _frames_expected(self) -> int | None:
        if not self.video.frames and self.container.duration and self.video.average_rate:
            return round(self.container.duration * self.video.average_rate / av.time_base)
        return self.video.frames or None

    def items(self) -> Iterator[Any]:
        """The decoded pictures, and the other streams' packets, in file order."""
        last_byte = pictures = 0
        with tqdm(
            total=self._frames_expected(), unit="frame", desc=self.path.name, leave=False, disable=None
        ) as bar:
            for packet in self.container.demux():
                last_byte = max(last_byte, (packet.pos or 0) + packet.size)
                if packet.stream.index != self.video.index:
                    yield packet
                    continue
                try:
                    decoded = packet.decode()
                except av.error.InvalidDataError:
                    if pictures:
                        raise
                    continue  # a broadcast capture may begin before its first key frame
                for picture in decoded:
                    if picture.is_corrupt:
                        raise InputError(f"{self.path} is truncated or damaged at frame {pictures}")
                    yield picture
                    pictures += 1
                    bar.update()
        if not pictures:
            raise InputError(f"{self.path} has no frame that can be decoded")
        if self.container.format.name == "yuv4mpegpipe" and last_byte != self.path.stat().st_size:
            raise truncated(self.path)


@contextlib.contextmanager
def _open(path: Path) -> Iterator[_Source]:
    # The prefix keeps a name from being read as an address, and the list keeps playlists off the network.
    options = {"protocol_whitelist": "file"}
    refuse_truncated(path)
    try:
        with av.open(
            f"file:{path.absolute()}", container_options=options, metadata_errors="replace"
        ) as container:
            yield _Source(path, container)
    except av.FFmpegError as error:
        raise InputError(f"cannot decode {path} as an image or a video: {error.strerror}") from error


def read_video(path: Path) -> Iterator[Frame]:
    """The frames of a video file."""
    with _open(path) as source:
        for item in source.items():
            if isinstance(item, av.VideoFrame):
                yield planes_of(storable(item))


def _add_video(output: Any, source: _Source, first: av.VideoFrame, rotation: int, y4m: bool) -> Any:
    name, model = first.format.name, source.video
    if y4m and not (name.startswith(("gray", "yuv411", "yuv42", "yuv444")) or name == "yuva444p"):
        raise InputError(f"Y4M cannot hold the pixel format {name}; write a .mkv file")
    if not y4m and name not in {known.name for known in av.Codec("ffv1", "w").video_formats or ()}:
        raise InputError(f"FFV1 cannot hold the pixel format {name}")
    rate = model.guessed_rate or model.average_rate or Fraction(25)
    stream = output.add_stream("rawvideo" if y4m else "ffv1", rate=rate)
    stream.width, stream.height, stream.pix_fmt = first.width, first.height, name
    context = stream.codec_context
    context.color_range = first.color_range
    for attribute in ("colorspace", "color_primaries", "color_trc", "field_order"):
        setattr(context, attribute, getattr(model.codec_context, attribute))
    if (aspect := model.sample_aspect_ratio) and aspect != 1:  # PyAV cannot set it on a container's stream
        print(f"Note: the output does not record that the pixels' aspect ratio is {aspect}.", file=sys.stderr)
    if not y4m:
        context.time_base = model.time_base
        context.gop_size = 1
        context.thread_type = "SLICE"
        context.options = {"level": "3"} if min(first.width, first.height) >= 32 else {}
        stream.metadata.update(
            {tag: text for tag, text in model.metadata.items() if tag in ("language", "title")}
        )
        if rotation:
            stream.set_display_rotation(rotation)
    return stream


def _add_others(output: Any, source: _Source) -> dict[int, Any]:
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
    y4m = path.suffix.lower() == ".y4m"
    with _open(source_path) as source:
        model = next(item for item in source.items() if isinstance(item, av.VideoFrame))
        first, rotation = storable(model), model.rotation
    with _open(source_path) as source, atomic(path) as scratch:
        container = "yuv4mpegpipe" if y4m else "matroska"
        with av.open(f"file:{scratch}", "w", container, container_options={"strict": "-1"}) as output:
            output.metadata.update(source.container.metadata)
            stream = _add_video(output, source, first, rotation, y4m)
            copies = _add_others(output, source)
            step = max(1, round(1 / (stream.codec_context.framerate * source.video.time_base)))
            count, latest = 0, None
            for item in source.items():
                if isinstance(item, av.VideoFrame):
                    picture = storable(item)
                    if (picture.width, picture.height, picture.format.name) != (
                        first.width,
                        first.height,
                        first.format.name,
                    ):
                        raise InputError(
                            f"{source_path} changes size or pixel format at frame {count}; split it there"
                        )
                    mark(planes_of(picture), count)
                    # Raw streams have no timestamps, and an encoder takes none that runs backwards.
                    if picture.pts is None or (latest is not None and picture.pts <= latest):
                        picture.pts = 0 if latest is None else latest + step
                    picture.time_base, latest = source.video.time_base, picture.pts
                    if y4m:
                        picture.pts, picture.time_base = count, 1 / stream.codec_context.framerate
                    _write(output, stream.encode(picture), path)
                    count += 1
                elif item.stream.index in copies and item.size:
                    item.stream = copies[item.stream.index]
                    _write(output, [item], path)
            _write(output, stream.encode(), path)
    return count


def _write(output: Any, packets: list[av.Packet], path: Path) -> None:
    try:
        output.mux(packets)
    except av.FFmpegError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error
