"""What a repair gives."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class RepairedImage:
    """`image` is a new array. `repaired` and `unrepaired` have a flag for each 4×4 block, as a verdict's mask has.

    It is true if `image` verifies. NumPy takes it for its `image`.
    """

    image: NDArray
    repairable: bool
    repaired: NDArray[np.bool_]
    unrepaired: NDArray[np.bool_]

    @property
    def repaired_blocks(self) -> int:
        """The number of blocks that failed, and are now as they were marked."""
        return int(np.count_nonzero(self.repaired))

    @property
    def unrepaired_blocks(self) -> int:
        """The number that still fail."""
        return int(np.count_nonzero(self.unrepaired))

    def __bool__(self) -> bool:
        return not self.unrepaired_blocks

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray:
        return np.array(self.image, dtype, copy=copy)


@dataclass(frozen=True, kw_only=True)
class RepairedFile:
    """The fields of `repair --json`, which docs/repair.md explains. It is true if an authentic file was written."""

    file: str
    path: Path | None
    authentic: bool
    mark_found: bool
    repairable: bool
    stream_id: str | None
    frames: int
    blocks: int
    repaired_blocks: int
    unrepaired_blocks: int
    repaired_frames: list[int]
    unrepaired_frames: list[int]
    message: str
    notes: list[str] = field(default_factory=list)
    backup: Path | None = None
    not_covered: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return self.authentic

    def as_dict(self) -> dict[str, Any]:
        """As `repair --json` prints it."""
        fields = dataclasses.asdict(self)
        return {name: str(value) if isinstance(value, Path) else value for name, value in fields.items()}
