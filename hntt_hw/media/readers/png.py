"""This module reads PNG. libvips decodes the pixels, but the metadata is read here so that no byte changes."""

import math
import struct
import zlib
from collections import Counter
from collections.abc import Iterator

from ..inventory import CREDENTIALS
from ..limits import at_most, check_size
from ..page import Page
from . import iptc, vips
from .kinds import PNG_SIGNATURE
from .still import Still

_COLOUR = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
#: Chunks that are decoded, or that say nothing about the marked samples.
_SPENT = (b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"sBIT", b"hIST", b"tIME", b"acTL", b"fcTL", b"fdAT")
_METRES_PER_INCH = 0.0254
_MAX_TEXT = 1 << 26


def _text(kind: bytes, data: bytes) -> bytes | None:
    """Return the text in a text chunk, or None if it is damaged or too long."""
    body = data.partition(b"\0")[2]
    if kind == b"iTXt":  # a flag, a method, a language and a translated keyword come first
        is_packed, body = body[:1] == b"\1", body[2:].split(b"\0", 2)[-1]
    elif kind == b"zTXt":  # a method comes first
        is_packed, body = True, body[1:]
    else:
        is_packed = False
    if not is_packed:
        return body
    try:
        text = (inflater := zlib.decompressobj()).decompress(body, _MAX_TEXT)
    except zlib.error:
        return None
    return text if inflater.eof else None


def _profile(text: bytes | None) -> bytes | None:
    """Return the bytes that ImageMagick has stored as text, or None if the text is malformed.

    The text has a line for a name, a line for the length, and then hexadecimal digits.
    """
    try:
        return bytes.fromhex((text or b"").lstrip().split(b"\n", 2)[-1].decode()) or None
    except ValueError:
        return None


class Png(Still):
    """Reads a PNG file."""

    playable = True

    def _chunks(self) -> Iterator[tuple[bytes, slice]]:
        check_size(self.name, math.prod(struct.unpack_from(">2I", self.source.head, 16)))
        data, at, kind = self.source.data, len(PNG_SIGNATURE), b""
        while kind != b"IEND":
            if at + 12 > len(data):
                raise self.source.truncated()
            length, kind = struct.unpack_from(">I4s", data, at)
            yield kind, slice(at + 8, at + 8 + length)
            at += 12 + length
        self.found_after(at)

    def decode(self) -> Iterator[Page]:
        """Yield the one page with its metadata. The further frames of an animated PNG are only listed."""
        chunks = list(at_most(self._chunks(), "chunks"))
        count = Counter(kind for kind, _ in chunks)
        if count[b"fdAT"]:
            self.animated = True
            self.frames_to_play = count[b"fcTL"]
            # FFmpeg takes an animation for a single picture if a few kilobytes of metadata come first.
            self.demuxer = "apng"
            self.found(
                "the further frames of an animated PNG",
                disqualifies=True,
                kept_in=("mkv", "y4m"),
                remedy="write a .mkv file",
            )
            kinds = [kind for kind, _ in chunks]
            if b"fcTL" not in kinds[: kinds.index(b"IDAT")]:
                self.found("a still picture for viewers that do not animate")
        page = vips.decode(self, vips.load(self, "png"))
        if any(count[kind] > 1 for kind in (b"IHDR", b"PLTE", b"tRNS", b"eXIf")) or (
            count[b"tRNS"] and page.frame.alpha is None
        ):
            self.found("repeated or misplaced PNG chunks, on which viewers disagree", disqualifies=True)

        page.exif = page.xmp = page.dpi = None
        for kind, place in chunks:
            if kind not in _SPENT:
                self._take(page, kind, self.source.data[place])
        stored = page.pixels
        if self.upright(page).pixels is not stored:  # a copy of the EXIF data would turn it again
            stale = (b"Raw profile type exif", b"Raw profile type APP1")
            page.png_chunks = [chunk for chunk in page.png_chunks if not chunk[1].startswith(stale)]
        yield page

    def _take(self, page: Page, kind: bytes, data: bytes) -> None:
        keyword = data.partition(b"\0")[0] if kind in _TEXT else None
        if kind == b"eXIf":
            page.exif = data.removeprefix(b"Exif\0\0")
        elif keyword == b"XML:com.adobe.xmp" and not page.xmp and (xmp := _text(kind, data)):
            page.xmp = xmp
        elif keyword == b"Raw profile type iptc" and (records := _profile(_text(kind, data))):
            page.iptc = iptc.records(records)
        elif kind in (*_TEXT, *_COLOUR, b"iCCP", b"pHYs", b"bKGD"):
            page.png_chunks.append((kind, data))
            if kind == b"pHYs" and len(data) == 9:
                across, down, metric = struct.unpack(">2IB", data)
                page.dpi = (across * _METRES_PER_INCH, down * _METRES_PER_INCH) if metric == 1 else None
                if not page.dpi:
                    self.found_resolution(across, down, ("png",))
            elif kind != b"iCCP":
                self.found("PNG text" if kind in _TEXT else "PNG colour tags", kept_in=("png",))
        elif kind == b"caBX":
            self.found(CREDENTIALS)
        else:
            self.found(f"a PNG chunk of type {kind.decode('ascii', 'replace')!r}")


READER = Png
