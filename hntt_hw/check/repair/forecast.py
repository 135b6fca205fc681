"""Predicts how many blocks a repair would restore, so that `verify` can tell the user."""

from collections import deque
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ...model.repair.damage import FrameUnderRepair
from ...model.repair.restorer import Restorer


class Forecast:
    """Repairs copies of the frames that fail, and keeps only the number of restored blocks."""

    def __init__(self) -> None:
        self._restorer = Restorer()
        self._blocks = 0
        self._masks: deque[NDArray[np.bool_]] = deque()

    def _count(self, settled: Iterable[FrameUnderRepair]) -> None:
        for damage in settled:
            failed = self._masks.popleft()
            if damage.has_repair_data:
                self._blocks += int(np.count_nonzero(damage.restored_blocks(failed)))

    def add(self, damage: FrameUnderRepair, failed: NDArray[np.bool_]) -> None:
        """Take the next frame, with the mask of the blocks that `failed` in its verdict."""
        self._masks.append(failed)
        self._count(self._restorer.add(damage))

    def finish(self) -> int:
        """Return the number of blocks that can be restored, once all frames have been added."""
        self._count(self._restorer.finish())
        return self._blocks
