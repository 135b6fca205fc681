"""Builds the HTML report of `verify`, which has one section for each file."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..file_verdict import FileVerdict
from ..tally import Tally
from .exhibits import Exhibit, exhibit
from .rendering import BUDGET, render, split_message
from .timeline import COLUMNS, Timeline, timeline


@dataclass(frozen=True)
class Section:
    """The part of a report that is about one file or one series of stills.

    Attributes:
        name: The name to show.
        digests: The SHA-256 of each file, by its name.
        verdict: The verdict, or None if the file could not be read.
        error: Why the file could not be read.
        exhibits: The frames that are shown.
        timeline: The states of the frames, if the file is a recording.
        lacks_room: Whether the pictures were left out because the page was full.
    """

    name: str
    digests: dict[str, str]
    verdict: FileVerdict | None = None
    error: str = ""
    exhibits: list[Exhibit] = field(default_factory=list)
    timeline: Timeline | None = None
    lacks_room: bool = False

    @property
    def in_words(self) -> str:
        """The verdict's message, without the word that it starts with."""
        return split_message(self.verdict.message if self.verdict is not None else "")[1]

    @classmethod
    def of(cls, verdict: FileVerdict, tally: Tally, *, lone: bool) -> "Section":
        """Build the section for a verified file. An authentic file gets a picture only if it is the `lone` file."""
        shown = tally.samples
        if not shown and tally.shown and (lone or not verdict):
            shown = [(0, *tally.shown)]
        # Where next to nothing verifies, an outline would locate nothing.
        exhibits = [
            exhibit(place, frame, mask if mask.mean() < 0.99 else np.zeros_like(mask))
            for place, frame, mask in shown
        ]
        line = timeline(verdict, tally.ids) if tally.is_recording or len(tally.ids) > 1 else None
        return cls(verdict.file, tally.digests, verdict, exhibits=exhibits, timeline=line)


class Page:
    """Collects the sections of a verification report, and renders them.

    Args:
        method: How the files were verified: "key", "keys", "pattern" or "seal".
    """

    def __init__(self, method: str) -> None:
        self._method = method
        self._room = BUDGET
        self._sections: list[Section] = []

    def add(self, section: Section) -> None:
        """Add a file, without its pictures once the page is full."""
        self._room -= sum(shown.weight for shown in section.exhibits)
        full = self._room < 0 and bool(section.exhibits)
        self._sections.append(replace(section, exhibits=[], lacks_room=True) if full else section)

    def html(self, skipped: list[Path]) -> bytes:
        """Return the finished page. It also lists the `skipped` files, which were in a folder but are not pictures."""
        return render(
            "page.html.j2",
            title="Verification report",
            deed="Checked",
            sections=self._sections,
            failures_first=sorted(enumerate(self._sections), key=lambda pair: bool(pair[1].verdict)),
            good=sum(bool(section.verdict) for section in self._sections),
            skipped=skipped,
            method=self._method,
            columns=COLUMNS,
        )
