"""This module reads JPEG 2000, either in boxes (JP2) or as a bare codestream."""

from collections.abc import Iterator

from ...support.errors import InputError
from ..page import Page
from . import boxes, pillow
from .still import Still

_START, _TILE, _END = b"\xff\x4f\xff\x51", b"\xff\x90\0\x0a", b"\xff\xd9"


class Jpeg2000(Still):
    """Reads a JPEG 2000 file with Pillow."""

    def decode(self) -> Iterator[Page]:
        """Yield the one page. Refuse colour of more than 8 bits, which Pillow would cut down."""
        data = self.source.data
        start = data.find(_START, 0)
        components, bits = int.from_bytes(data[start + 40 : start + 42]), data[start + 42] + 1
        if components > 1 and bits > 8:  # Pillow would cut it to 8 bits
            raise InputError(
                f"{self.name} has deep colour in a form that cannot be read whole; convert it to PNG or TIFF"
            )
        page = pillow.decode(self, "JPEG2000")
        if start:
            top = list(boxes.root(data).children())
            if sum(box.kind == b"jp2c" for box in top) > 1:
                self.found("a second codestream", disqualifies=True)
            if any(box.kind in (b"xml ", b"uuid", b"asoc") for box in top):
                self.found("JPEG 2000 metadata boxes")
            self.found_after(top[-1].end)
        else:
            end = data.find(_TILE, 0)
            while data[end : end + 4] == _TILE and (length := int.from_bytes(data[end + 6 : end + 10])):
                end += length
            self.found_after(data.find(_END, end) + 2)
        yield page


READER = Jpeg2000
