"""A live stream's verdicts once its frames have been repaired."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...model.blocks import any_in_block
from ...model.repair.damage import Damage
from ...model.repair.restorer import Restorer
from .history import Check, History, Losses, Seen


@dataclass(frozen=True, kw_only=True)
class Mended(Seen):
    """`picture` is as restored if it only lost packets, and otherwise as it came."""

    repaired_blocks: int

    def as_dict(self) -> dict[str, Any]:
        return super().as_dict() | {"repaired_blocks": self.repaired_blocks}


def _changed(damage: Damage, losses: Losses) -> NDArray[np.bool_]:
    """Return the blocks in which a sample that came is not the restored one."""
    changed = np.zeros_like(losses.finding.missing)
    # Only blocks that failed can have been restored, and on a live stream they lie in few strips.
    (strips,) = np.nonzero((losses.finding.missing | losses.finding.tampered).any(axis=1))
    lines = (4 * strips[:, None] + np.arange(4)).ravel()
    lines = lines[lines < damage.found.shape[0]]
    planes = zip(damage.found.planes, damage.restored().planes, losses.absent, strict=True)
    differences = [(came[lines] != restored[lines]) & ~lost[lines] for came, restored, lost in planes]
    if any(flags.any() for flags in differences):
        changed[strips] = damage.found.merge([any_in_block(flags) for flags in differences])
    return changed


class Mender(History):
    """Judges again the frames that `source` has judged. While there `is_no_time`, they are passed on unrepaired."""

    def __init__(self, source: History, key: bytes, is_no_time: Callable[[], bool]) -> None:
        super().__init__(key, source.stream_id)
        self.counts["repaired"] = 0
        self._source, self._is_no_time, self._restorer = source, is_no_time, Restorer(time_for=self._time_for)
        self._waiting: deque[Seen] = deque()
        self._passed_over: set[Damage] = set()
        self._latest_was_passed_over = False

    def _time_for(self, damage: Damage) -> bool:
        if is_late := self._is_no_time():
            self._passed_over.add(damage)
        return not is_late

    def _after_losses(
        self, check: Check, damage: Damage, losses: Losses, *, has_ended: bool
    ) -> tuple[Check, int]:
        """The check of a frame that lost packets, and how many blocks were restored."""
        # A frame's first lines need the frame before it.
        if damage in self._passed_over or self._latest_was_passed_over:
            hindrance = "this computer had no time to repair it"
        elif not damage.has_data:
            hindrance = "no repair data was found"
        else:
            hindrance = (
                "the stream ended before all its repair data" if has_ended else "they are beyond repair"
            )
        if not damage.has_data:
            return replace(check, hindrance=hindrance), 0
        tampered, missing = losses.finding.tampered, losses.finding.missing
        mended = damage.mended(tampered | missing)
        check = replace(
            check,
            tampered=int(np.count_nonzero(tampered | _changed(damage, losses))),
            restored=int(np.count_nonzero(mended & missing)),
            hindrance=hindrance,
        )
        return check, int(np.count_nonzero(mended))

    def _judge(self, seen: Seen, *, has_ended: bool) -> Mended:
        check, damage, picture, count = seen.check, seen.damage, seen.picture, 0
        if seen.losses and damage.is_marked:
            check, count = self._after_losses(check, damage, seen.losses, has_ended=has_ended)
            if not (check.tampered or check.contradicted):
                picture = seen.losses.placement.stored_form(damage.restored())
        elif damage.has_data:
            count = check.tampered - int(np.count_nonzero(damage.left()))
        self._latest_was_passed_over = damage in self._passed_over
        self._passed_over.discard(damage)
        self.rule.objections = self._source.rule.objections
        verdict = self.add(check, seen.timestamp)
        return Mended(picture=picture, check=check, damage=damage, repaired_blocks=count, **verdict.as_dict())

    def frames(self, judged: Iterable[Seen]) -> Iterator[Mended]:
        """Each of the source's frames, once the frames that hold its repair data have come."""
        for seen in judged:
            self._waiting.append(seen)
            for _ in self._restorer.add(seen.damage):
                yield self._judge(self._waiting.popleft(), has_ended=False)
        for _ in self._restorer.finish():
            yield self._judge(self._waiting.popleft(), has_ended=True)
