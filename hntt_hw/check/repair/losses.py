"""Finds marked frames that would be missing from a repaired file.

A repair writes a file's frames again, and leaves out other pictures such as overviews. A forger can disguise
a marked page as such a picture, and the repaired file would then verify without that page.
"""

import contextlib
import shutil
import tempfile
from collections import deque
from collections.abc import Iterable
from pathlib import Path

from ...mark.scheme import Scheme
from ...media.inventory import Reader, Unread
from ...media.readers import open_media, reading
from ...media.source import Source
from ...model.frame import Frame
from ...model.options import KEYED_MIN_SIZE
from ...support.errors import InputError
from ..judge import KeyedJudge
from ..tally import Tally


def _any_marked(frames: Iterable[Frame], reader: Reader, scheme: Scheme) -> bool:
    large_enough = (frame for frame in frames if min(frame.shape) >= KEYED_MIN_SIZE)
    return any(KeyedJudge(scheme).check(frame, reader)[1].mark_found for frame in large_enough)


def _joined_file_is_marked(source: Source, start: int, scheme: Scheme) -> bool | None:
    with contextlib.ExitStack() as stack:
        joined = stack.enter_context(tempfile.TemporaryFile())
        source.file.seek(start)
        shutil.copyfileobj(source.file, joined)
        joined.seek(0)
        reader = stack.enter_context(reading(Source("the appended file", joined, stack)))
        if _any_marked(reader.frames(), reader, scheme):
            return True
        return None if any(item.disqualifies for item in reader.items) else False


def _is_marked(unread: Unread, reader: Reader, scheme: Scheme) -> bool | None:
    """Return whether any of these pictures carries the mark, or None if that cannot be found out."""
    with contextlib.suppress(InputError):
        if unread.decode:
            return _any_marked(unread.decode(), reader, scheme)
        if unread.start is not None:
            return _joined_file_is_marked(reader.source, unread.start, scheme)
    return None


def among_unread(path: Path, scheme: Scheme) -> str | None:
    """Say in words why leaving out a file's other pictures may lose a marked frame, or return None if it cannot."""
    with open_media(path) as reader:
        deque(reader.frames(), maxlen=0)  # the list of other pictures is complete only after the last frame
        for unread in reader.unread:
            is_marked = _is_marked(unread, reader, scheme)
            if is_marked:
                return (
                    f"a marked picture would be lost, because it lies in this part of the file: {unread.what}"
                )
            if is_marked is None:
                return (
                    f"marked frames may be lost with a part that cannot be checked: {unread.what}. "
                    "If you do not need that part, remove it with another program and repair the result"
                )
    return None


def among_frames(before: Tally, after: Tally) -> str | None:
    """Say in words which marked frame of the input is not in the output, or return None if all are there."""
    kept = set(after.ids)
    # A torn frame has two numbers, so it may rightly go by the other number once it is restored.
    doubtful = set(before.tampered_frames) if before.verdict("").explanation else set()
    for place, found in enumerate(before.ids):
        if found and found not in kept and place not in doubtful:
            return f"marked frame {place} would be lost in the format of the output"
    return None
