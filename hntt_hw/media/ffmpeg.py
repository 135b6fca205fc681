"""These helpers cover what PyAV, the Python binding of FFmpeg, lacks or does differently in versions 18 and 19."""

import contextlib
import io
from fractions import Fraction
from typing import Any, BinaryIO

import av
from av.bitstream import BitStreamFilterContext
from av.container import InputContainer, OutputContainer
from av.stream import Stream

from . import ebml

#: Demuxers that open other files or addresses, or that would show text as a picture.
_NEVER = {
    *("concat", "hls", "dash", "webm_dash_manifest", "imf", "vobsub", "sdp", "rtp", "rtsp", "sap", "image2"),
    *("lavfi", "avisynth", "vapoursynth", "tty", "bin", "xbin", "adf", "idf"),
}


def open_input(file: BinaryIO, demuxer: str | None = None) -> InputContainer:
    """Open a container from an open file. FFmpeg is allowed no protocol, so it can open nothing else.

    `demuxer` is FFmpeg's name for the file's format. Without it, FFmpeg guesses the format from the first bytes.
    """
    demuxers = ",".join(sorted(av.formats_available - _NEVER))
    lenient: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
    options = {"protocol_whitelist": "none", "format_whitelist": demuxers}
    file.seek(0)
    return av.open(file, "r", format=demuxer, container_options=options, **lenient)


def fraction(ratio: Any) -> Fraction | None:
    """Return a ratio from either version of PyAV as a `Fraction`, or None if the ratio is unknown."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio and ratio.denominator else None


def _filtered(picture: av.VideoFrame, name: str, options: str) -> av.VideoFrame | None:
    """Pass one picture through an FFmpeg filter, and return the result, or None if the filter drops it."""
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=picture.width, height=picture.height, format=picture.format, time_base=Fraction(1)
    )
    graph.link_nodes(source, graph.add(name, options), graph.add("buffersink")).configure()
    graph.vpush(picture)
    with contextlib.suppress(av.BlockingIOError):
        return graph.vpull()
    return None


def is_top_field_first(picture: av.VideoFrame) -> bool:
    """Return whether the picture's top field comes first. In PyAV, only a filter can read that flag."""
    return _filtered(picture, "select", "eq(interlace_type,TOPFIRST)") is not None


def side_data_of(picture: av.VideoFrame) -> dict[str, bytes]:
    """Return the picture's side data by the name of its kind. An ICC profile is listed, but without its bytes.

    Use this in place of `picture.side_data`. FFmpeg's PNG decoder attaches a name to an ICC profile, and PyAV 18
    frees that name twice, which crashes the process. So a filter removes the profile before PyAV can see it.
    """
    without_profile = _filtered(picture, "sidedata", "mode=delete:type=ICC_PROFILE")
    assert without_profile is not None
    side_data: Any = without_profile.side_data
    found = {kind.name: bytes(side_data[kind]) for kind in side_data}
    if _filtered(picture, "sidedata", "mode=select:type=ICC_PROFILE") is not None:
        found["ICC_PROFILE"] = b""
    return found


def add_copy(output: OutputContainer, stream: Stream) -> Stream:
    """Add a stream to `output` that takes the packets of `stream` unchanged, and return it.

    PyAV's own way refuses every codec that Matroska stores under its Windows name, such as A-law and ADPCM.
    So the parameters go through the null muxer, which clears the old container's tag, and the null filter.
    """
    with av.open(io.BytesIO(), "w", "null") as nowhere:
        untagged = nowhere.add_stream_from_template(stream, opaque=True) if stream.codec_context else stream
        copy = output.add_mux_stream("pcm_s16le")
        BitStreamFilterContext("null", untagged, copy)
    copy.time_base = stream.time_base
    return copy


def as_matroska(stream: Stream) -> ebml.Element | None:
    """Return the Matroska track that FFmpeg writes for a copy of `stream`, or None if it cannot copy it."""
    header = io.BytesIO()
    with contextlib.suppress(av.FFmpegError, ValueError):
        with av.open(header, "w", "matroska") as output:
            add_copy(output, stream)
            output.start_encoding()
        return next(
            iter(ebml.root(header.getvalue()).find(ebml.Id.SEGMENT, ebml.Id.TRACKS, ebml.Id.TRACK)), None
        )
    return None


def ffv1_options(pixel_format: str, width: int, height: int) -> dict[str, str]:
    """Return the FFV1 encoder's options: version 3, with slices and checksums, wherever that is lossless.

    Where chroma has a quarter of a side that does not divide by four, the last slice can silently leave out its
    last samples.
    """
    chroma = av.VideoFormat(pixel_format, 4, 4)
    if (chroma.chroma_width() == 1 and width % 4) or (chroma.chroma_height() == 1 and height % 4):
        return {"level": "1"}
    return {"level": "3"} if min(width, height) >= 32 else {}


def holds(codec: str, pixel_format: str) -> bool:
    """Return whether the encoder `codec` accepts pictures of this pixel format."""
    return pixel_format in {known.name for known in av.Codec(codec, "w").video_formats or ()}
