"""A sidecar is a file that holds the seal of another file, and lies beside it."""

import os
from pathlib import Path

from ..support.errors import InputError
from ..support.inputs import read_at_most
from ..support.names import shortened, with_ending

SUFFIX = ".c2pa"
_LIMIT = 1 << 24


def beside(path: Path) -> Path:
    """Return where a file's sidecar is, or else where a new one belongs.

    File systems differ on which names are too long, and files move between them. So an existing sidecar is
    looked for under both the whole name and the shortened one.
    """
    if path.name:
        for name in Path(f"{path}{SUFFIX}"), shortened(path, SUFFIX):
            if os.path.lexists(name):
                return name
    return with_ending(path, SUFFIX)


def read(path: Path) -> bytes:
    """Return the C2PA manifest in a sidecar."""
    manifest = read_at_most(path, _LIMIT + 1)
    if not 0 < len(manifest) <= _LIMIT:
        raise InputError(
            f"{path} is not a seal, which has from 1 byte to {_LIMIT >> 20} MB; "
            "get another copy of it, or move it away to check the file without a seal"
        )
    return manifest
