"""Restores a recording's frames in order, whichever layout their repair data has."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice

from ..keyed import split_id
from . import stream
from .damage import FrameUnderRepair
from .picture import Picture
from .stream import Link


class Restorer:
    """Takes a recording's frames in order, and gives each back once it has been restored as far as possible.

    A core puts some of a frame's repair data into later frames, so a damaged frame may have to wait for
    those. An intact frame costs almost no time.

    Args:
        surveys: Whether to search two of the first frames for repair data even if they are intact, so that
            the caller can tell whether the recording has any.
        should_restore: Called for each damaged frame. A live stream returns False when it is falling behind,
            and that frame is passed on unrepaired.
    """

    def __init__(
        self, *, surveys: bool = False, should_restore: Callable[[FrameUnderRepair], bool] = lambda _: True
    ) -> None:
        self._surveys = surveys
        self._should_restore = should_restore
        self._past: deque[Link] = deque()
        self._waiting: deque[Link] = deque()
        self._given = 0
        # The IDs of a stream that has been found to have the stream layout, and of one that has not.
        self._core_stream: int | None = None
        self._plain_stream: int | None = None

    def _try_as_picture(self, damage: FrameUnderRepair) -> None:
        picture = Picture(damage)
        if picture.has_repair_data:
            damage.record_repair_data()
        if picture.has_repair_data and not damage.is_intact and self._should_restore(damage):
            picture.restore()

    def add(self, damage: FrameUnderRepair) -> Iterator[FrameUnderRepair]:
        """Take the next frame, and return an iterator over the frames that are now final.

        The work is done as the iterator is consumed.
        """
        link = Link(damage)
        is_first = not self._past and not self._waiting
        if damage.is_marked and (not damage.is_intact or (self._surveys and is_first)):
            if split_id(damage.image_id).stream_id != self._core_stream:
                self._try_as_picture(damage)
            link.is_picture = damage.has_repair_data
            if not damage.is_intact and link.may_be_from_a_core:  # a core's frames are always opaque
                damage.set_alpha(damage.alpha_with(damage.frame.white))
        self._waiting.append(link)
        return self._settle(ended=False)

    def finish(self) -> Iterator[FrameUnderRepair]:
        """Return an iterator over the frames that were still waiting for later ones."""
        return self._settle(ended=True)

    def _is_worth_trying(self, link: Link) -> bool:
        return link.may_be_from_a_core and split_id(link.damage.image_id).stream_id != self._plain_stream

    def _neighbours(self, link: Link, wanted: int) -> tuple[list[Link], list[Link]]:
        """Return the consecutive frames before `link`, and up to `wanted` consecutive frames after it."""
        before, after = [link], [link]
        for other in reversed(self._past):
            if not before[-1].follows(other):
                break
            before.append(other)
        for other in islice(self._waiting, 1, 1 + wanted):
            if not other.follows(after[-1]):
                break
            after.append(other)
        return before[:0:-1], after[1:]

    def _try_as_stream(self, link: Link, *, ended: bool) -> bool:
        """Restore a frame from the stream layout, or return False if it must wait for more frames."""
        damage = link.damage
        wanted = 0 if damage.is_whole else stream.frames_wanted(link)
        goes_on = not ended and (len(self._waiting) == 1 or self._waiting[-1].follows(self._waiting[-2]))
        if goes_on and len(self._waiting) <= wanted:
            return False
        if not self._should_restore(damage):
            return True
        before, after = self._neighbours(link, wanted)
        is_plain = not stream.restore([*before, link, *after], len(before))
        stream_id, _ = split_id(damage.image_id)
        if damage.has_repair_data:
            self._core_stream = stream_id
        elif is_plain and stream_id != self._core_stream:
            self._plain_stream = stream_id
        return True

    def _settle(self, *, ended: bool) -> Iterator[FrameUnderRepair]:
        while self._waiting:
            link = self._waiting[0]
            reach = stream.frames_in_reach(link.damage.received)
            is_surveyed = self._surveys and self._core_stream is None and self._given in (0, reach)
            is_due = (is_surveyed or not link.damage.is_intact) and self._is_worth_trying(link)
            if is_due and not self._try_as_stream(link, ended=ended):
                return
            self._past.append(self._waiting.popleft())
            while len(self._past) > reach:
                self._past.popleft()
            self._given += 1
            yield link.damage
