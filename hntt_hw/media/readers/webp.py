"""This module reads WebP."""

import struct
from collections import Counter
from collections.abc import Iterator

from .. import exif
from ..inventory import CREDENTIALS
from ..limits import MOST_PARTS, check_count
from ..page import Page
from . import vips
from .disputed import list_disputed_alpha
from .still import Still

_KNOWN = (b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP ")


class Webp(Still):
    """Reads a WebP file with libvips. Each frame of an animation becomes a page."""

    def decode(self) -> Iterator[Page]:
        """Yield the pages with their EXIF orientation applied, and add the file's other chunks to `items`."""
        data, at, chunks = self.source.data, 12, Counter[bytes]()
        if (end := 8 + int.from_bytes(data[4:8], "little")) > len(data):
            raise self.source.truncated()
        count = 0
        while at + 8 <= end:
            kind, size = struct.unpack_from("<4sI", data, at)
            chunks[kind] += 1
            at += 8 + size + size % 2
            check_count(count := count + 1, MOST_PARTS, "chunks")
            if kind == b"C2PA":
                self.found(CREDENTIALS)
            elif kind not in _KNOWN:
                self.found(f"a WebP chunk of type {kind.decode('ascii', 'replace')!r}")
        self.found_after(end)
        if chunks[b"VP8 "] + chunks[b"VP8L"] + bool(chunks[b"ANMF"]) > 1:
            self.found_unread("a second picture")
        if chunks[b"ANMF"] > 1:
            self.found("an animation's timing")

        for number, page in enumerate(vips.decode_all(self, "webp")):
            if chunks[b"VP8L"] and not number:
                list_disputed_alpha(self, page, "webp")
            page.dpi = exif.resolution(exif.parse(page.exif))
            yield self.upright(page)


READER = Webp
