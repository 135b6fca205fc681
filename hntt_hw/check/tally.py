"""The verdicts on a file's frames, added up and put into words."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..media.inventory import Item, Reader
from ..model.frame import Frame
from ..model.verdict import Verdict, id_of
from . import start
from .explain.tear import GUESSES, Tear
from .file_verdict import FileVerdict
from .rule import Rule
from .sequence import Order, examine


def _runs(places: list[int]) -> list[tuple[int, int]]:
    groups = (
        [place for _, place in run] for _, run in groupby(enumerate(places), lambda pair: pair[1] - pair[0])
    )
    return [(group[0], group[-1]) for group in groups]


def _in_words(runs: list[tuple[int, int]]) -> str:
    shown = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:20])
    return shown + (" and more (see --json)" if len(runs) > 20 else "")


def _once_each(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))


def about_warnings(items: Iterable[Item]) -> str:
    """What to add to the message on an authentic file that may still mislead."""
    warnings = _once_each(item.warning for item in items if item.warning)
    return f". Warning: {'; '.join(warnings[:5])}" if warnings else ""


@dataclass(frozen=True, eq=False)
class Explained(Verdict):
    """The verdict on a frame once the `cause` of its failure is undone. The mask has what else has changed."""

    cause: dict[str, Any] = field(default_factory=dict)

    @property
    def authentic(self) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class Torn(Verdict):
    """The verdict on a frame that has a `tear`."""

    tear: Tear | None = None


@dataclass
class Tally:
    """Keeps a few numbers for each frame, and one frame to show: the first tampered one, or else the first.

    `first_frame` is the number that a recording must start with. A lone picture may have been taken
    from anywhere in one, unless `is_recording`. `samples` has the first frame, with its place and mask, of up
    to `most_samples` runs of tampered ones. `digests` has the SHA-256 of each file, if that was asked for.
    """

    keyed: bool
    first_frame: int
    is_recording: bool = False
    blocks: int = 0
    tampered_blocks: int = 0
    repairable_blocks: int = 0
    tampered_frames: list[int] = field(default_factory=list)
    ids: list[tuple[int, int] | None] = field(default_factory=list)
    mark_found: bool = False
    depth: int | None = None
    shown: tuple[Frame, NDArray[np.bool_]] | None = None
    mask: NDArray[np.bool_] | None = None  # over all frames of the shown one's size
    most_samples: int = 0
    samples: list[tuple[int, Frame, NDArray[np.bool_]]] = field(default_factory=list)
    digests: dict[str, str] = field(default_factory=dict)
    key: str | None = None
    explanation: dict[str, Any] | None = None
    _items: dict[Item, None] = field(default_factory=dict)
    _any_as_it_is: bool = False
    _last_changed: int | None = None
    _tears: dict[int, Tear] = field(default_factory=dict)
    _torn_blocks: int = 0

    def add(self, frame: Frame, verdict: Verdict) -> None:
        """Count the next frame."""
        located, place, failed = verdict.mask, len(self.ids), not verdict.authentic
        if not isinstance(verdict, Explained):
            self._any_as_it_is |= verdict.mark_found
        else:
            self.explanation = self.explanation or verdict.cause | {"changed_blocks": 0}
            if verdict.cause["kind"] != "cropped":  # no block is as it was marked
                verdict = Verdict(np.ones_like(located), verdict.stream_id, verdict.frame)
        if self.explanation:
            self.explanation["changed_blocks"] += int(np.count_nonzero(located))

        if self.mask is None or (failed and not self.tampered_frames):
            self.shown, self.mask = (frame, located), verdict.mask.copy()
        elif self.mask.shape == verdict.mask.shape:
            self.mask |= verdict.mask
        if located.any():
            if len(self.samples) < self.most_samples and place - 1 != self._last_changed:
                self.samples.append((place, frame, located))
            self._last_changed = place
        if failed:
            self.tampered_frames.append(place)
        self.ids.append(id_of(verdict))
        if isinstance(verdict, Torn) and verdict.tear:
            self._add_tear(place, verdict.tear, verdict.tampered_blocks)
        self.blocks += verdict.blocks
        self.tampered_blocks += verdict.tampered_blocks
        self.mark_found |= verdict.mark_found
        if verdict.mark_found and self.depth is None:
            self.depth = frame.depth

    def _add_tear(self, place: int, tear: Tear, blocks: int) -> None:
        """Of its two numbers, a torn frame takes the one that the frame before it has not."""
        self._tears[place] = tear
        self._torn_blocks += blocks
        self.mark_found = True
        if place and self.ids[place - 1] == (tear.stream_id, tear.frames[0]):
            self.ids[place] = tear.stream_id, tear.frames[1]

    def _about_tears(self) -> list[str]:
        if len(self.ids) == 1:
            return [f"it is {tear}" for tear in self._tears.values()]
        words = [f"frame {place} is {tear}" for place, tear in islice(self._tears.items(), 3)]
        return words + ([f"{len(self._tears) - 3} more are torn"] if len(self._tears) > 3 else [])

    def _first_tear(self) -> dict[str, Any] | None:
        """For the JSON."""
        if (tear := next(iter(self._tears.values()), None)) is None:
            return None
        return tear.fields() | {
            "message": "; ".join(self._about_tears()),
            "changed_blocks": self.tampered_blocks - self._torn_blocks,
            "guesses": GUESSES,
            "chance": tear.chance,
        }

    def read_first_frame_tag(self, reader: Reader, key: bytes) -> None:
        """Take the first frame's number from the recording's own tag, unless one was given."""
        if not self.first_frame and self.ids and self.ids[0]:
            self.first_frame = start.vouched_for(reader.tag(start.TAG), key, self.ids[0][0]) or 0

    def add_item(self, item: Item) -> None:
        """Count something that is not a frame."""
        self._items[item] = None

    @property
    def _unverified(self) -> list[str]:
        return _once_each(item.what for item in self._items if item.spoils)

    @property
    def _lone(self) -> bool:
        return len(self.ids) == 1 and not self.is_recording

    @property
    def _cause(self) -> dict[str, Any] | None:
        """What holds for some frames only does not explain the file."""
        return None if self._any_as_it_is else self.explanation

    @property
    def _first(self) -> int:
        """The number that the first frame must have."""
        if self._lone and self.ids[0]:
            return max(self.ids[0][1], self.first_frame)
        return self.first_frame

    def _is_authentic(self) -> bool:
        rule, tampered = Rule(first_frame=self._first, numbered=self.keyed), set(self.tampered_frames)
        for place, found in enumerate(self.ids):
            rule.add(verified=place not in tampered, found=found)
        if self._unverified:
            rule.disqualify()
        return rule.authentic

    def _message(self, order: Order, *, authentic: bool) -> str:
        if authentic:
            return self._about_success() + about_warnings(self._items)
        fault, items = self._about_frames(order), "; ".join(self._unverified)
        if fault and items:
            return f"{fault}. It also has {items}"
        if items:
            return f"NOT AUTHENTIC: its blocks verify, but it also has {items}{self._advice()}"
        return fault or "NOT AUTHENTIC: its frames do not all say where they belong"

    def _advice(self) -> str:
        """Say what to do about the items that make the file fail, if that is known for all of them."""
        advice = _once_each(item.advice for item in self._items if item.spoils)
        return "".join(f". {text}" for text in advice) if all(advice) else ""

    def _about_success(self) -> str:
        frames = f" in {len(self.ids)} frames" if len(self.ids) > 1 else ""
        words = f"authentic: all {self.blocks} blocks{frames} verify"
        if not self._first:
            return words
        return (
            f"{words} (frame {self._first} of a series)"
            if self._lone
            else f"{words} (from frame {self._first})"
        )

    def _about_cause(self, cause: dict[str, Any], order: Order) -> str:
        changed = cause["changed_blocks"]
        rest = f"{changed} of {self.blocks} blocks changed" if changed else "no block changed"
        if cause["kind"] == "cropped":
            rest += " (its outermost pixels cannot be checked)"
        if not order.intact:
            rest += ", and frames are missing or out of order"
        return (
            f"NOT AUTHENTIC: {cause['message']}. Apart from that, {rest}. "
            f"The chance that this fits by luck, in {cause['guesses']} guesses, "
            f"is about {cause['chance']:g} at most"
        )

    def _about_no_mark(self) -> str:
        causes = f"unmarked, marked with another {'key' if self.keyed else 'pattern'}"
        if self.shown and (alpha := self.shown[0].alpha) is not None and alpha.min() < self.shown[0].white:
            causes += ", given other alpha"
        return f"NOT AUTHENTIC: next to nothing verifies; it is {causes}, resized, cropped or lossily saved"

    def _about_frames(self, order: Order) -> str:
        """What is wrong with them, or nothing."""
        if cause := self._cause:
            return self._about_cause(cause, order)
        if not self.mark_found:
            return self._about_no_mark()

        parts = [f"{self.tampered_blocks} of {self.blocks} blocks changed"] if self.tampered_blocks else []
        lists = {
            "tampered": _runs(self.tampered_frames) if len(self.ids) > 1 else [],
            "dropped": order.dropped,
            "repeated": _runs(order.repeated),
            "reordered": _runs(order.reordered),
            "spliced-in": _runs(order.spliced),
        }
        parts += [f"{kind} frames {_in_words(runs)}" for kind, runs in lists.items() if runs]
        parts += self._about_tears()
        if early := [found[1] for place in order.early if (found := self.ids[place])]:
            parts.append(
                f"frames numbered {_in_words(_runs(early))}, though it should start at {self._first}"
            )
        return f"TAMPERED: {'; '.join(parts)}{self._about_repair()}" if parts else ""

    def _about_repair(self) -> str:
        if not self.repairable_blocks:
            return ""
        if self.repairable_blocks == self.tampered_blocks:
            return ". The changed blocks can be repaired, with `hntt-hw repair`"
        return f". Only {self.repairable_blocks} of the changed blocks can be repaired, with `hntt-hw repair`"

    def verdict(self, name: str) -> FileVerdict:
        """The verdict on all that has been counted."""
        order, authentic = examine(self.ids, self._first), self._is_authentic()
        return FileVerdict(
            file=name,
            authentic=authentic,
            blocks=self.blocks,
            tampered_blocks=self.tampered_blocks,
            mark_found=self.mark_found,
            stream_id=None if order.stream_id is None else f"{order.stream_id:016x}",
            frames=len(self.ids),
            tampered_frames=self.tampered_frames,
            dropped_frames=[list(run) for run in order.dropped],
            repeated_frames=order.repeated,
            reordered_frames=order.reordered,
            spliced_frames=order.spliced,
            early_frames=order.early,
            depth=self.depth,
            not_covered=_once_each(item.what for item in self._items),
            unverified=self._unverified,
            message=self._message(order, authentic=authentic),
            key=self.key,
            repairable_blocks=self.repairable_blocks,
            explanation=self._cause or self._first_tear(),
        )
