"""Gives a verdict on each frame of a file, at whatever depth the frames were marked."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

from ..mark.scheme import BAND_FRAMES, Scheme
from ..mark.workers import Model
from ..media.inventory import Reader
from ..media.readers.raw_frames import RawFrames
from ..model.frame import Frame
from ..model.keyed import require_size
from ..model.packing import Packing
from ..model.repair.damage import FrameUnderRepair
from ..model.verdict import FrameId, Verdict, id_of
from ..support.errors import InputError
from .depths import DepthFinder, Placement, likely_placements, verify_against
from .explain.probe import LOOKS, fitting_keys
from .explain.raw_format import OtherFormat, find_other_format
from .explain.search import Explanation, explain, is_grey
from .explain.tear import find_tear
from .tally import Explained, Torn


def _is_zero_or_power_of_two(number: int) -> bool:
    return number.bit_count() <= 1


class KeyedJudge:
    """Verifies the frames of one file or series by the keyed scheme.

    The first of the scheme's keys that fits a frame is used for all later frames.

    Args:
        scheme: A keyed scheme.
        explains: Whether to look for the cause of a failure. If the first frame has no mark, it is searched
            for a change to the whole picture. Every frame that fails is searched for a tear.
        size: The width and height of the original, as a hint in the search for a crop.

    Attributes:
        latest: The most recent frame in the form that a `Restorer` takes.
        latest_packing: How that frame held its samples.
    """

    def __init__(
        self, scheme: Scheme, *, explains: bool = False, size: tuple[int, int] | None = None
    ) -> None:
        assert scheme.ring is not None
        self._ring = scheme.ring
        self._worker = scheme.worker
        self._explains = explains
        self._size = size
        self._place: int | None = None  # the index of the key that fits
        self._count = 0
        self._finder = DepthFinder()
        self._latest_id: FrameId | None = None
        self.latest: FrameUnderRepair
        self.latest_packing: Packing
        self._other_format: OtherFormat | None = None
        self._cause: tuple[Packing, Explanation] | None = None

    @property
    def key_name(self) -> str | None:
        """The name of the file whose key has fitted, or None."""
        return None if self._place is None else self._ring.names[self._place]

    @property
    def key(self) -> bytes:
        """The key that has fitted, or the first key if none has yet."""
        return self._ring.keys[self._place or 0]

    def _places(self, stored: Frame) -> Iterator[int]:
        """Yield the index of each key that is worth a full check of this frame.

        Until a key fits, all keys are probed only on frames 0, 1, 2, 4, 8 and so on, to keep a long video
        fast.
        """
        keys = self._ring.keys
        if self._place is None and len(keys) > 1 and _is_zero_or_power_of_two(self._count):
            require_size(stored)
            views = [placement.samples() for placement in likely_placements(stored)]
            views += [view.as_grey() for view in views if is_grey(view)]
            for rows, view in product(LOOKS, views):
                yield from fitting_keys(view, keys, rows)
        yield self._place or 0

    def _as_it_is(self, stored: Frame, stated_packing: Packing | None) -> tuple[Placement, Verdict]:
        """Verify a frame without undoing any change, and remember the key if one fits."""
        frame = replace(stored, depth=stated_packing.depth) if stated_packing else stored
        for place in self._places(stored):
            key = self._ring.keys[place]
            placement, verdict = self._finder.verify(frame, key, is_depth_stated=stated_packing is not None)
            if verdict.mark_found:
                self._place = place
                break
        return placement, verdict

    def _explained(self, stored: Frame) -> tuple[Frame, Explained] | None:
        """Verify a frame with the first frame's cause undone, or return None if that finds no mark."""
        verdict = None
        if self._explains and not self._count:
            packings = [placement.packing for placement in likely_placements(stored)]
            if found := explain(
                [packing.unpack(stored) for packing in packings], self._ring.keys, self._size
            ):
                view, explanation = found
                self._cause = packings[view], explanation
                self._place = explanation.key
                verdict = explanation.verdict
        if self._cause is None:
            return None
        packing, explanation = self._cause
        placement = Placement(stored, packing) if stored.depth == 16 else Placement.as_it_is(stored)
        frame = placement.samples()
        if verdict is None:
            verdict = explanation.cause.check(frame, self._ring.keys[explanation.key])
        verdict = placement.with_misfits(verdict)
        if not verdict.mark_found:
            return None
        return frame, Explained(verdict.mask, verdict.stream_id, verdict.frame, explanation.fields())

    def check(self, stored: Frame, reader: Reader) -> tuple[Frame, Verdict]:
        """Verify the next frame of `reader`, and return the frame at its true depth with its verdict."""
        placement, verdict = self._as_it_is(stored, reader.stated_packing)
        frame = placement.samples()
        self.latest = FrameUnderRepair.of(frame, self.key, verdict)
        self.latest_packing = placement.packing
        if not isinstance(self._worker, Model):  # hardware raises an error if it differs from the model
            self._worker.verify_keyed(frame, self.key)
        if self._explains and (tear := find_tear(frame, self.key, verdict, self._latest_id)):
            verdict = Torn(verdict.mask, tear.stream_id, tear.frames[0], tear)
        elif not verdict.mark_found:
            frame, verdict = self._explained(stored) or (frame, verdict)
        self._latest_id = id_of(verdict) or self._latest_id
        if frame.alpha is not None and verdict.frame is not None and verdict.frame in BAND_FRAMES:
            verdict = replace(verdict, frame=verdict.frame - BAND_FRAMES.start)
            if not frame.alpha_is_band:
                reader.found("alpha that was marked as a plain band", disqualifies=True)
        self._count += 1
        return frame, verdict

    def frames(self, reader: Reader) -> Iterator[tuple[Frame, Verdict]]:
        """Yield each frame of `reader` at its true depth, with its verdict.

        If raw frames have a mark only in another format than the stated one, they are read in that format.
        They are then explained, but not authentic.
        """
        if self._explains and isinstance(reader, RawFrames):
            if not self._count:
                self._other_format = find_other_format(
                    reader.raw, reader.peek, reader.source.size, self._ring.keys
                )
            if self._other_format:
                reader.read_as(self._other_format.raw)
        for stored in reader.frames():
            frame, verdict = self.check(stored, reader)
            if self._other_format:
                verdict = Explained(verdict.mask, verdict.stream_id, verdict.frame, self._other_format.fields)
                self.latest = FrameUnderRepair(frame, self.key, None, is_intact=False)
            yield frame, verdict


def against_original(reader: Reader, original: Reader, scheme: Scheme) -> Iterator[tuple[Frame, Verdict]]:
    """Yield each frame with its verdict by the paper's scheme, which compares it with the original's frame."""
    originals = original.frames()
    for frame in reader.frames():
        if (before := next(originals, None)) is None:
            raise InputError(
                f"{reader.name} has more frames than the original {original.name}; "
                "give the original from which it was marked"
            )
        best = verify_against(frame, before, partial(scheme.worker.verify, watermark=scheme.watermark))
        if before.alpha_is_band and frame.alpha is not None and not frame.alpha_is_band:
            reader.found("alpha where the original has a plain band")
        yield best
    if next(originals, None) is not None:
        raise InputError(
            f"{reader.name} has fewer frames than the original {original.name}; "
            "give the original from which it was marked"
        )
