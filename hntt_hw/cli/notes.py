"""What a user should know and did not ask for, on standard error."""

import sys
from collections.abc import Mapping
from pathlib import Path


def note(text: str) -> None:
    """Print one."""
    print(f"Note: {text}", file=sys.stderr)


def _nearby(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def note_backups(backups: Mapping[Path, Path]) -> None:
    """Say where each replaced file went."""
    for name, backup in backups.items():
        note(
            f"{_nearby(name)} was not this command's earlier output, so a backup is kept as {_nearby(backup)}"
        )
