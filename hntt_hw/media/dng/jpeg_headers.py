"""This module reads the size of a JPEG without decoding it, and finds JPEGs among other bytes."""

import mmap
import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from ..limits import at_most

LOSSLESS = 0xC3
#: The codes that start a frame. The gaps are tables.
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SCAN = 0xDA
_START = re.compile(rb"\xff\xd8\xff")
_MARKER = re.compile(rb"\xff{1,64}([\xc0-\xcf\xda-\xfe])(..)", re.DOTALL)


class JpegHeader(NamedTuple):
    """Holds a JPEG's start-of-frame (SOF) segment. `process` is the code of its marker, such as `LOSSLESS`."""

    process: int
    bits: int
    height: int
    width: int
    components: int
    is_subsampled: bool


def _steps(data: bytes | mmap.mmap, start: int) -> Iterator[JpegHeader | None]:
    """Search for a JPEG's header, and yield it if there is one.

    Before that, None is yielded for each segment that is skipped, so that the caller can limit the work.
    """
    at = start + 2
    while (marker := _MARKER.match(data, at)) and marker[1][0] != _SCAN:
        length = int.from_bytes(marker[2])
        if marker[1][0] in _FRAMES:
            content = data[marker.end() : marker.end() + max(0, length - 2)]
            if len(content) >= 9 and len(content) == 6 + 3 * content[5]:
                bits, height, width, components = struct.unpack_from(">BHHB", content)
                yield JpegHeader(marker[1][0], bits, height, width, components, set(content[7::3]) != {0x11})
            return
        yield None
        at = marker.end() + max(0, length - 2)


def header_at(data: bytes | mmap.mmap, start: int = 0) -> JpegHeader | None:
    """Return the header of the JPEG that begins at `start`, or None if none begins there."""
    if not _START.match(data, start):
        return None
    return next(filter(None, at_most(_steps(data, start), "JPEG segments")), None)


def viewable_jpegs(data: bytes | mmap.mmap) -> Iterator[tuple[int, JpegHeader]]:
    """Yield the offset and the header of each ordinary JPEG anywhere in `data`. Lossless ones are passed over."""
    steps = ((start.start(), step) for start in _START.finditer(data) for step in _steps(data, start.start()))
    for offset, header in at_most(steps, "JPEG segments"):
        if header and header.process != LOSSLESS and header.bits == 8:
            yield offset, header
