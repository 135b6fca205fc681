"""What a verification finds."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Verdict:
    """`mask` has one flag per 4×4 block, sizes rounded up: True where any plane is tampered.

    Under the keyed scheme `stream_id` and `frame` are the picture's ID, or None if no mark was found.
    If an array has no mark as it was passed, but has one when it is read in another way, `explanation` says how.
    """

    mask: NDArray[np.bool_]
    stream_id: int | None = None
    frame: int | None = None
    explanation: dict[str, Any] | None = field(default=None, kw_only=True)

    @property
    def blocks(self) -> int:
        """The number of blocks."""
        return self.mask.size

    @property
    def tampered_blocks(self) -> int:
        """The number of blocks that do not verify."""
        return int(np.count_nonzero(self.mask))

    @property
    def authentic(self) -> bool:
        """Whether every block verifies."""
        return self.blocks > 0 and self.tampered_blocks == 0

    @property
    def mark_found(self) -> bool:
        """Whether more than one block in a hundred verifies. If not, the mask locates nothing."""
        return 100 * (self.blocks - self.tampered_blocks) > self.blocks

    def __bool__(self) -> bool:
        return self.authentic


def id_of(verdict: Verdict) -> tuple[int, int] | None:
    """The stream ID and the frame number, if a keyed mark was found."""
    return None if verdict.stream_id is None or verdict.frame is None else (verdict.stream_id, verdict.frame)
