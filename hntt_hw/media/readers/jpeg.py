"""JPEG, with the further pictures that cameras put behind the first."""

import contextlib
import re
from collections.abc import Iterator

from PIL import MpoImagePlugin

from ..page import Page
from . import iptc, pillow, vips
from .still import Still

#: Neither a stuffed byte, a restart nor padding.
_MARKER = re.compile(rb"\xff[^\0\x01\xd0-\xd8\xff]")
_END, _COMMENT, _APPLICATIONS = 0xD9, 0xFE, range(0xE0, 0xF0)
_PHOTOSHOP = b"Photoshop 3.0\0"
#: Segments that libvips decodes, and the index of further pictures.
_KNOWN = (b"JFIF\0", b"Exif\0", b"http://ns.adobe.com/xap/1.0/\0", b"ICC_PROFILE\0", b"Adobe", b"MPF\0")


class Jpeg(Still):
    def decode(self) -> Iterator[Page]:
        page = vips.decode(self, vips.load(self, "jpeg"))
        data, at, resources = self.source.data, 2, b""
        while (marker := _MARKER.search(data, at)) and (code := marker[0][1]) != _END:
            at = marker.end() + max(2, int.from_bytes(data[marker.end() : marker.end() + 2]))
            content = data[marker.end() + 2 : at]
            if content.startswith(_PHOTOSHOP):
                resources += content.removeprefix(_PHOTOSHOP)
            elif code == _COMMENT:
                self.found("a JPEG comment")
            elif code in _APPLICATIONS and not content.startswith(_KNOWN):
                self.found(f"a JPEG APP{code - _APPLICATIONS[0]} segment")
        page.iptc = iptc.records(resources)
        if marker and not self._list_pictures():
            self.found_after(marker.end())
        yield self.upright(page)

    def _list_pictures(self) -> bool:
        """List the pictures in the multi-picture index, and say whether there are any."""
        before = len(self.items)
        # ValueError: an editor has dropped a picture and left its entry.
        with (
            contextlib.suppress(OSError, SyntaxError, EOFError, ValueError),
            pillow.opened(self, "JPEG") as image,
        ):
            if isinstance(image, MpoImagePlugin.MpoImageFile) and image.mpinfo:
                main = image.size, image.mode
                for index, entry in enumerate(image.mpinfo[0xB002][1:], 1):
                    image.seek(index)
                    kind = entry["Attribute"]["MPType"]
                    twin = "Thumbnail" not in kind and (image.size, image.mode) == main
                    if twin or kind.startswith("Multi-Frame"):
                        self.found(
                            "several pictures, as from a stereo camera", spoils=True, remedy="split it"
                        )
                    else:
                        self.found("a preview or gain map", spoils=True)
        return len(self.items) > before


READER = Jpeg
