"""Adds up the verdicts on a file's frames into the verdict on the file. `wording.py` writes its message."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..media.inventory import Item, Reader
from ..model.frame import Frame
from ..model.verdict import FrameId, Verdict, id_of
from . import start, wording
from .explain.tear import GUESSES, Tear
from .file_verdict import FileVerdict
from .rule import Rule
from .sequence import Order, examine


@dataclass(frozen=True, eq=False)
class Explained(Verdict):
    """The verdict on a frame that has a mark only after some change to the whole picture is undone.

    The mask shows what else has changed.

    Attributes:
        cause: The JSON fields that describe the change.
    """

    cause: dict[str, Any] = field(default_factory=dict)

    @property
    def authentic(self) -> bool:
        """Always False, because the frame is not as it was marked."""
        return False


@dataclass(frozen=True, eq=False)
class Torn(Verdict):
    """The verdict on a frame whose lines come from two frames, which `tear` names."""

    tear: Tear | None = None


@dataclass
class Tally:
    """Adds up the verdicts on the frames of one file or series. It keeps only a few of the frames themselves.

    Attributes:
        keyed: Whether the frames are verified by the keyed scheme, and so have numbers.
        first_frame: The number with which a recording must start.
        is_recording: Whether even a single frame must have that number. Otherwise a single picture may have
            been taken from anywhere in a recording.
        blocks: The number of blocks in all frames.
        tampered_blocks: The number of blocks that do not verify.
        repairable_blocks: The number of tampered blocks that a repair would restore.
        tampered_frames: The positions of the frames that do not verify.
        ids: Each frame's stream ID and number, or None.
        mark_found: Whether any frame has a mark.
        depth: The bits per sample of the first frame that has a mark.
        shown: The first tampered frame, or else the first frame, with its mask.
        mask: The blocks that fail in any frame of the same size as the shown frame.
        most_samples: The most entries that `samples` may have.
        samples: The position, frame and mask of the first frame in each run of changed frames.
        digests: The SHA-256 of each file, if a report needs them.
        key: The name of the key file that fitted.
        explanation: The JSON fields of a change to the whole picture, if one was found.
    """

    keyed: bool
    first_frame: int
    is_recording: bool = False
    blocks: int = 0
    tampered_blocks: int = 0
    repairable_blocks: int = 0
    tampered_frames: list[int] = field(default_factory=list)
    ids: list[FrameId | None] = field(default_factory=list)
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
    _has_unexplained_mark: bool = False
    _last_changed: int | None = None
    _tears: dict[int, Tear] = field(default_factory=dict)
    _torn_blocks: int = 0

    def add(self, frame: Frame, verdict: Verdict) -> None:
        """Count the next frame."""
        located = verdict.mask
        place = len(self.ids)
        failed = not verdict.authentic
        if not isinstance(verdict, Explained):
            self._has_unexplained_mark |= verdict.mark_found
        else:
            self.explanation = self.explanation or verdict.cause | {"changed_blocks": 0}
            if verdict.cause["kind"] != "cropped":  # no block is as it was marked
                verdict = Verdict(np.ones_like(located), verdict.stream_id, verdict.frame)
        if self.explanation:
            self.explanation["changed_blocks"] += int(np.count_nonzero(located))

        if self.mask is None or (failed and not self.tampered_frames):
            self.shown = (frame, located)
            self.mask = verdict.mask.copy()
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
        """Count a torn frame. It takes the lower of its two numbers, unless the frame before it has that number."""
        self._tears[place] = tear
        self._torn_blocks += blocks
        self.mark_found = True
        if place and self.ids[place - 1] == (tear.stream_id, tear.frames[0]):
            self.ids[place] = FrameId(tear.stream_id, tear.frames[1])

    def _first_tear(self) -> dict[str, Any] | None:
        """Return the JSON explanation of the first torn frame, or None if no frame is torn."""
        if (tear := next(iter(self._tears.values()), None)) is None:
            return None
        return tear.fields() | {
            "message": "; ".join(wording.about_tears(self._tears, len(self.ids))),
            "changed_blocks": self.tampered_blocks - self._torn_blocks,
            "guesses": GUESSES,
            "chance": tear.chance,
        }

    def read_first_frame_tag(self, reader: Reader, key: bytes) -> None:
        """Take `first_frame` from the recording's authenticated tag, unless the user gave a number."""
        if not self.first_frame and self.ids and self.ids[0]:
            stream_id, _ = self.ids[0]
            self.first_frame = start.vouched_for(reader.tag(start.TAG), key, stream_id) or 0

    def add_item(self, item: Item) -> None:
        """Note something that the file holds besides its frames, such as audio."""
        self._items[item] = None

    @property
    def _unverified(self) -> list[str]:
        return wording.once_each(item.what for item in self._items if item.disqualifies)

    @property
    def _is_single_picture(self) -> bool:
        return len(self.ids) == 1 and not self.is_recording

    @property
    def _cause(self) -> dict[str, Any] | None:
        """The explanation for the whole file. There is none if some frames have a mark without it."""
        return None if self._has_unexplained_mark else self.explanation

    @property
    def _first(self) -> int:
        """The number that the first frame must have."""
        if self._is_single_picture and self.ids[0]:
            _, number = self.ids[0]
            return max(number, self.first_frame)
        return self.first_frame

    def _is_authentic(self) -> bool:
        rule = Rule(first_frame=self._first, numbered=self.keyed)
        tampered = set(self.tampered_frames)
        for place, found in enumerate(self.ids):
            rule.add(verified=place not in tampered, found=found)
        if self._unverified:
            rule.disqualify()
        return rule.authentic

    def _findings(self, order: Order) -> wording.Findings:
        """Collect the facts from which the verdict's message is written."""
        return wording.Findings(
            keyed=self.keyed,
            ids=self.ids,
            first_frame=self._first,
            is_single_picture=self._is_single_picture,
            mark_found=self.mark_found,
            blocks=self.blocks,
            tampered_blocks=self.tampered_blocks,
            repairable_blocks=self.repairable_blocks,
            tampered_frames=self.tampered_frames,
            order=order,
            tears=self._tears,
            cause=self._cause,
            items=list(self._items),
            shown_frame=self.shown[0] if self.shown else None,
        )

    def verdict(self, name: str) -> FileVerdict:
        """Return the verdict on everything that has been counted, for the file called `name`."""
        order = examine(self.ids, self._first)
        authentic = self._is_authentic()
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
            not_covered=wording.once_each(item.what for item in self._items),
            unverified=self._unverified,
            message=wording.message(self._findings(order), authentic=authentic),
            key=self.key,
            repairable_blocks=self.repairable_blocks,
            explanation=self._cause or self._first_tear(),
        )
