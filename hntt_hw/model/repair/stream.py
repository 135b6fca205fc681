"""The stream layout, which a core writes: restoring from it.

Each plane is one long line of samples, from frame to frame. A row of equations is four of them: a line of a block.
"""

import functools
import threading
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..fast import erasures
from ..frame import Frame
from . import layout, levels, pads
from .damage import Attempt, FrameUnderRepair
from .layout import CONTINUING, OPENING
from .solution import Solution

#: How far equations are followed beyond the last damage, in lengths of the register.
_AHEAD = 2


class Link:
    """A frame as a part of a stream. `is_picture` says that it has the other layout."""

    def __init__(self, damage: FrameUnderRepair) -> None:
        self.damage, self.is_picture = damage, False
        self._words: dict[int, NDArray[np.uint64]] = {}

    def samples(self, number: int, low: int, high: int) -> NDArray[np.uint8]:
        """Return some rows of a plane as they are now, with whatever has been restored so far."""
        plane = self.damage.frame.planes[number]
        across = plane.shape[1] // 4
        lines = np.ascontiguousarray(plane[low // across : -(-high // across)])
        return lines.reshape(-1, 4)[low % across :][: high - low]

    def remove_pad(self, parities: NDArray[np.uint8], number: int, use: int, low: int) -> None:
        """Take a plane's pad out of the `checks` of its rows from `low` on. Each word is computed only once."""
        share = pads.share(self.damage.frame.colour, number)
        count = -(-(low + len(parities)) // (2 * (share.stop - share.start)))
        words = self._words.get(use, np.zeros(0, np.uint64))
        if len(words) < count:
            words = np.concatenate([words, self.damage.pad(use, len(words), count - len(words))])
            self._words[use] = words
        erasures.add_pad(parities, words, share, low)

    @property
    def may_be_from_a_core(self) -> bool:
        return self.damage.is_marked and not self.is_picture and layout.suits_a_stream(self.damage.frame)

    @functools.cached_property
    def opens(self) -> bool | None:
        """Whether it begins a run, or None if too little of it verifies to tell.

        Only an opening frame's equations hold with nothing before it and under the opening pad.
        """
        for rows in _delays(self, 0)[0], _rows(self, 0):
            solution = _Window([(self, OPENING)], 0, -_reach(self, 0), rows, Attempt.FAILED_BLOCKS).solution
            if solution.shows_data or solution.shows_none:
                return solution.shows_data
        return None

    def follows(self, other: "Link") -> bool:
        """Whether it is the next frame of the same stream."""
        if not (self.may_be_from_a_core and other.may_be_from_a_core and self.damage.key == other.damage.key):
            return False
        return self.damage.header == replace(other.damage.header, image_id=other.damage.image_id + (1 << 64))


def _delays(link: Link, number: int) -> list[int]:
    """In rows."""
    return [delay // 4 for delay in layout.stream_delays(link.damage.frame.colour, number)]


def _reach(link: Link, number: int) -> int:
    return _delays(link, number)[-1]


def _rows(link: Link, number: int) -> int:
    return link.damage.frame.planes[number].size // 4


def frames_in_reach(frame: Frame) -> int:
    """How many earlier frames a check may have terms in, at most."""
    return -(-sum(layout.SEGMENTS) // frame.planes[0].size)


def _extent(link: Link, number: int) -> tuple[int, int]:
    """The rows from the first strip of a plane that has damage to the end of the last."""
    bad = link.damage.bad[number]
    flags, across = bad.tobytes(), bad.shape[1]
    if 1 not in flags:
        return 0, 0
    return 4 * across * (flags.find(1) // across), 4 * across * (flags.rfind(1) // across + 1)


def frames_wanted(link: Link) -> int:
    """How many later frames have equations that may help it."""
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
    """The rows of one plane from `start` to `stop`, solved. Row 0 is the first of the first frame in `run`.

    Each frame comes with the use of its pad. Rows before 0 are zeros, and are there only if that frame opens.
    """

    def __init__(
        self, run: Sequence[tuple[Link, int]], number: int, start: int, stop: int, attempt: Attempt
    ) -> None:
        first = run[0][0]
        self._number, self._attempt, self._size, reach = (
            number,
            attempt,
            _rows(first, number),
            _reach(first, number),
        )
        self._start = start = max(start, -reach if run[0][1] == OPENING else 0)
        stop = min(stop, len(run) * self._size)
        upper, rest = _scratch.rows(stop - start)
        upper[: max(0, -start)] = 0
        losses = []
        for place, (link, use) in enumerate(run):
            low, high = max(start - place * self._size, 0), min(stop - place * self._size, self._size)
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
        """Fill in rows from `low` on: the upper parts, and the checks without their pad. Gives those that are lost."""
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
        number, damage = self._number, link.damage
        if self._attempt is Attempt.LOST_LINES:
            cells, one = damage.line_losses(number)
            lines = one[:, None]
        else:
            cells, lines = damage.lost_cells(number, self._attempt), np.arange(4)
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


def _run_of(links: Sequence[Link], place: int) -> tuple[list[tuple[Link, int]], int]:
    """Of consecutive frames, those that are known to share a run with the one at `place`; and its place in that."""
    first, last = place, place
    while first and links[first].opens is False and links[first - 1].opens is not None:
        first -= 1
    while last + 1 < len(links) and links[last + 1].opens is False:
        last += 1
    return [(link, OPENING if link.opens else CONTINUING) for link in links[first : last + 1]], place - first


def _restore_plane(run: list[tuple[Link, int]], place: int, number: int) -> bool:
    """False if there is no repair data."""
    link = run[place][0]
    damage, at, reach = link.damage, place * _rows(link, number), _reach(link, number)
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
                if not run[later][0].damage.is_whole:
                    run[later][0].damage.record_repair_data()
                    # Once this plane is whole, a later frame's own window knows all that this one does.
                    if damage.bad[number].any():
                        window.put(later, run[later][0])
        if attempt is Attempt.FAILED_BLOCKS and solution.shows_none:
            return False
        if attempt is Attempt.FAILED_BLOCKS and not solution.has_contradiction:
            break
        if attempt is Attempt.SUSPECT_BLOCKS and solution.has_contradiction:
            damage.record_contradiction()
    return True


def restore(links: Sequence[Link], place: int) -> bool:
    """Put right what can be of the frame at `place` among consecutive ones, and of those after it.

    False if their equations show that they have no repair data.
    """
    link = links[place]
    damage, rows, reach = link.damage, _rows(link, 0), _reach(link, 0)
    if link.opens is None:
        return True
    if link.opens:
        damage.record_repair_data()
    run, place = _run_of(links, place)
    if run[0][1] != OPENING and len(run) * rows <= reach:  # no check has all its terms here
        return True
    if not all(_restore_plane(run, place, number) for number in range(len(damage.frame.planes))):
        return False
    if damage.has_repair_data:
        return True
    solution = _Window(run, 0, place * rows - reach, (place + 1) * rows, Attempt.FAILED_BLOCKS).solution
    if solution.shows_data:
        damage.record_repair_data()
    return not solution.shows_none
