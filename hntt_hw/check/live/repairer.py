"""Repairs the frames of a live stream, and gives each a new verdict."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.blocks import any_in_block
from ...model.repair.damage import FrameUnderRepair
from ...model.repair.restorer import Restorer
from .history import Check, CheckedFrame, History, Losses


@dataclass(frozen=True, kw_only=True)
class RepairedFrame(CheckedFrame):
    """A frame of a live stream and its verdict, after an attempt to repair it.

    `picture` has the restored samples only if the frame's sole fault was lost packets. A tampered frame is
    left as it arrived.

    Attributes:
        repaired_blocks: The number of tampered or missing blocks that the repair data can restore.
    """

    repaired_blocks: int

    def as_dict(self) -> dict[str, Any]:
        """Return the fields as a dictionary, as `watch --repair --json` prints them."""
        return super().as_dict() | {"repaired_blocks": self.repaired_blocks}


def _changed(damage: FrameUnderRepair, losses: Losses) -> NDArray[np.bool_]:
    """Flag the blocks in which a sample that arrived differs from the restored sample."""
    changed = np.zeros_like(losses.finding.missing)
    # Only blocks that failed can have been restored, and on a live stream they lie in few strips.
    (strips,) = np.nonzero((losses.finding.missing | losses.finding.tampered).any(axis=1))
    lines = (4 * strips[:, None] + np.arange(4)).ravel()
    lines = lines[lines < damage.received.shape[0]]
    planes = zip(damage.received.planes, damage.restored().planes, losses.absent, strict=True)
    differences = [(came[lines] != restored[lines]) & ~lost[lines] for came, restored, lost in planes]
    if any(flags.any() for flags in differences):
        changed[strips] = damage.received.merge([any_in_block(flags) for flags in differences])
    return changed


class LiveRepairer(History):
    """Repairs the frames that another `History` has verified, and keeps its own history of the results.

    Args:
        source: The history of the stream as it arrived.
        key: The secret key.
        is_behind: Returns True while the stream is falling behind. Frames are then passed on unrepaired.
    """

    def __init__(self, source: History, key: bytes, is_behind: Callable[[], bool]) -> None:
        super().__init__(key, source.stream_id)
        self.counts["repaired"] = 0
        self._source = source
        self._is_behind = is_behind
        self._restorer = Restorer(should_restore=self._should_restore)
        self._waiting: deque[CheckedFrame] = deque()
        self._passed_over: set[FrameUnderRepair] = set()
        self._latest_was_passed_over = False

    def _should_restore(self, damage: FrameUnderRepair) -> bool:
        if is_late := self._is_behind():
            self._passed_over.add(damage)
        return not is_late

    def _after_losses(
        self, check: Check, damage: FrameUnderRepair, losses: Losses, *, has_ended: bool
    ) -> tuple[Check, int]:
        """Return the new `Check` of a frame that lost packets, and the number of blocks that were restored."""
        # Restoring a frame's first lines needs the frame before it, so skipping that one affects this one too.
        if damage in self._passed_over or self._latest_was_passed_over:
            unrepaired_reason = "this computer had no time to repair it"
        elif not damage.has_repair_data:
            unrepaired_reason = "no repair data was found"
        else:
            unrepaired_reason = (
                "the stream ended before all its repair data" if has_ended else "they are beyond repair"
            )
        if not damage.has_repair_data:
            return replace(check, unrepaired_reason=unrepaired_reason), 0
        tampered = losses.finding.tampered
        missing = losses.finding.missing
        restored = damage.restored_blocks(tampered | missing)
        check = replace(
            check,
            tampered=int(np.count_nonzero(tampered | _changed(damage, losses))),
            restored=int(np.count_nonzero(restored & missing)),
            unrepaired_reason=unrepaired_reason,
        )
        return check, int(np.count_nonzero(restored))

    def _judge(self, seen: CheckedFrame, *, has_ended: bool) -> RepairedFrame:
        check = seen.check
        damage = seen.damage
        picture = seen.picture
        count = 0
        if seen.losses and damage.is_marked:
            check, count = self._after_losses(check, damage, seen.losses, has_ended=has_ended)
            if not (check.tampered or check.contradicted):
                picture = seen.losses.placement.stored_form(damage.restored())
        elif damage.has_repair_data:
            count = check.tampered - int(np.count_nonzero(damage.failing_blocks()))
        self._latest_was_passed_over = damage in self._passed_over
        self._passed_over.discard(damage)
        self.rule.objections = self._source.rule.objections
        verdict = self.add(check, seen.timestamp)
        return RepairedFrame(
            picture=picture, check=check, damage=damage, repaired_blocks=count, **verdict.as_dict()
        )

    def frames(self, judged: Iterable[CheckedFrame]) -> Iterator[RepairedFrame]:
        """Yield each frame in order, as soon as the later frames that hold its repair data have come."""
        for seen in judged:
            self._waiting.append(seen)
            for _ in self._restorer.add(seen.damage):
                yield self._judge(self._waiting.popleft(), has_ended=False)
        for _ in self._restorer.finish():
            yield self._judge(self._waiting.popleft(), has_ended=True)
