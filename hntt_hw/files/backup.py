"""Whether a file that is about to be overwritten is an original."""

import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..fast import pattern
from ..media.readers import open_media
from ..media.readers.kinds import kind_of
from ..media.source import open_source
from ..model.frame import Frame
from . import judge
from .scheme import Scheme
from .workers import Model


def _has_some_pattern(old: Frame, new: Frame) -> bool:
    """Whether two pictures are one original under two 4×4 patterns, or under the same."""
    for theirs, ours in zip(pattern.comparable(old, new).planes, new.planes, strict=True):
        difference = theirs.astype(np.int32) - ours
        if np.abs(difference).max() > 2:
            return False
        change = difference % 3
        if (change[4:] != change[:-4]).any() or (change[:, 4:] != change[:, :-4]).any():
            return False
    return True


def _first_frame_is_ours(path: Path, scheme: Scheme, original: Frame | None, marked: Frame | None) -> bool:
    with open_media(path) as reader:
        if scheme.key:
            return next(judge.KeyedJudge(replace(scheme, worker=Model())).frames(reader))[1].authentic
        assert original is not None and marked is not None
        old = pattern.comparable(next(reader.frames()), marked)
        pairs = list(zip(old.planes, marked.planes, original.planes, strict=True))
        if all(np.array_equal(theirs, ours) for theirs, ours, _ in pairs):
            return True
        # An unmarked first frame proves nothing: two recordings can both begin with black.
        return not all(np.array_equal(theirs, plain) for theirs, _, plain in pairs) and _has_some_pattern(
            old, marked
        )


def is_worth_keeping(path: Path, scheme: Scheme, original: Frame | None, marked: Frame | None) -> bool:
    """Whether `path` is a picture and not an earlier output. With a pattern, give the input's first frame."""
    with contextlib.suppress(InputError):
        return not _first_frame_is_ours(path, scheme, original, marked)
    # It cannot be read or compared, and may be a picture all the same: too small, damaged, or camera raw.
    try:
        with open_source(path) as source:
            if kind_of(source.head, source.suffix):
                return True
    except InputError:
        return path.stat().st_size > 0
    with contextlib.suppress(InputError), open_media(path):
        return True
    return False
