"""This module gives readers one interface to an input, whether it is a file, a pipe or standard input."""

import contextlib
import functools
import hashlib
import mmap
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..support import system
from ..support.errors import InputError
from ..support.names import format_suffix
from ..support.outputs import STANDARD

#: The number of bytes at the start of a file that is enough to recognise every format.
HEAD_BYTES = 512


class Source:
    """Gives access to an input that is opened only once.

    Read it either as a stream with `read_into`, or at random through `file` and `data`, but do not mix the
    two.

    Attributes:
        name: What to call the input in messages.
        head: The input's first bytes, from which its format is recognised.
        size: The size in bytes, or None for a pipe.
    """

    def __init__(self, name: str, stream: BinaryIO, cleanup: contextlib.ExitStack) -> None:
        self.name = name
        self._stream = stream
        self._cleanup = cleanup
        regular = stream.seekable() and stat.S_ISREG(os.fstat(stream.fileno()).st_mode) and not stream.tell()
        #: In bytes, or None for a pipe.
        self.size = os.fstat(stream.fileno()).st_size if regular else None
        self.head = stream.read(HEAD_BYTES)
        self._unread = self.head
        if not self.head:
            raise InputError(f"{name} is empty; check the program that wrote it")

    @property
    def suffix(self) -> str:
        """The suffix of the name in lower case, if it is short enough to name a format."""
        return format_suffix(Path(self.name))

    def read_into(self, buffer: memoryview) -> int:
        """Fill `buffer` with the next bytes, and return how many there were. A pipe is not stored."""
        early = self._unread[: len(buffer)]
        self._unread = self._unread[len(buffer) :]
        buffer[: len(early)] = early
        return len(early) + self._stream.readinto(buffer[len(early) :])  # type: ignore[attr-defined]

    def peek(self, count: int) -> memoryview:
        """Return the next `count` bytes, or as many as there are, and leave them for `read_into`."""
        if len(self._unread) < count:
            self._unread += self._stream.read(count - len(self._unread))
        return memoryview(self._unread)[:count]

    @functools.cached_property
    def file(self) -> BinaryIO:
        """The whole input, seekable. A pipe is first copied to a temporary file that has no name."""
        if self.size is not None:
            return self._stream
        try:
            copy = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            copy.write(self.head)
            shutil.copyfileobj(self._stream, copy)
            copy.seek(len(self.head))
            self._stream = copy
        except OSError as error:
            raise InputError(
                f"cannot store {self.name} in {tempfile.gettempdir()}: {error.strerror}; set TMPDIR"
            ) from error
        return copy

    @functools.cached_property
    def data(self) -> mmap.mmap:
        """The whole input, mapped into memory so that its bytes are read only when they are used."""
        data = system.map_for_reading(self.file)
        self._cleanup.callback(system.unmap, data)
        return data

    def sha256(self) -> str:
        """Return the SHA-256 of the whole input, in hexadecimal. Call this before anything has been read."""
        self.file.seek(0)
        digest = hashlib.file_digest(self.file, "sha256").hexdigest()  # type: ignore[call-overload]
        self.rewind()
        return digest

    def rewind(self) -> None:
        """Go back to the start, as if nothing but `head` had been read."""
        self.file.seek(len(self.head))
        self._unread = self.head

    def truncated(self) -> InputError:
        """Return the error for an input that is cut short."""
        return InputError(f"{self.name} is truncated; get a complete copy")


@contextlib.contextmanager
def open_source(path: Path) -> Iterator[Source]:
    """Open `path`, or standard input if it is `STANDARD`."""
    with contextlib.ExitStack() as cleanup:
        name = "standard input" if path is STANDARD else str(path)
        if path is STANDARD and sys.stdin.isatty():
            raise InputError("standard input is a terminal; pipe a picture or a video into it")
        try:
            stream = sys.stdin.buffer if path is STANDARD else cleanup.enter_context(path.open("rb"))
            source = Source(name, stream, cleanup)
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}") from error
        yield source
