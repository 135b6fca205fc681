"""Derives file names, such as those of backups and sidecars, from a user's file name.

A user's name may already be as long as its file system allows, so an ending cannot always be added to it.
"""

import errno
import hashlib
import os
from pathlib import Path

#: Windows and macOS count a name in UTF-16 units. Linux has the same limit in bytes, which is stricter.
_MOST_UNITS = 255
#: What a shortened name keeps. The result also fits encrypted folders, which allow only 143 bytes.
_START_BYTES, _END_BYTES, _DIGEST_DIGITS = 64, 32, 16
_LONGEST_SUFFIX = 16


def _fits(path: Path) -> bool:
    """Whether the file system can hold the last part of `path`. Its folder need not exist yet."""
    if len(path.name.encode("utf-16-le", "surrogatepass")) > 2 * _MOST_UNITS:
        return False
    folder = next((parent for parent in path.parents if os.path.isdir(parent)), path.parent)
    try:
        os.lstat(folder / path.name)
    except OSError as error:
        return error.errno != errno.ENAMETOOLONG
    return True


def shortened(path: Path, ending: str) -> Path:
    """Return the short form of `path` with `ending` added, which is the same on every machine.

    The short form has the start and the end of the name, and a digest that keeps similar names apart.
    Sidecars are found by this form, so it must never change.
    """
    name = os.fsencode(path.name)
    start = name[:_START_BYTES].decode(errors="ignore")
    end = name[-_END_BYTES:].decode(errors="ignore")
    digest = hashlib.sha256(name).hexdigest()[:_DIGEST_DIGITS]
    return path.with_name(f"{start}~{end}~{digest}{ending}")


def with_ending(path: Path, ending: str) -> Path:
    """Return `path` with `ending` added to its name, or the `shortened` form if that would be too long."""
    whole = Path(f"{path}{ending}")
    return whole if _fits(whole) else shortened(path, ending)


def format_suffix(path: Path) -> str:
    """Return the suffix in lower case, or nothing if it is too long to be the name of a format."""
    return path.suffix.lower() if len(path.suffix) <= _LONGEST_SUFFIX else ""
