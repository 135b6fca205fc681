"""Reading a small file whole, when a user may have named a huge one by mistake."""

from pathlib import Path

from .errors import InputError


def read_at_most(path: Path, count: int) -> bytes:
    """Return the first `count` bytes of a file, or raise `InputError` if it cannot be read."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
