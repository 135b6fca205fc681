"""A seal that lies beside its file."""

from pathlib import Path

from ..support.errors import InputError

SUFFIX = ".c2pa"
_LIMIT = 1 << 24


def beside(path: Path) -> Path:
    """Where a file's sidecar belongs."""
    return Path(f"{path}{SUFFIX}")


def read(path: Path) -> bytes:
    """The manifest in a sidecar."""
    try:
        with path.open("rb") as file:
            manifest = file.read(_LIMIT + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
    if not 0 < len(manifest) <= _LIMIT:
        raise InputError(f"{path} is not a seal, which has from 1 byte to {_LIMIT >> 20} MB")
    return manifest
