"""This package has one reader for each file format, and picks a reader by a file's first bytes.

A reader's libraries are imported only when that reader is needed.
"""

import contextlib
import importlib
from collections.abc import Iterator
from pathlib import Path

from ...support.errors import InputError
from ..dng.tree import is_dng
from ..inventory import Reader
from ..page import Page
from ..raw.format import RawFormat
from ..source import Source, open_source
from .kinds import REFUSED, about_camera_raw, kind_of
from .raw_frames import RawFrames
from .still import Still


def kind_of_file(source: Source) -> str | None:
    """Return the kind of an open file. Unlike `kind_of`, this can tell a DNG from any other TIFF."""
    if kind_of(source.head) == "tiff" and is_dng(source):
        return "dng"
    return kind_of(source.head, source.suffix)


def reader_for(source: Source, kind: str) -> Reader:
    """Return a reader for `source`. `kind` is the name of the reader's module."""
    if kind in REFUSED:
        raise InputError(f"{source.name} is {REFUSED[kind]}")
    if kind == "raw":
        raise InputError(f"{source.name} is {about_camera_raw(source.head, source.suffix)}")
    return importlib.import_module(f".{kind}", __package__).READER(source)


def reading(source: Source, raw: RawFormat | None = None) -> contextlib.closing[Reader]:
    """Return the reader that suits an open file, or with `raw` the reader for frames that have no header.

    What no other reader knows is left to FFmpeg.
    """
    if raw:
        return contextlib.closing(RawFrames(source, raw))
    return contextlib.closing(reader_for(source, kind_of_file(source) or "video"))


@contextlib.contextmanager
def open_media(path: Path, raw: RawFormat | None = None) -> Iterator[Reader]:
    """Open a file, and provide the reader that suits it. The file is opened only once, so it may be a pipe."""
    with open_source(path) as source, reading(source, raw) as reader:
        yield reader


def read_image(path: Path) -> list[Page]:
    """Return every page of an image file, upright, with palettes and samples under 8 bits expanded."""
    with open_media(path) as reader:
        if not isinstance(reader, Still):
            raise InputError(
                f"{path} is a video, not an image; save one of its frames as a PNG, and give that"
            )
        return list(reader.pages())
