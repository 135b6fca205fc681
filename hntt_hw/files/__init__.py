"""Marking and checking whole files. The two functions here are the public ones."""

import os

from numpy.typing import ArrayLike

from ..check.file_verdict import FileVerdict
from ..check.files import examine
from ..support.outputs import as_path, check_outputs
from .embed import MarkedFile, Target, mark_file
from .scheme import Scheme

Name = str | os.PathLike[str]


def embed_file(
    source: Name,
    target: Name,
    key: bytes | Name | None = None,
    *,
    watermark: str | Name | ArrayLike | None = None,
    depth: int | None = None,
    force: bool = False,
) -> MarkedFile:
    """Mark an image or a video into `target`, as `hntt-hw embed` does.

    `key` is 16 bytes or a key file. Without one, the paper's scheme is used, with `watermark`. Nothing is
    printed: what was left out is in the result's `notes`.
    """
    scheme = Scheme.of(key, watermark)
    check_outputs([as_path(target)], [as_path(source), *scheme.files])
    return mark_file(as_path(source), Target.named(as_path(target)), scheme, depth=depth, force=force)


def verify_file(
    path: Name,
    key: bytes | Name | None = None,
    *,
    original: Name | None = None,
    watermark: str | Name | ArrayLike | None = None,
    first_frame: int = 0,
) -> FileVerdict:
    """Check an image or a video under `key`, or by the paper's scheme against `original`."""
    scheme = Scheme.of(key, watermark, original=None if original is None else as_path(original))
    return examine([as_path(path)], scheme, first_frame=first_frame).verdict(os.fspath(path))
