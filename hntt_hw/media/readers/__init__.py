"""One reader for each format, found by the file's first bytes. A reader's libraries load when it is needed."""

import contextlib
import importlib
from collections.abc import Iterator
from pathlib import Path

from ...support.errors import InputError
from ..inventory import Reader
from ..page import Page
from ..source import Source, open_source
from .kinds import REFUSED, kind_of
from .still import Still


def reader_for(source: Source, kind: str) -> Reader:
    """The reader of this `kind`, which is the name of its module."""
    if kind in REFUSED:
        raise InputError(f"{source.name} is {REFUSED[kind]}")
    return importlib.import_module(f".{kind}", __package__).READER(source)


def reading(source: Source) -> contextlib.closing[Reader]:
    """The reader that suits an open file. What no other reader knows is left to FFmpeg."""
    return contextlib.closing(reader_for(source, kind_of(source.head, source.suffix) or "video"))


@contextlib.contextmanager
def open_media(path: Path) -> Iterator[Reader]:
    """Open a file, once."""
    with open_source(path) as source, reading(source) as reader:
        yield reader


def read_image(path: Path) -> list[Page]:
    """Every page of an image file, upright, with palettes and samples under 8 bits expanded."""
    with open_media(path) as reader:
        if not isinstance(reader, Still):
            raise InputError(f"{path} is a video, not an image")
        return list(reader.pages())
