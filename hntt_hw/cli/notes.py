"""Prints notes, which tell the user of something that is neither a result nor an error."""

import sys
from collections.abc import Mapping
from pathlib import Path


def note(text: str) -> None:
    """Print a note on standard error, so that it does not mix with results or JSON."""
    print(f"Note: {text}", file=sys.stderr)


def _nearby(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def note_backups(backups: Mapping[Path, Path]) -> None:
    """Tell the user the name of the backup of each file that was overwritten."""
    for name, backup in backups.items():
        note(
            f"{_nearby(name)} was not this command's earlier output, so a backup is kept as {_nearby(backup)}"
        )
