"""This module reads Truevision TGA."""

from collections.abc import Iterator

from ..page import Page
from . import pillow
from .disputed import list_disputed_alpha
from .still import Still

_STAMP_OFFSET = 486  # in the extension area


class Tga(Still):
    """Reads a TGA file with Pillow."""

    def decode(self) -> Iterator[Page]:
        """Yield the one page, and list any preview, appended picture or undeclared alpha."""
        page, data = pillow.decode(self, "TGA"), self.source.data
        if data[-18:] == b"TRUEVISION-XFILE.\0" and (extension := int.from_bytes(data[-26:-22], "little")):
            self.found("a TGA extension area")
            if any(data[extension + _STAMP_OFFSET : extension + _STAMP_OFFSET + 4]):
                self.found_unread("a preview picture")
        self.found_picture_after(18)
        if data[16] == 32:
            list_disputed_alpha(self, page, "targa")
        yield page


READER = Tga
