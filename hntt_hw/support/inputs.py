"""Reads small files with a limit on their size, in case a user names a huge file by mistake."""

from pathlib import Path

from .errors import InputError


def read_at_most(path: Path, count: int) -> bytes:
    """Return the first `count` bytes of a file, or raise `InputError` if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
