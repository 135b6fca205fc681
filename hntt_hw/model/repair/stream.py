"""Restores frames from repair data in the stream layout, which a core writes.

Each plane is treated as one long sequence of samples that continues from frame to frame. A row of equations
is four consecutive samples, which is one line of a block. In this module, `number` is the number of a plane.
"""

import functools
import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..fast import erasures
from ..frame import Frame
from . import layout, levels, pads
from .damage import Attempt, FrameUnderRepair
from .layout import CONTINUING, OPENING
from .solution import Solution

#: Equations are used up to this far beyond the last damage, in multiples of the longest delay.
_AHEAD = 2


class Link:
    """One frame, seen as a part of a stream.

    Attributes:
        damage: The frame and its state of repair.
        is_picture: Whether the frame was found to have the picture layout instead.
    """

    def __init__(self, damage: FrameUnderRepair) -> None:
        self.damage = damage
        self.is_picture = False
        self._words: dict[int, NDArray[np.uint64]] = {}

    def samples(self, number: int, low: int, high: int) -> NDArray[np.uint8]:
        """Return some rows of a plane as they are now, with whatever has been restored so far."""
        plane = self.damage.frame.planes[number]
        across = plane.shape[1] // 4
        lines = np.ascontiguousarray(plane[low // across : -(-high // across)])
        return lines.reshape(-1, 4)[low % across :][: high - low]

    def remove_pad(self, parities: NDArray[np.uint8], number: int, use: int, low: int) -> None:
        """Take a plane's pad out of the `parities` of its rows from `low` on. Each word is computed once."""
        share = pads.share(self.damage.frame.colour, number)
        count = -(-(low + len(parities)) // (2 * (share.stop - share.start)))
        words = self._words.get(use, np.zeros(0, np.uint64))
        if len(words) < count:
            words = np.concatenate([words, self.damage.pad(use, len(words), count - len(words))])
            self._words[use] = words
        erasures.add_pad(parities, words, share, low)

    @property
    def may_be_from_a_core(self) -> bool:
        """Whether the frame is marked, has a format that a core writes, and does not have the picture layout."""
        return self.damage.is_marked and not self.is_picture and layout.suits_a_stream(self.damage.frame)

    @functools.cached_property
    def opens(self) -> bool | None:
        """Whether this is the first frame of a run, or None if too little of it verifies to tell.

        Only a first frame's equations hold under the opening pad, with zeros in place of all earlier samples.
        """
        for rows in _delays(self, 0)[0], _rows(self, 0):
            solution = _Window(
                [_Member(self, OPENING)], 0, -_reach(self, 0), rows, Attempt.FAILED_BLOCKS
            ).solution
            if solution.shows_data or solution.shows_none:
                return solution.shows_data
        return None

    def follows(self, other: "Link") -> bool:
        """Return whether this frame comes directly after `other` in the same stream."""
        if not (self.may_be_from_a_core and other.may_be_from_a_core and self.damage.key == other.damage.key):
            return False
        return self.damage.header == replace(other.damage.header, image_id=other.damage.image_id + (1 << 64))


class _Member(NamedTuple):
    """A frame of a run, with the use of its pad: `OPENING` or `CONTINUING`."""

    link: Link
    use: int


def _delays(link: Link, number: int) -> list[int]:
    """Return, for each term, how many rows it lies before its parity value."""
    return [delay // 4 for delay in layout.stream_delays(link.damage.frame.colour, number)]


def _reach(link: Link, number: int) -> int:
    """Return the longest delay of a plane, in rows."""
    return _delays(link, number)[-1]


def _rows(link: Link, number: int) -> int:
    return link.damage.frame.planes[number].size // 4


def frames_in_reach(frame: Frame) -> int:
    """Return the largest number of earlier frames in which the terms of a parity value can lie."""
    return -(-sum(layout.SEGMENTS) // frame.planes[0].size)


def _extent(link: Link, number: int) -> tuple[int, int]:
    """Return the range of a plane's rows from the start of its first damaged strip to the end of its last."""
    bad = link.damage.bad[number]
    flags = bad.tobytes()
    across = bad.shape[1]
    if 1 not in flags:
        return 0, 0
    return 4 * across * (flags.find(1) // across), 4 * across * (flags.rfind(1) // across + 1)


def frames_wanted(link: Link) -> int:
    """Return the number of later frames whose equations may help to restore this damaged frame."""
    return max(
        (_extent(link, number)[1] + _AHEAD * _reach(link, number) - 1) // _rows(link, number)
        for number, bad in enumerate(link.damage.bad)
        if bad.any()
    )


class _Scratch(threading.local):
    """The memory that one thread's windows are built in, which each window takes over from the one before.

    A live stream needs hundreds of windows a second, and fresh memory costs more to touch than to fill.
    """

    #: A window of more rows than this gets memory of its own, so that little stays allocated after a repair.
    _MOST_ROWS = 1 << 21

    def __init__(self) -> None:
        self._memory = np.empty((2, 0, 4), np.uint8)

    def rows(self, count: int) -> NDArray[np.uint8]:
        """Return two arrays of `count` rows, which hold anything and are valid until the next call."""
        if count > self._MOST_ROWS:
            return np.empty((2, count, 4), np.uint8)
        if count > self._memory.shape[1]:
            self._memory = np.empty((2, count, 4), np.uint8)
        return self._memory[:, :count]


_scratch = _Scratch()


class _Window:
    """Sets up and solves the equations in the rows of one plane from `start` to `stop`.

    `run` lists consecutive frames, each with the use of its pad. Row 0 is the first row of the first of them.
    If that frame opens its run, the window may start before row 0, and those rows are zeros.
    """

    def __init__(self, run: Sequence[_Member], number: int, start: int, stop: int, attempt: Attempt) -> None:
        first = run[0].link
        self._number = number
        self._attempt = attempt
        self._size = _rows(first, number)
        reach = _reach(first, number)
        start = max(start, -reach if run[0].use == OPENING else 0)
        self._start = start
        stop = min(stop, len(run) * self._size)
        upper, rest = _scratch.rows(stop - start)
        upper[: max(0, -start)] = 0
        losses = []
        for place, (link, use) in enumerate(run):
            low = max(start - place * self._size, 0)
            high = min(stop - place * self._size, self._size)
            if low < high:
                at = place * self._size + low - start
                losses.append(
                    at + self._read(link, use, low, upper[at : at + high - low], rest[at : at + high - low])
                )
        self._lost = np.concatenate(losses)
        if len(rest) > reach:
            erasures.add_terms(rest[reach:], upper, _delays(first, number), 1)
        usable = np.ones(len(rest), bool)
        usable[:reach] = usable[self._lost] = False
        system = erasures.System(rest, usable, self._lost, _delays(first, number), bits=1, wraps=False)
        system.peel()
        self.solution = Solution.of(system, 8)
        self._is_known = self.solution.has_upper & self.solution.has_terms & (self._lost >= reach)

    def _read(self, link: Link, use: int, low: int, upper: NDArray, rest: NDArray) -> NDArray:
        """Fill in a frame's rows from `low` on, and return the rows that are lost.

        `upper` gets the upper parts, and `rest` gets the parity values with their pad removed.
        """
        high = low + len(upper)
        lost = link.damage.lost_rows(self._number, self._attempt)
        lost = lost[slice(*np.searchsorted(lost, (low, high)))] - low
        erasures.split_into(upper, rest, link.samples(self._number, low, high))
        for rows in upper, rest:
            rows.view(np.uint32).put(lost, 0)
        link.remove_pad(rest, self._number, use, low)
        return lost

    def put(self, place: int, link: Link) -> None:
        """Restore what has been solved of the frame at this `place` in the run."""
        number = self._number
        damage = link.damage
        if self._attempt is Attempt.LOST_LINES:
            cells, one = damage.line_losses(number)
            lines = one[:, None]
        else:
            cells = damage.lost_cells(number, self._attempt)
            lines = np.arange(4)
        rows = (4 * cells[:, :1] + lines) * damage.bad[number].shape[1] + cells[:, 1:]
        in_window = rows + (place * self._size - self._start)
        at = np.searchsorted(self._lost, in_window).clip(max=len(self._lost) - 1)
        (ready,) = np.nonzero(((self._lost.take(at) == in_window) & self._is_known.take(at)).T.all(axis=0))
        if not len(ready):
            return
        cells, at = (array.take(ready, axis=0) for array in (cells, at))
        solved = [array.take(at, axis=0) for array in (self.solution.upper, self.solution.terms)]
        samples = levels.join(solved[0], solved[1], 8)
        if self._attempt is Attempt.LOST_LINES:
            damage.put_lines(number, cells, one[ready], samples[:, 0])
        else:
            damage.put_blocks(number, cells, samples)
            damage.mark(number, cells)


def _run_of(links: Sequence[Link], place: int) -> tuple[list[_Member], int]:
    """Return the frames that are known to share a run with the frame at `place`, and that frame's index among them."""
    first, last = place, place
    while first and links[first].opens is False and links[first - 1].opens is not None:
        first -= 1
    while last + 1 < len(links) and links[last + 1].opens is False:
        last += 1
    return [
        _Member(link, OPENING if link.opens else CONTINUING) for link in links[first : last + 1]
    ], place - first


def _restore_plane(run: list[_Member], place: int, number: int) -> bool:
    """Restore one plane of the frame at `place`. Return False if the equations show that there is no repair data."""
    link = run[place].link
    damage = link.damage
    at = place * _rows(link, number)
    reach = _reach(link, number)
    for attempt in Attempt:
        if not damage.bad[number].any():
            break
        if attempt is Attempt.LOST_LINES and not len(damage.line_losses(number)[0]):
            continue
        low, high = _extent(link, number)
        window = _Window(run, number, at + low - reach, at + high + _AHEAD * reach, attempt)
        solution = window.solution
        if solution.shows_data:
            damage.record_repair_data()
        if solution.is_sound:
            for later in range(place, len(run)):
                if not run[later].link.damage.is_whole:
                    run[later].link.damage.record_repair_data()
                    # Once this plane is whole, a later frame's own window knows all that this one does.
                    if damage.bad[number].any():
                        window.put(later, run[later].link)
        if attempt is Attempt.FAILED_BLOCKS and solution.shows_none:
            return False
        if attempt is Attempt.FAILED_BLOCKS and not solution.has_contradiction:
            break
        if attempt is Attempt.SUSPECT_BLOCKS and solution.has_contradiction:
            damage.record_contradiction()
    return True


def restore(links: Sequence[Link], place: int) -> bool:
    """Restore as much as possible of the frame at `place` among consecutive frames, and of the frames after it.

    Returns:
        False if the equations show that the frames have no repair data, and otherwise True.
    """
    link = links[place]
    damage = link.damage
    rows = _rows(link, 0)
    reach = _reach(link, 0)
    if link.opens is None:
        return True
    if link.opens:
        damage.record_repair_data()
    run, place = _run_of(links, place)
    if run[0].use != OPENING and len(run) * rows <= reach:  # no equation has all its terms here
        return True
    if not all(_restore_plane(run, place, number) for number in range(len(damage.frame.planes))):
        return False
    if damage.has_repair_data:
        return True
    solution = _Window(run, 0, place * rows - reach, (place + 1) * rows, Attempt.FAILED_BLOCKS).solution
    if solution.shows_data:
        damage.record_repair_data()
    return not solution.shows_none
