"""Turns a recording's frames into a timeline, whose size does not grow with the length of the recording."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...model.verdict import FrameId
from ..file_verdict import FileVerdict

STATES = ("good", "changed", "missing", "foreign", "out of order")
#: The number of columns in the drawing, and the most faults that are listed in words.
COLUMNS, _LISTED = 400, 40


@dataclass
class Run:
    """Consecutive frames that have the same state.

    Attributes:
        state: One of `STATES`.
        first: The first frame's position in the file. For missing frames, it is the first frame's number.
        count: The number of frames.
    """

    state: str
    first: int
    count: int


@dataclass(frozen=True)
class Timeline:
    """The data from which a report draws a recording. Even a single frame fills at least one column.

    Attributes:
        lanes: For each state, the stretches of columns that have that state, as start and width.
        counts: The number of frames in each state.
        faults: The first runs of frames that are not good.
        more: The number of further such runs.
    """

    lanes: dict[str, list[tuple[int, int]]]
    counts: dict[str, int]
    faults: list[Run]
    more: int


def _runs(verdict: FileVerdict, ids: Sequence[FrameId | None]) -> list[Run]:
    disordered = verdict.repeated_frames + verdict.reordered_frames + verdict.early_frames
    states = dict.fromkeys(disordered, "out of order")
    states |= dict.fromkeys(verdict.tampered_frames, "changed") | dict.fromkeys(
        verdict.spliced_frames, "foreign"
    )
    misplaced = {*disordered, *verdict.spliced_frames}
    gaps = [Run("missing", first, last - first + 1) for first, last in reversed(verdict.dropped_frames)]
    runs: list[Run] = []
    for place, found in enumerate(ids):
        while gaps and found and place not in misplaced and found.number > gaps[-1].first:
            runs.append(gaps.pop())
        if not runs or runs[-1].state != states.get(place, "good"):
            runs.append(Run(states.get(place, "good"), place, 0))
        runs[-1].count += 1
    return runs + gaps[::-1]


def timeline(verdict: FileVerdict, ids: Sequence[FrameId | None]) -> Timeline:
    """Build the timeline of a recording. `ids` has each frame's stream ID and number, or None."""
    runs = _runs(verdict, ids)
    at = 0
    total = sum(run.count for run in runs)
    counts = dict.fromkeys(STATES, 0)
    columns = {state: np.zeros(COLUMNS, bool) for state in STATES}
    for run in runs:
        columns[run.state][at * COLUMNS // total : -(-(at + run.count) * COLUMNS // total)] = True
        counts[run.state] += run.count
        at += run.count
    edges = {
        state: np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
        for state, flags in columns.items()
    }
    lanes = {
        state: [(start, end - start) for start, end in zip(e[::2], e[1::2], strict=True)]
        for state, e in edges.items()
    }
    faults = [run for run in runs if run.state != "good"]
    return Timeline(lanes, counts, faults[:_LISTED], max(0, len(faults) - _LISTED))
