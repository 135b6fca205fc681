"""FFV1 in QuickTime or MP4, which can hold Content Credentials as Matroska cannot."""

import contextlib
import io
from pathlib import Path
from typing import Any

import av

from ...errors import InputError
from .. import ffmpeg
from ..readers.video import Video
from ..recording import Recording
from . import matroska

_OPTIONS = {"strict": "-1", "movflags": "use_metadata_tags"}


def _fits(stream: Any, format: str) -> bool:
    with contextlib.suppress(av.FFmpegError, ValueError):
        with av.open(io.BytesIO(), "w", format, container_options=_OPTIONS) as output:
            ffmpeg.add_copy(output, stream)
            output.start_encoding()
        return True
    return False


def _copy(source: Any, path: Path, format: str, name: str) -> list[str]:
    streams = [
        stream for stream in source.streams if stream.type in ("video", "audio") or _fits(stream, format)
    ]
    for stream in streams:
        if not _fits(stream, format):
            raise InputError(
                f"{name} has {Video.describe(stream)} that .{format} cannot hold; "
                f"try .{'mp4' if format == 'mov' else 'mov'}, or convert the sound to AAC or PCM"
            )
    with av.open(f"file:{path}", "w", format, container_options=_OPTIONS) as output:
        copies = {stream.index: ffmpeg.add_copy(output, stream) for stream in streams}
        for stream in streams:
            copies[stream.index].metadata.update(matroska.lasting_tags(stream.metadata))
        output.metadata.update(matroska.lasting_tags(source.metadata))
        output.set_chapters(source.chapters())
        for packet in source.demux(streams):
            if packet.size:
                packet.stream = copies[packet.stream.index]
                output.mux(packet)
    return [f"left out: {Video.describe(stream)}" for stream in source.streams if stream.index not in copies]


def write(path: Path, format: str, video: Recording) -> list[str]:
    """Write `video` with its samples and sound as they are. Returns notes on what is left out."""
    try:
        if video.container and video.video.codec_context.name == "ffv1":
            return _copy(video.container, path, format, video.name)
        matroska.write(between := path.with_suffix(".mkv"), video, video.contents())
        notes = [f"left out: {item.what}" for item in video.items if "mkv" not in item.kept_in]
        with between.open("rb") as file, ffmpeg.open_input(file) as source:
            return notes + _copy(source, path, format, video.name)
    except av.FFmpegError as error:
        raise InputError(f"cannot store {video.name} as .{format}: {error.strerror}") from error
