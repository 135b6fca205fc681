"""Restores the frames of one recording, whether they are in one file or in many."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...mark.scheme import Scheme
from ...media.inventory import Item, Reader
from ...media.raw.format import RawFormat
from ...media.readers import open_media
from ...model.frame import Frame
from ...model.packing import Packing
from ...model.repair.damage import FrameUnderRepair
from ...model.repair.restorer import Restorer
from ...support.errors import InputError
from ..judge import KeyedJudge

#: Called for each frame that failed, with its position, the frame itself and the mask of its failed blocks.
Witness = Callable[[int, FrameUnderRepair, NDArray[np.bool_]], object]


class Repairer:
    """An `Editor` that restores a recording's frames in place, and counts what it did.

    Attributes:
        has_repair_data: Whether repair data was found in any frame.
        has_contradiction: Whether repair data disagreed with blocks that verify.
        alpha_is_lost: Whether blocks still fail because their alpha was changed.
        blocks: The number of blocks that were restored.
        frames: The places of the frames in which blocks were restored.
        unmarked: The number of blocks in each frame that has no mark, by the frame's place.
        page_count: The number of pages that the file lists, if its format has such a list.
    """

    is_marking = False

    def __init__(self, scheme: Scheme, witness: Witness | None, raw: RawFormat | None) -> None:
        self._raw = raw
        self._judge = KeyedJudge(scheme)
        self._restorer = Restorer(surveys=True)
        self._witness = witness
        self._waiting: deque[tuple[Frame, Packing, NDArray[np.bool_]]] = deque()
        self._place = 0
        self.stated_packing: Packing | None = None
        self.has_repair_data = False
        self.has_contradiction = False
        self.alpha_is_lost = False
        self.blocks = 0
        self.frames: list[int] = []
        self.unmarked: dict[int, int] = {}
        self.page_count: int | None = None

    def _store(self, damage: FrameUnderRepair) -> None:
        stored, packing, failed = self._waiting.popleft()
        self.has_repair_data |= damage.has_repair_data
        if not damage.is_marked:
            self.unmarked[self._place] = int(np.count_nonzero(failed))
        if not damage.is_intact:
            if self._witness:
                self._witness(self._place, damage, failed)
            self.has_contradiction |= damage.has_contradiction
            self.alpha_is_lost |= damage.alpha_is_lost
            if damage.has_repair_data:
                packing.repack(damage.restored(), stored)
            if count := int(np.count_nonzero(damage.restored_blocks(failed))):
                self.blocks += count
                self.frames.append(self._place)
        self._place += 1

    def _store_all(self, settled: Iterable[FrameUnderRepair]) -> int:
        first = self._place
        for damage in settled:
            self._store(damage)
        return self._place - first

    def add(self, stored: Frame, reader: Reader) -> int:
        """Take the next frame, and return how many more frames are now final."""
        if not self._place and not self._waiting:
            self.page_count = reader.count_pages()
        _, verdict = self._judge.check(stored, reader)
        damage = self._judge.latest
        self._waiting.append((stored, self._judge.latest_packing, verdict.mask))
        return self._store_all(self._restorer.add(damage))

    def finish(self) -> None:
        """Restore the frames that were waiting for repair data in later frames."""
        self._store_all(self._restorer.finish())

    def survey(self, path: Path) -> None:
        """Read an intact file only as far as it takes to find out whether it has repair data."""
        with open_media(path, self._raw) as reader:
            for frame in reader.frames():
                self.add(frame, reader)
                if self.has_repair_data:
                    return
        self.finish()

    def stills(self, paths: Iterable[Path]) -> Iterator[tuple[Frame, list[Item]]]:
        """Yield each still's restored frame, with the other items in its file.

        A core puts some of a frame's repair data into later frames, so the stills are read ahead as needed.
        """
        waiting: deque[tuple[Frame, list[Item]]] = deque()
        for path in paths:
            with open_media(path, self._raw) as reader:
                frame, *more = islice(reader.frames(), 2)
                if more:
                    raise InputError(
                        f"--sequence takes single pictures, and {reader.name} has several frames; "
                        "repair that file by itself, without --sequence"
                    )
                waiting.append((frame, reader.items))
                final = self.add(frame, reader)
            for _ in range(final):
                yield waiting.popleft()
        self.finish()
        yield from waiting


class Replacer:
    """An `Editor` that gives a still the samples of a frame that has been restored already."""

    is_marking = False

    def __init__(self, restored: Frame) -> None:
        self._restored = restored
        self.stated_packing: Packing | None = None

    def add(self, stored: Frame, reader: Reader) -> int:
        """Overwrite the still's one frame."""
        (self.stated_packing or Packing(stored.depth)).repack(self._restored, stored)
        return 1

    def finish(self) -> None:
        """Do nothing, because `add` finishes the only frame."""
