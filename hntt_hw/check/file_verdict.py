"""The verdict on a file."""

import dataclasses
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class FileVerdict:
    """The fields of `verify --json`, which docs/files.md explains. It is true if the file is authentic."""

    file: str
    authentic: bool
    blocks: int
    tampered_blocks: int
    mark_found: bool
    stream_id: str | None
    frames: int
    tampered_frames: list[int]
    dropped_frames: list[list[int]]
    repeated_frames: list[int]
    reordered_frames: list[int]
    spliced_frames: list[int]
    depth: int | None
    not_covered: list[str]
    unverified: list[str]
    message: str
    key: str | None = None
    explanation: dict[str, Any] | None = None
    seal: dict[str, Any] | None = None
    early_frames: list[int] = dataclasses.field(default_factory=list)
    repairable_blocks: int = 0

    def __bool__(self) -> bool:
        return self.authentic

    def as_dict(self) -> dict[str, Any]:
        """As `verify --json` prints it."""
        return dataclasses.asdict(self)
