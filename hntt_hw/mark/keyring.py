"""Reads a folder of key files, so that files from many cameras can be verified together."""

from dataclasses import dataclass, field
from pathlib import Path

from ..support.errors import InputError
from ..support.keyfile import read_key


@dataclass(frozen=True)
class Keyring:
    """The keys that a verification may try.

    Attributes:
        keys: The secret keys.
        names: The name of each key's file, or None for a key that was given as bytes.
        skipped: The files in the folder that are not key files.
    """

    keys: tuple[bytes, ...] = field(repr=False)
    names: tuple[str | None, ...]
    skipped: tuple[Path, ...] = ()

    @classmethod
    def of(cls, folder: Path) -> "Keyring":
        """Read every key file in a folder and its subfolders, and raise `InputError` if there is none."""
        if not folder.is_dir():
            raise InputError(
                f"{folder} is not a folder; --keys takes a folder of key files, and --key one file"
            )
        found: dict[str, bytes] = {}
        skipped = []
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            try:
                found[str(path)] = read_key(path)
            except InputError:
                skipped.append(path)
        if not found:
            raise InputError(f"there is no key file in {folder}; `hntt-hw keygen` makes one")
        return cls(tuple(found.values()), tuple(found), tuple(skipped))
