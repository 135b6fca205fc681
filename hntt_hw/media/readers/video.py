"""This module reads any video that FFmpeg decodes, one frame at a time."""

import contextlib
import errno
import math
import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import Final

import av
from av.container import InputContainer
from av.stream import AttachmentStream, Disposition, Stream

from ...support.errors import InputError
from .. import ffmpeg, recording
from ..ebml import Id
from ..pixel_formats import bayer_order, lacks_its_palette, planes_of, storable
from ..recording import Picture, Recording, Track
from ..source import Source
from . import containers
from .joins import JOINABLE, Joins

MKV = ("mkv",)
#: FFmpeg's own decoders for these pass over the alpha that travels beside each frame.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
#: Formats that can hold layers, mipmaps or further planes, of which FFmpeg shows one and says nothing.
_LAYERED = ("psd_pipe", "dds_pipe", "exr_pipe", "photocd_pipe", "fits", "iff", "swf", "txd")
#: Formats whose header need not name every stream.
_UNANNOUNCED = ("mpegts", "mpeg", "flv")
#: Tags that say how the old file was stored, and not what it shows.
STORAGE_TAGS = (
    *(
        "encoder",
        "duration",
        "major_brand",
        "minor_version",
        "compatible_brands",
        "handler_name",
        "vendor_id",
    ),
    *("alpha_mode", "stereo_mode", "bps", "number_of_", "_statistics_"),
)
_UNKEPT_SIDE_DATA = {
    "A53_CC": "closed captions",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "DOVI_RPU_BUFFER": "Dolby Vision metadata",
    "AMBIENT_VIEWING_ENVIRONMENT": "an HDR viewing environment",
    "ICC_PROFILE": "an ICC colour profile",
}
_ONE = 1 << 16
_IDENTITY = (_ONE, 0, 0, 0, _ONE, 0, 0, 0, 1 << 30)


def _only_turns(matrix: tuple[int, ...]) -> bool:
    """Return whether a display matrix only turns or mirrors a picture, without scaling, shearing or tilting it."""
    a, b, u, c, d, v = (value / _ONE for value in matrix[:6])
    deviations = math.hypot(a, b) - 1, math.hypot(c, d) - 1, a * c + b * d, u, v
    return max(map(abs, deviations)) < 0.01


def _has_alpha(packet: av.Packet) -> bool:
    kind: Final = "matroska_block_additional"
    return packet.has_sidedata(kind) and bytes(packet.get_sidedata(kind))[:8] == (1).to_bytes(8)


class Video(Recording):
    """Reads a video with FFmpeg, and lists its other streams and every setting that changes what is shown."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        tracks = containers.survey(self)
        with self._decoding():
            self.container = self._open()
        try:
            self._list_streams(tracks)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Close FFmpeg's container."""
        self.container.close()

    def _open(self) -> InputContainer:
        return ffmpeg.open_input(self.source.file)

    def _unknown(self) -> InputError:
        return InputError(
            f"{self.name} is not an image or a video that can be decoded. "
            "If it holds frames that have no header, describe them with --raw and --frame-size"
        )

    @contextlib.contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except av.FFmpegError as error:
            if self.container:
                raise InputError(
                    f"cannot decode {self.name}: {error.strerror}; it may be damaged, so get a complete copy"
                ) from error
            raise self._unknown() from error
        except OSError as error:
            if error.errno == errno.EINVAL:  # FFmpeg followed a damaged index to before the file's start
                raise InputError(f"{self.name} is truncated or damaged; get a complete copy") from error
            raise InputError(f"cannot read {self.name}: {error.strerror}") from error

    def _list_streams(self, tracks: int) -> None:
        container = self.container
        moving = [
            stream for stream in container.streams.video if not stream.disposition & Disposition.attached_pic
        ]
        if not moving:
            raise self._unknown()
        if moving[0].codec_context is None:
            raise self.lacks_codec("an unusual video codec")
        self.video = video = moving[0]
        self.check_size(video.codec_context.width, video.codec_context.height)
        if (count := max(len(moving), tracks)) > 1:
            self.found(f"{count} video streams", disqualifies=True, remedy="split it")
        for stream in container.streams:
            if stream.type == "video" and stream not in moving:
                self.found_unread("a cover picture")
            elif stream.type != "video":
                self.found(self.describe(stream), kept_in=MKV if self.can_copy(stream) else ())
        if container.chapters():
            self.found("chapters", kept_in=MKV)
        tags = {name: value for owner in (container, video) for name, value in owner.metadata.items()}
        if any(not name.lower().startswith(STORAGE_TAGS) and value != "und" for name, value in tags.items()):
            self.found("tags, such as a title or a date", kept_in=MKV)
        self.is_one_picture = container.format.name.endswith("_pipe")
        if container.format.name in _LAYERED:
            self.found_unread("any further layers or planes, which cannot be listed in this format")
        if container.format.name in _UNANNOUNCED:
            self.found("any stream that starts later in the file")

        rate = ffmpeg.fraction(video.guessed_rate) or ffmpeg.fraction(video.average_rate) or Fraction(25)
        self.track = Track(rate, ffmpeg.fraction(video.time_base) or 1 / rate)
        self.expected = video.frames or (
            container.duration and round(container.duration * rate / av.time_base)
        )

    @staticmethod
    def describe(stream: Stream) -> str:
        """Return words that name a stream that is not video, for a message."""
        kind = {"audio": "audio", "subtitle": "subtitles", "attachment": "an attachment"}.get(
            stream.type, "data"
        )
        return f"{kind} in stream {stream.index}"

    @staticmethod
    def can_copy(stream: Stream) -> bool:
        """Return whether a stream that is not video can be copied into Matroska."""
        if isinstance(stream, AttachmentStream):
            return bool(stream.name and stream.mimetype)
        return stream.type in ("audio", "subtitle") and ffmpeg.as_matroska(stream) is not None

    def _describe_track(self, first: av.VideoFrame) -> None:
        track, context = self.track, self.video.codec_context
        self.found_pixel_shape(ffmpeg.fraction(self.video.sample_aspect_ratio))
        track.field_order = int(context.field_order)
        if first.interlaced_frame:  # for H.264, the stream's order is a guess
            orders = recording.TOP_FIRST if ffmpeg.is_top_field_first(first) else recording.BOTTOM_FIRST
            track.field_order = track.field_order if track.field_order in orders else orders[0]
        track.color_range = (
            recording.FULL_RANGE if first.format.name.startswith("yuvj") else first.color_range
        )
        for name in "colorspace", "color_primaries", "color_trc":
            stated = (int(getattr(owner, name)) for owner in (first, context))
            setattr(track, name, next((code for code in stated if code != recording.UNSPECIFIED), 2))
        if {track.colorspace or 2, track.color_primaries, track.color_trc} != {recording.UNSPECIFIED}:
            self.found("colour tags", kept_in=MKV)
        if copy := ffmpeg.as_matroska(self.video):  # PyAV 18 has no other way to the chroma location
            across, down = (
                copy.number(Id.VIDEO, Id.COLOUR, axis) for axis in (Id.SITING_ACROSS, Id.SITING_DOWN)
            )
            track.chroma_location = (across, down) if across and down else None
        if order := bayer_order(first):
            self.found(f"the Bayer pattern {order}, without which players show the mosaic in grey")
        if first.pts and first.pts > 0:
            self.found(f"a start time of {float(first.pts * track.tick):.3f} s", kept_in=MKV)

        for kind, data in ffmpeg.side_data_of(first).items():
            self._take_side_data(kind, data)

    def _take_side_data(self, kind: str, data: bytes) -> None:
        if kind == "DISPLAYMATRIX" and (matrix := struct.unpack_from("9i", data)) != _IDENTITY:
            if _only_turns(matrix):
                self.track.matrix = matrix
                self.found("a rotation flag", kept_in=MKV)
            else:
                self.found("a display matrix that scales or shears the picture", disqualifies=True)
        elif kind == "MASTERING_DISPLAY_METADATA":
            *ratios, has_primaries, has_luminance = struct.unpack_from("22i", data)
            *points, least, greatest = (
                top / (bottom or 1) for top, bottom in zip(ratios[::2], ratios[1::2], strict=True)
            )
            self.track.mastering = (
                *(points if has_primaries else [None] * 8),
                *((greatest, least) if has_luminance else (None, None)),
            )
            self.found("HDR tags", kept_in=MKV)
        elif kind == "CONTENT_LIGHT_LEVEL":
            self.track.light = struct.unpack_from("2I", data)
            self.found("HDR tags", kept_in=MKV)
        elif kind == "SPHERICAL" or (kind == "STEREO3D" and any(data[:4])):
            self.found("a stereo or 360° layout, of which players show a part", disqualifies=True)
        elif kind in _UNKEPT_SIDE_DATA:
            self.found(_UNKEPT_SIDE_DATA[kind])

    def _decoder(self, first: av.Packet) -> av.VideoCodecContext:
        decoder = self.video.codec_context
        if decoder.name in _ALPHA_DECODERS and _has_alpha(first):
            decoder = av.CodecContext.create(_ALPHA_DECODERS[decoder.name], "r")
        decoder.thread_type = "SLICE"  # frame threads would swallow decoding errors
        return decoder

    def _packets(self) -> Iterator[av.Packet]:
        joins = Joins()
        for packet in self.container.demux():
            if self.container.format.name in JOINABLE:
                joins.move(packet)
            yield packet
        if joins.shifts[1:]:
            caveat = "its clock jumps, as where recordings are joined; the parts now follow each other"
            self.found("jumps in the timestamps", kept_in=recording.ANY_VIDEO, caveat=caveat)

    def _decoded(self) -> Iterator[av.VideoFrame | av.Packet]:
        """Yield FFmpeg's decoded frames, and the packets of the other streams."""
        decoder, pictures, packets = None, 0, 0
        for packet in self._packets():
            if packet.stream.index != self.video.index:
                yield packet
                continue
            decoder = decoder or self._decoder(packet)
            packets += bool(packet.size)
            if packet.is_discard:
                self.found_unread("frames that an edit list hides")
            if _has_alpha(packet) and decoder is self.video.codec_context:
                self.found(
                    "separate alpha that cannot be decoded",
                    disqualifies=True,
                    remedy="convert it to FFV1 with alpha",
                )
            try:
                decoded = decoder.decode(packet)
            except av.error.InvalidDataError:
                if pictures:
                    raise
                # A broadcast capture may begin before its first key frame.
                self.found_unread("frames before the first that can be decoded")
                continue
            for picture in decoded:
                if picture.is_corrupt:
                    raise InputError(
                        f"{self.name} is truncated or damaged at frame {pictures}; "
                        "copy it again from where it came from"
                    )
                pictures += 1
                yield picture
        if not pictures:
            has_size = self.video.codec_context.width
            advice = "get a complete copy" if has_size else recording.VIDEO_LIMIT
            raise InputError(f"{self.name} has no frame that can be decoded; {advice}")
        if self.container.format.name.startswith("mov") and self.video.frames > packets:
            self.found_unread("frames that an edit list hides")

    def _found_no_palette(self) -> None:
        self.found(
            "indices that have no palette",
            kept_in=recording.ANY_VIDEO,
            caveat="it has indices but no palette, as a Bayer mosaic in an AVI has, so it is read as grey",
            warning="it has indices but no palette, so players may show it as black",
        )

    def contents(self) -> Iterator[recording.Content]:
        """Yield each `Picture` and the other streams' packets, and list timestamps that would mislead players."""
        # Only these containers store every frame's time. In the others, FFmpeg guesses.
        timed = self.container.format.name.startswith(("matroska", "mov", "nut"))
        first, latest, together = True, 0, 0
        with self._decoding():
            for item in self._decoded():
                if not isinstance(item, av.VideoFrame):
                    yield item
                    continue
                if first:
                    self._describe_track(item)
                if timed and item.pts is not None:
                    together = together + 1 if item.pts == latest else 1
                    if item.pts < latest or (together > 2 and not self.outruns_clock):
                        self.found("timestamps that make players skip or reorder frames", disqualifies=True)
                    latest = item.pts
                if lacks_its_palette(item):
                    self._found_no_palette()
                first, picture = False, storable(item)
                yield Picture(planes_of(picture), picture.format.name, item.pts, item.duration, picture)


READER = Video
