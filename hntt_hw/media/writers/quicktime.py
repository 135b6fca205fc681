"""This module writes FFV1 video in QuickTime or MP4, which can hold Content Credentials while Matroska cannot."""

import contextlib
import io
from pathlib import Path

import av
from av.container import InputContainer
from av.stream import Stream

from ...support.errors import InputError
from .. import ffmpeg
from ..readers.video import Video
from ..recording import Recording
from . import matroska, sample_entry

_OPTIONS = {"strict": "-1", "movflags": "use_metadata_tags"}


def _fits(stream: Stream, format: str) -> bool:
    with contextlib.suppress(av.FFmpegError, ValueError):
        with av.open(io.BytesIO(), "w", format, container_options=_OPTIONS) as output:
            ffmpeg.add_copy(output, stream)
            output.start_encoding()
        return True
    return False


def _refusal(stream: Stream, format: str, name: str) -> InputError:
    codec = getattr(stream.codec_context, "name", "an unknown codec")
    other = "seal it as .mp4, or " if format == "mov" and _fits(stream, "mp4") else ""
    return InputError(
        f"{name} has {Video.describe(stream)}, in {codec}, that cannot be copied into .{format}; "
        f"{other}use --sidecar, which keeps the file as it is"
    )


def _copy(source: InputContainer, path: Path, format: str, name: str) -> list[str]:
    others = [stream for stream in source.streams if stream.type != "video"]
    streams = [source.streams.video[0], *(stream for stream in others if _fits(stream, format))]
    for sound in source.streams.audio:
        if sound not in streams:
            raise _refusal(sound, format, name)
    with av.open(f"file:{path}", "w", format, container_options=_OPTIONS) as output:
        copies = {stream.index: ffmpeg.add_copy(output, stream) for stream in streams}
        for stream in streams:
            copies[stream.index].metadata.update(matroska.lasting_tags(stream.metadata))
        output.metadata.update(matroska.lasting_tags(source.metadata))
        output.set_chapters(source.chapters())
        try:
            for packet in source.demux(streams):
                if packet.size:
                    packet.stream = copies[packet.stream.index]
                    output.mux(packet)
        except av.error.PatchWelcomeError as error:  # it cannot count the samples in a packet, as of ADPCM
            raise _refusal(next(iter(source.streams.audio), streams[0]), format, name) from error
    return [f"left out: {Video.describe(stream)}" for stream in others if stream.index not in copies]


def write(path: Path, format: str, video: Recording) -> list[str]:
    """Write `video` with its samples and its sound unchanged, and return a note for each thing that is left out."""
    try:
        if video.container and video.video.codec_context.name == "ffv1":
            next(video.frames())  # which completes the track
            with ffmpeg.open_input(video.source.file) as source:
                notes = _copy(source, path, format, video.name)
        else:
            matroska.write(between := path.with_suffix(".mkv"), video, video.contents())
            notes = [f"left out: {item.what}" for item in video.items if "mkv" not in item.kept_in]
            with between.open("rb") as file, ffmpeg.open_input(file) as source:
                notes += _copy(source, path, format, video.name)
    except av.FFmpegError as error:
        raise InputError(
            f"cannot store {video.name} as .{format}: {error.strerror}; --sidecar keeps the file as it is"
        ) from error
    sample_entry.complete(path, video.track)
    return notes
