"""The page on a repair: each changed region as it was found, beside the same as it was restored."""

import numpy as np
from numpy.typing import NDArray

from ...model.repair.damage import FrameUnderRepair
from ..repair.results import RepairedFile
from .exhibits import Exhibit, exhibit
from .rendering import BUDGET, render, split_message

_MOST_ZOOMS = 200


class RepairPage:
    """`add` is a repair's witness."""

    def __init__(self) -> None:
        self._frames: list[tuple[Exhibit, Exhibit, list[int]]] = []
        self._room, self._unshown = BUDGET, 0

    def add(self, place: int, damage: FrameUnderRepair, failed: NDArray[np.bool_]) -> None:
        """Draw a frame that failed, while there is room."""
        if self._room <= 0:
            self._unshown += 1
            return
        found, restored = (
            exhibit(place, frame, failed, _MOST_ZOOMS) for frame in (damage.received, damage.restored())
        )
        left = failed & ~damage.restored_blocks(failed)
        self._frames.append((found, restored, [int(left[region.members].sum()) for region in found.regions]))
        self._room -= found.weight + restored.weight

    def html(self, result: RepairedFile, digests: tuple[str, str]) -> bytes:
        """`digests` are the SHA-256 of the input and of the output, or empty."""
        word, words = split_message(result.message)
        return render(
            "repair.html.j2",
            title="Repair report",
            deed="Repaired",
            result=result,
            word=word,
            words=words,
            files=zip(("As found", "Written"), (result.file, result.path), digests, strict=True),
            frames=self._frames,
            unshown=self._unshown,
        )
