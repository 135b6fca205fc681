"""The keys of many cameras."""

from dataclasses import dataclass, field
from pathlib import Path

from ..support.errors import InputError
from ..support.keyfile import read_key


@dataclass(frozen=True)
class Keyring:
    """`names` are the files of the `keys`. `skipped` are the folder's other files."""

    keys: tuple[bytes, ...] = field(repr=False)
    names: tuple[str | None, ...]
    skipped: tuple[Path, ...] = ()

    @classmethod
    def of(cls, folder: Path) -> "Keyring":
        """Every key file in a folder, to any depth."""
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
