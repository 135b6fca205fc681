"""Defines the results that `repair_keyed` and `repair_file` return."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class RepairedImage:
    """The result of `repair_keyed`. It is true if `image` verifies, and NumPy converts it to `image`.

    Attributes:
        image: A new array, in which every block that could be restored is as it was after marking.
        repairable: Whether repair data was found.
        repaired: A flag for each 4×4 block, which is True if the block failed and has been restored.
        unrepaired: A flag for each 4×4 block, which is True if the block still fails.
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
        """The number of blocks that still fail."""
        return int(np.count_nonzero(self.unrepaired))

    def __bool__(self) -> bool:
        return not self.unrepaired_blocks

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray:
        return np.array(self.image, dtype, copy=copy)


@dataclass(frozen=True, kw_only=True)
class RepairedFile:
    """The result of `repair_file`. It is true if an authentic file was written.

    The attributes are the fields of `hntt-hw repair --json`. `mark_found`, `stream_id`, `frames`, `blocks`
    and `not_covered` describe the output, or the input if nothing was written.

    Attributes:
        file: The name of the input.
        path: The output, or None if nothing was written.
        authentic: Whether the output was written and verifies.
        mark_found: Whether more than 1 % of the blocks of any frame verify.
        repairable: Whether repair data was found.
        stream_id: The stream ID in the mark, as 16 hexadecimal digits, or None.
        frames: The number of frames or pages.
        blocks: The number of 4×4 blocks in all frames.
        repaired_blocks: The number of blocks that failed and now verify.
        unrepaired_blocks: The number of blocks that still fail.
        repaired_frames: The positions, from 0, of the frames in which blocks were restored.
        unrepaired_frames: The positions, from 0, of the frames that still fail.
        message: The outcome in words. The wording may change between releases.
        notes: A description of each thing in the input that was not carried over.
        backup: Where a file that the output replaced has gone, or None.
        not_covered: A description of each thing in the file that the mark does not protect, such as audio.
    """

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
        """Return the fields as a dictionary, as `repair --json` prints them."""
        fields = dataclasses.asdict(self)
        return {name: str(value) if isinstance(value, Path) else value for name, value in fields.items()}
