"""Reads and writes key files, which hold 32 hexadecimal digits. No message ever quotes a file's contents."""

import os
import re
from pathlib import Path

from . import system
from .errors import InputError
from .text import decode

_LIMIT = 4096


def read_key(path: str | os.PathLike[str]) -> bytes:
    """Read the secret key from a key file, such as `hntt-hw keygen` makes.

    Args:
        path: A text file with 32 hexadecimal digits. Letter case, white space, comments that start with `#`,
            and the choice of UTF-8, UTF-16 or UTF-32 do not matter.

    Returns:
        The key, as 16 bytes.

    Raises:
        InputError: The file cannot be read, or is not a key file.
    """
    try:
        with open(path, "rb") as file:
            raw = file.read(_LIMIT + 1)
    except OSError as error:
        raise InputError(
            f"cannot read the key file {path}: {error.strerror}; `hntt-hw keygen` makes one"
        ) from error
    lines = (line.partition("#")[0] for line in decode(raw).splitlines())
    digits = re.sub(r"[\s\ufeff\u200b\x1a]", "", "".join(lines))
    if len(raw) > _LIMIT or not re.fullmatch("[0-9a-fA-F]{32}", digits):
        raise InputError(
            f"{path} is not a key file: it must hold 32 hexadecimal digits, as from `hntt-hw keygen`"
        )
    return bytes.fromhex(digits)


def write_key(path: Path, key: bytes) -> None:
    """Create a key file that only its owner can read. If the file exists, leave it alone and raise `InputError`."""
    system.require_usable_name(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = system.create_private(path)
    except OSError as error:
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and a key is never overwritten; choose another name") from error
        raise InputError(f"cannot create {path}: {error.strerror}") from error
    try:
        with open(descriptor, "wb") as file:
            file.write(f"{key.hex()}\n".encode())
            file.flush()
            system.sync_file(descriptor)
    except BaseException:
        path.unlink()
        raise
    system.sync_folder(path.parent)
