"""Key files: 32 hexadecimal digits as text. No message here ever quotes a file's contents."""

import os
import re
from pathlib import Path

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
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except OSError as error:
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and a key is never overwritten; choose another name") from error
        raise InputError(f"cannot create {path}: {error.strerror}") from error
    try:
        with open(descriptor, "w", encoding="ascii") as file:
            file.write(key.hex() + "\n")
            file.flush()
            os.fsync(descriptor)
    except BaseException:
        path.unlink()
        raise
