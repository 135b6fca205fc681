"""Defines the verdict on one image or frame."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Verdict:
    """The verdict on one image or frame. It is true if the image is authentic.

    Attributes:
        mask: A flag for each 4×4 block, which is True if the block fails in any plane. Its shape is the
            image's height and width divided by 4 and rounded up.
        stream_id: The stream ID in the mark. It is None if no mark was found, and under the paper's scheme.
        frame: The frame number in the mark, or None in the same cases.
        explanation: If an array has no mark as it was passed but has one when it is read in another way, such
            as BGR, a description of that way. Its keys include `kind` and `message`. Otherwise None.
    """

    mask: NDArray[np.bool_]
    stream_id: int | None = None
    frame: int | None = None
    explanation: dict[str, Any] | None = field(default=None, kw_only=True)

    @property
    def blocks(self) -> int:
        """The number of 4×4 blocks in the image."""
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
        """Whether more than 1 % of the blocks verify. If not, the mask does not show where anything was changed."""
        return 100 * (self.blocks - self.tampered_blocks) > self.blocks

    def __bool__(self) -> bool:
        return self.authentic


class FrameId(NamedTuple):
    """Says which frame of which stream a keyed mark belongs to."""

    stream_id: int
    number: int


def id_of(verdict: Verdict) -> FrameId | None:
    """Return a verdict's stream ID and frame number, or None if no keyed mark was found."""
    if verdict.stream_id is None or verdict.frame is None:
        return None
    return FrameId(verdict.stream_id, verdict.frame)
