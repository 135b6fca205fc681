"""This module reads JPEG, and lists the further pictures that cameras store after the first."""

import contextlib
import re
from collections.abc import Iterator

from PIL import MpoImagePlugin

from ..inventory import CREDENTIALS
from ..limits import at_most
from ..page import Page
from . import iptc, pillow, vips
from .still import Still

#: Matches a marker, but not a stuffed byte, a restart marker or padding.
_MARKER = re.compile(rb"\xff[^\0\x01\xd0-\xd8\xff]")
_END, _COMMENT, _APPLICATIONS = 0xD9, 0xFE, range(0xE0, 0xF0)
_JUMBF = 0xEB
#: The codes that start a frame: of the usual kinds, and of those that libjpeg does not decode for libvips.
_FRAMES, _RARE_FRAMES = (0xC0, 0xC1, 0xC2, 0xC9, 0xCA), (0xC5, 0xC6, 0xC7, 0xCB, 0xCD, 0xCE, 0xCF, 0xF7)
_PHOTOSHOP = b"Photoshop 3.0\0"
#: Segments that libvips decodes, and the index of further pictures.
_KNOWN = (b"JFIF\0", b"Exif\0", b"http://ns.adobe.com/xap/1.0/\0", b"ICC_PROFILE\0", b"Adobe", b"MPF\0")


class Jpeg(Still):
    """Reads a JPEG file's main picture with libvips."""

    def _segments(self) -> Iterator[tuple[int, bytes, int]]:
        """Yield each segment's code, its content, and the offset of its end."""
        data, at, code = self.source.data, 2, 0
        while code != _END and (marker := _MARKER.search(data, at)):
            code, start = marker[0][1], marker.end()
            at = start if code == _END else start + max(2, int.from_bytes(data[start : start + 2]))
            yield code, data[start + 2 : at], at

    def decode(self) -> Iterator[Page]:
        """Yield the main picture with its EXIF orientation applied, and add the file's other contents to `items`."""
        resources, has_index, end = [], False, None
        for code, content, at in at_most(self._segments(), "segments"):
            has_index |= content.startswith(b"MPF\0")
            if code == _END:
                end = at
            elif code in _RARE_FRAMES or (code in _FRAMES and content[:1] == b"\x0c"):
                raise self.lacks_codec("JPEG-LS, or hierarchical or 12-bit JPEG")
            elif content.startswith(_PHOTOSHOP):
                resources.append(content.removeprefix(_PHOTOSHOP))
            elif code == _COMMENT:
                self.found("a JPEG comment")
            elif code == _JUMBF and b"c2pa" in content[:64]:
                self.found(CREDENTIALS)
            elif code in _APPLICATIONS and not content.startswith(_KNOWN):
                self.found(f"a JPEG APP{code - _APPLICATIONS[0]} segment")
        page = vips.decode(self, vips.load(self, "jpeg"))
        page.iptc = iptc.records(b"".join(resources))
        if end is not None and not (has_index and self._list_pictures()):
            self.found_after(end)
        yield self.upright(page)

    def _list_pictures(self) -> bool:
        """Add the further pictures of a multi-picture file to `items`, and return whether there are any."""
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
                            "several pictures, as from a stereo camera", disqualifies=True, remedy="split it"
                        )
                    else:
                        self.found_unread("a preview or gain map")
        return len(self.items) > before


READER = Jpeg
