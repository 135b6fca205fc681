"""This module reads QOI, the Quite OK Image format."""

from collections.abc import Iterator

from ..page import Page
from . import pillow
from .still import Still

_END = bytes(7) + b"\1"


class Qoi(Still):
    """Reads a QOI file with Pillow."""

    def decode(self) -> Iterator[Page]:
        """Yield the one page, and list anything after its end."""
        page = pillow.decode(self, "QOI")
        if (end := self.source.data.find(_END, 14)) < 0:
            raise self.source.truncated()
        self.found_after(end + len(_END))
        yield page


READER = Qoi
