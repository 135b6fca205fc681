"""This module adds what PyAV cannot set to a Matroska file's list of tracks.

FFmpeg writes the list with a `placeholder` as the video's name. That room is then given to the missing
elements, so nothing else in the file moves.
"""

import mmap
import struct
import zlib
from collections.abc import Iterable
from pathlib import Path

from .. import ebml
from ..ebml import Element, Id, encode
from ..recording import Track

_VOID_HEADER = 9
_CRC_BYTES = 6
#: Its own size, width, height, planes, bits a pixel, codec, and a frame's size.
_BITMAP_INFO = struct.Struct("<3I2H4sI16x")


def placeholder(title: str, streams: int) -> str:
    """Return a track name that is long enough to reserve room for all that `complete` adds."""
    return "-" * (len(title.encode()) + 640 + 48 * streams)


def _without(element: Element | None, ids: Iterable[int]) -> bytes:
    dropped = {Id.CRC, *ids}
    return b"".join(
        child.whole for child in (element.children() if element else ()) if child.id not in dropped
    )


def _video(video: Element, track: Track) -> bytes:
    colour: dict[int, bytes | int] = {}
    if track.chroma_location:
        colour |= dict(zip((Id.SITING_ACROSS, Id.SITING_DOWN), track.chroma_location, strict=True))
    if track.light:
        colour |= dict(zip((Id.MAX_CLL, Id.MAX_FALL), track.light, strict=True))
    if track.mastering:
        figures = enumerate(track.mastering, Id.RED_X)
        colour[Id.MASTERING] = b"".join(encode(id, value) for id, value in figures if value is not None)
    old = next(iter(video.find(Id.COLOUR)), None)
    tags = _without(old, colour) + b"".join(encode(*entry) for entry in colour.items())

    added: dict[int, bytes | int] = {Id.COLOUR: tags} if tags else {}
    if shape := track.pixel_shape:
        width, height = video.number(Id.PIXEL_WIDTH), video.number(Id.PIXEL_HEIGHT)
        aspect = shape * width / height
        # Unit 0 is pixels and 3 a bare ratio, which is exact where the width in pixels is not whole.
        size = (
            (int(shape * width), height, 0)
            if (shape * width).denominator == 1
            else (*aspect.as_integer_ratio(), 3)
        )
        added |= dict(zip((Id.DISPLAY_WIDTH, Id.DISPLAY_HEIGHT, Id.DISPLAY_UNIT), size, strict=True))
    return encode(Id.VIDEO, _without(video, added) + b"".join(encode(*entry) for entry in added.items()))


def _codec(entry: Element) -> bytes:
    """Return the elements that name the codec, with FFV1 under its Windows name.

    mpv 0.35 and other players of its age do not know the newer ID, `V_FFV1`.
    """
    name, private = (b"".join(part.content for part in entry.find(id)) for id in (Id.CODEC, Id.CODEC_PRIVATE))
    if name == b"V_FFV1":
        width, height = (entry.number(Id.VIDEO, side) for side in (Id.PIXEL_WIDTH, Id.PIXEL_HEIGHT))
        header = _BITMAP_INFO.pack(
            _BITMAP_INFO.size + len(private), width, height, 1, 24, b"FFV1", 3 * width * height
        )
        name, private = b"V_MS/VFW/FOURCC", header + private
    return encode(Id.CODEC, name) + encode(Id.CODEC_PRIVATE, private)


def complete(path: Path, track: Track, title: str, delays: dict[int, int]) -> None:
    """Rewrite the file's list of tracks in place. The first track must be the video.

    `delays` has the codec delay in nanoseconds for other tracks, by their position in the list.
    """
    with path.open("r+b") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            (segment,) = ebml.root(data).find(Id.SEGMENT)
            tracks = next(part for part in segment.children() if part.id == Id.TRACKS)
            content = b""
            for place, entry in enumerate(tracks.find(Id.TRACK)):
                if not place:
                    added = _codec(entry) + _video(entry.find(Id.VIDEO)[0], track)
                    if title:
                        added += encode(Id.NAME, title.encode())
                    kept = _without(entry, (Id.VIDEO, Id.NAME, Id.CODEC, Id.CODEC_PRIVATE))
                    content += encode(Id.TRACK, kept + added)
                elif place in delays:
                    added = encode(Id.CODEC_DELAY, delays[place])
                    content += encode(Id.TRACK, _without(entry, [Id.CODEC_DELAY]) + added)
                else:
                    content += entry.whole
        content += encode(
            Id.VOID, bytes(tracks.end - tracks.start - _CRC_BYTES - len(content) - _VOID_HEADER)
        )
        file.seek(tracks.start)
        file.write(bytes([Id.CRC, 0x84]) + zlib.crc32(content).to_bytes(4, "little") + content)
