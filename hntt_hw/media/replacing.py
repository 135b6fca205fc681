"""This module decides what happens when a file already has the name that a user gave for an output.

An existing picture, video or key is kept as a backup, unless the user gave `--force`. No backup is made if
the new file has the same content, as when the same command is run again.
"""

import contextlib
import dataclasses
import filecmp
import os
from collections.abc import Callable, Iterator
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ..model.frame import Frame
from ..support.errors import InputError
from ..support.keyfile import read_key
from ..support.outputs import back_up
from . import sidecar
from .inventory import Reader
from .raw.format import RawFormat
from .readers import open_media, reading
from .readers.kinds import kind_of
from .readers.still import Still
from .recording import Picture, Recording
from .source import open_source

#: A function that takes the old file's frame and the new file's, and says whether they count as the same.
Likeness = Callable[[Frame, Frame], bool]


def same_samples(old: Frame, new: Frame) -> bool:
    """Return whether two frames have the same format and the same samples."""
    pairs = zip([*old.planes, old.alpha], [*new.planes, new.alpha], strict=True)
    return old.describe() == new.describe() and all(np.array_equal(a, b) for a, b in pairs)  # type: ignore[arg-type]


def _all_of(reader: Reader) -> Iterator[object]:
    """Yield a file's frames, and everything else that it holds as values that can be compared."""
    if isinstance(reader, Still):
        for page in reader.pages():
            yield [getattr(page, part.name) for part in dataclasses.fields(page) if part.name != "pixels"]
            yield from page.frames
    elif isinstance(reader, Recording):
        for item in reader.contents():
            if isinstance(item, Picture):
                yield item.time
                yield item.frame
            else:
                yield item.stream.index, item.pts, bytes(item)
        yield reader.track
        if container := reader.container:
            yield container.metadata, container.chapters(), [stream.metadata for stream in container.streams]
            yield [stream.data for stream in container.streams if stream.type == "attachment"]
    yield list(reader.items)


def _is_the_same(old: Path, new: Path, alike: Likeness, raw: RawFormat | None) -> bool:
    if filecmp.cmp(old, new, shallow=False):
        return True
    with contextlib.suppress(InputError), open_media(old, raw) as before, open_media(new, raw) as after:
        for theirs, ours in zip_longest(_all_of(before), _all_of(after)):
            if type(theirs) is not type(ours):
                return False
            if isinstance(theirs, Frame) and isinstance(ours, Frame):
                if not alike(theirs, ours):
                    return False
            elif theirs != ours:
                return False
        return True
    return False


def _is_precious(path: Path) -> bool:
    """Return whether a file is, or may be, a picture, a video or a key.

    A picture that is too small or damaged counts, and so does a camera's raw file or a file that cannot be
    read.
    """
    with contextlib.suppress(InputError):
        return bool(read_key(path))
    with contextlib.suppress(InputError), open_source(path) as source:
        if (
            kind_of(source.head, source.suffix)
            or b"\0" in source.head
            or source.data.find(b"-----BEGIN ", 0) >= 0
        ):
            return True
        try:
            with reading(source):
                return True
        except InputError:
            return False
    return True


class Keeper:
    """Makes backups of the files that outputs would replace. Pass its `keep` method to `atomic`.

    Args:
        force: Whether to replace files without any backup.
        anything: Whether a file of any kind is worth a backup, and not only a picture, a video or a key.
        raw: The format of the outputs, if they are raw frames. Any bytes may be such frames, so this implies
            `anything`.

    Attributes:
        backups: For each name that was replaced, the path to which the old file went.
    """

    def __init__(self, *, force: bool = False, anything: bool = False, raw: RawFormat | None = None) -> None:
        self._force = force
        self._anything = anything or raw is not None
        self._raw = raw
        self.backups: dict[Path, Path] = {}

    def keep(self, old: Path, new: Path, alike: Likeness = same_samples) -> None:
        """Back up `old` before `new` takes its name, if it is worth keeping and differs from `new`."""
        if self._force or not old.stat().st_size:
            return
        if (self._anything or _is_precious(old)) and not _is_the_same(old, new, alike, self._raw):
            self.back_up(old)

    def follow_backup(self, file: Path, seal: Path) -> bool:
        """If `file` has been backed up, move its old sidecar `seal` beside the backup and return True."""
        backup = self.backups.get(file)
        if backup is None or os.path.lexists(follower := sidecar.beside(backup)):
            return False
        self.backups[seal] = seal.rename(follower)
        return True

    def back_up(self, old: Path) -> None:
        """Back up `old` whatever it holds, unless `force` was given."""
        if not self._force:
            self.backups[old] = back_up(old)
