"""This module reads Windows bitmaps (BMP)."""

import struct
from collections.abc import Iterator

from ..page import Page
from . import pillow
from .disputed import list_disputed_alpha
from .still import Still

_EMBEDDED = {4: "JPEG", 5: "PNG"}


class Bmp(Still):
    """Reads a BMP file with Pillow."""

    def decode(self) -> Iterator[Page]:
        """Yield the one page, and list any undeclared alpha and anything after the picture."""
        data = self.source.data
        size, start, header = struct.unpack_from("<I4x2I", data, 2)
        bits, coding = struct.unpack_from("<HI", data, 28) if header > 12 else (data[24], 0)
        if coding in _EMBEDDED:
            raise self.lacks_codec(f"{_EMBEDDED[coding]} inside BMP")
        page = pillow.decode(self, "BMP")
        height, width = page.pixels.shape[:2]
        run_length = coding in (1, 2)
        self.found_after(size if run_length else start + height * 4 * -(-width * bits // 32))
        if bits == 32:
            list_disputed_alpha(self, page, "bmp")
        yield page


READER = Bmp
