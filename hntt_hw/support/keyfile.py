"""Key files: 32 hexadecimal digits as text. No message here ever quotes a file's contents."""

import os
import re
from pathlib import Path

from . import system
from .errors import InputError
from .text import decode

_LIMIT = 4096


def read_key(path: str | os.PathLike[str]) -> bytes:
    """The key in a key file. Letter case, white space, `#` comments and the Unicode encoding do not matter."""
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
    """Create a key file that only its owner can read. An existing file is left alone."""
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
