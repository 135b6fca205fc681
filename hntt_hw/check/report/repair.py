"""Builds the HTML report of `repair`, which shows each changed region before and after it was restored."""

import numpy as np
from numpy.typing import NDArray

from ...model.repair.damage import FrameUnderRepair
from ..repair.results import RepairedFile
from .exhibits import Exhibit, exhibit
from .rendering import BUDGET, render, split_message

_MOST_ZOOMS = 200


class RepairPage:
    """Collects the frames of a repair, and renders the report. Pass `add` as the repair's `witness`."""

    def __init__(self) -> None:
        self._frames: list[tuple[Exhibit, Exhibit, list[int]]] = []
        self._room = BUDGET
        self._unshown = 0

    def add(self, place: int, damage: FrameUnderRepair, failed: NDArray[np.bool_]) -> None:
        """Draw a frame that failed, or only count it if the page is full."""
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
        """Return the finished page. `digests` are the SHA-256 of the input and of the output, or empty strings."""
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
