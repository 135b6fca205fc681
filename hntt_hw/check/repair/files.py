"""Repairing a file. What is said of the result comes from verifying what was written."""

from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...mark.rewriting import Target, rewrite
from ...mark.scheme import Scheme
from ...media import sidecar
from ...media.inventory import CREDENTIALS, Reader
from ...media.replacing import same_samples
from ...model.frame import Frame
from ...model.packing import Packing
from ...model.repair.damage import Damage
from ...model.repair.restorer import Restorer
from ...support.errors import InputError
from ...support.outputs import STANDARD
from ...support.progress import Progress
from ..file_verdict import FileVerdict
from ..files import examine
from ..judge import KeyedJudge
from ..tally import Tally
from .results import RepairedFile

#: Is shown each frame that failed: its place, its `Damage`, and the blocks that failed.
Witness = Callable[[int, Damage, NDArray[np.bool_]], object]


class _Hopeless(Exception):
    """Something is wrong, and there is no repair data."""


class _Repairer:
    """Restores one file's frames in place. `before` adds up the verdicts on them as they were found."""

    def __init__(self, scheme: Scheme, first_frame: int, witness: Witness | None) -> None:
        self._judge, self._restorer, self._witness = KeyedJudge(scheme), Restorer(surveys=True), witness
        self._waiting: deque[tuple[Frame, Packing, NDArray[np.bool_]]] = deque()
        self._place = 0
        self.stated_way: Packing | None = None
        self.reader: Reader
        self.before = Tally(keyed=True, first_frame=first_frame)
        self.has_data = self.is_at_odds = self.alpha_is_lost = False
        self.blocks, self.frames = 0, list[int]()

    def _store(self, damage: Damage) -> None:
        stored, way, failed = self._waiting.popleft()
        self.has_data |= damage.has_data
        if not damage.intact:
            if self._witness:
                self._witness(self._place, damage, failed)
            self.is_at_odds |= damage.is_at_odds
            self.alpha_is_lost |= damage.alpha_is_lost
            if damage.has_data:
                way.repack(damage.restored(), stored)
            if count := int(np.count_nonzero(damage.mended(failed))):
                self.blocks += count
                self.frames.append(self._place)
        self._place += 1

    def _store_all(self, settled: Iterable[Damage]) -> int:
        first = self._place
        for damage in settled:
            self._store(damage)
        return self._place - first

    def add(self, stored: Frame, reader: Reader) -> int:
        frame, verdict = self._judge.check(stored, reader)
        damage, way = self._judge.latest
        self.reader = reader
        self.before.add(frame, verdict)
        self._waiting.append((stored, way, verdict.mask))
        return self._store_all(self._restorer.add(damage))

    def finish(self) -> None:
        self._store_all(self._restorer.finish())
        before = self.before
        before.is_recording = self.reader.is_video
        before.heed_start(self.reader, self._judge.key)
        if not self.has_data and not before.verdict(""):
            raise _Hopeless

    def would_give(self, old: Frame, new: Frame) -> bool:
        return same_samples(old, new)


def _what_is_left(repairer: _Repairer, after: FileVerdict) -> str:
    if not after.tampered_blocks:
        return f"the rest is beyond repair ({after.message})"
    causes = [
        "its alpha was changed, which repair data does not hold" * repairer.alpha_is_lost,
        "blocks that verify contradict the repair data, as when a stream ID is used twice"
        * repairer.is_at_odds,
    ]
    cause = "; ".join(filter(None, causes)) or "too much of their repair data is missing"
    return f"{after.tampered_blocks} are beyond repair, and still fail: {cause}"


def _message(repairer: _Repairer, after: FileVerdict) -> str:
    if after and not repairer.before.tampered_blocks:
        return "nothing to repair: all blocks verify" + (
            "" if repairer.has_data else ". No repair data was found in it"
        )
    frames = f" in {len(repairer.frames)} of {after.frames} frames" if after.frames > 1 else ""
    restored = f"{repairer.blocks} of {after.blocks} blocks restored{frames}"
    if after:
        return f"repaired: {restored}, and all verify. The repaired file has no seal"
    word = "PARTLY REPAIRED" if repairer.blocks else "NOT REPAIRED"
    return f"{word}: {restored}; {_what_is_left(repairer, after)}. The file that was written has no seal"


def _why_not(before: FileVerdict) -> str:
    if not before.mark_found:
        return "NOT REPAIRED: it has no mark under this key. Nothing was written"
    return (
        f"NOT REPAIRED: no repair data was found in it ({before.message}). "
        "It was not marked with --repairable, or too little of it is left. Nothing was written"
    )


def repair_file(
    source: Path,
    target: Path,
    scheme: Scheme,
    *,
    first_frame: int = 0,
    force: bool = False,
    witness: Witness | None = None,
    progress: Progress | None = None,
) -> RepairedFile:
    """Write `source` as `target` with all restored that can be, unless it fails and has no repair data."""
    if target is STANDARD:
        raise InputError("a repair writes a file, which it then verifies; give OUT a name")
    repairer = _Repairer(scheme, first_frame, witness)
    try:
        written = rewrite(source, Target.named(target), repairer, force=force, progress=progress)
    except _Hopeless:
        written, verdict = None, repairer.before.verdict("")
    else:
        verdict = examine([target], scheme, first_frame=repairer.before.first_frame).verdict("")
    result = RepairedFile(
        file=repairer.reader.name,
        path=None,
        authentic=verdict.authentic,
        mark_found=verdict.mark_found,
        repairable=repairer.has_data,
        stream_id=verdict.stream_id,
        frames=verdict.frames,
        blocks=verdict.blocks,
        repaired_blocks=repairer.blocks,
        unrepaired_blocks=verdict.tampered_blocks,
        repaired_frames=repairer.frames,
        unrepaired_frames=verdict.tampered_frames,
        message=_message(repairer, verdict) if written else _why_not(verdict),
    )
    if not written:
        return result
    is_sealed = (
        any(item.what == CREDENTIALS for item in repairer.reader.items) or sidecar.beside(source).exists()
    )
    notes = [
        *written.notes,
        *["the input's seal does not hold for this file; `hntt-hw seal` makes a new one"] * is_sealed,
    ]
    return replace(result, path=written.path, notes=notes, backup=written.backup)
