"""This module adds what FFmpeg's muxer leaves out to a QuickTime or MP4 file's description of its video."""

import mmap
import struct
from pathlib import Path

from ..readers import boxes
from ..readers.boxes import VISUAL_FIELDS, Box
from ..recording import FULL_RANGE, UNSPECIFIED, Track

#: The way from the movie's box to the list of a track's sample entries.
_WAY = (b"trak", b"mdia", b"minf", b"stbl", b"stsd")
_HEADER = 8


def _box(kind: bytes, content: bytes) -> bytes:
    return struct.pack(">I4s", _HEADER + len(content), kind) + content


def _boxes_for(track: Track) -> dict[bytes, bytes]:
    """Return the content of the colour box and the pixel aspect box that the track needs, by their types.

    QuickTime's own colour box, `nclc`, has no range. MP4's does, and players accept it in both formats.
    """
    codes, added = (track.color_primaries, track.color_trc, track.colorspace), {}
    if track.color_range or set(codes) != {UNSPECIFIED}:
        added[b"colr"] = struct.pack(
            ">4s3HB", b"nclx", *codes, 0x80 if track.color_range == FULL_RANGE else 0
        )
    if track.pixel_shape:
        added[b"pasp"] = struct.pack(">2I", *track.pixel_shape.as_integer_ratio())
    return added


def _completed(entry: Box, track: Track) -> bytes:
    added, data = _boxes_for(track), entry.data
    kept = [box for box in entry.children(VISUAL_FIELDS) if box.kind not in added]
    return (
        data[entry.start : entry.start + VISUAL_FIELDS]
        + b"".join(_box(box.kind, data[box.start : box.end]) for box in kept)
        + b"".join(_box(kind, content) for kind, content in added.items())
    )


def complete(path: Path, track: Track) -> None:
    """Add the track's colour and pixel shape to the file, in place.

    The video must be the first track. The movie box must be the file's last, so that it can grow without
    moving any sample.
    """
    with path.open("r+b") as file:
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            nested = boxes.root(data).find(b"moov")
            for kind in _WAY:
                nested.append(nested[-1].find(kind)[0])
            nested.append(entry := next(nested[-1].children()))
            content, rest = _completed(entry, track), data[entry.end :]
        growth = len(content) - (entry.end - entry.start)
        for box in nested:
            file.seek(box.start - _HEADER)
            file.write(struct.pack(">I", _HEADER + box.end - box.start + growth))
        file.seek(entry.start)
        file.write(content + rest)
        file.truncate()
