"""One job of `verify`: a file or a series, with the drawings and the part of the report that go with it."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ..check.file_verdict import FileVerdict
from ..check.files import examine
from ..mark.folders import Entry
from ..mark.scheme import Scheme
from ..media import drawing, writers
from ..media.raw.format import RawFormat
from ..media.replacing import Keeper
from ..media.source import open_source
from ..support.errors import InputError
from ..support.progress import Progress

if TYPE_CHECKING:
    from ..check.report.page import Section
    from ..check.seal.credentials import Roots


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `verify` that a job needs. A job may run in another process, so this holds only plain values.

    Attributes:
        first_frame: The frame number with which a video should begin.
        sequence: Whether the files of a job are the frames of one recording.
        map: Where to draw the picture with its changed blocks highlighted, if anywhere.
        mask: Where to write the picture that has one pixel for each block, if anywhere.
        size: The width and height of the original, if the file may be a crop of it.
        report: Whether the job must also return its section of the HTML report.
        lone: Whether this is the command's only job.
        force: Whether to overwrite the map and the mask without a backup.
        raw: The layout of the frames, if the files have no header.
        roots: The trusted root certificates. If they are given, seals are checked instead of watermarks.
    """

    first_frame: int
    sequence: bool
    map: Path | None
    mask: Path | None
    size: tuple[int, int] | None
    report: bool
    lone: bool
    force: bool
    raw: RawFormat | None = None
    roots: "Roots | None" = None


@dataclass(frozen=True)
class Checked:
    """The result of one job of `verify`.

    Attributes:
        verdict: Whether the file is authentic, and if not, why.
        backups: For each file that the job overwrote, the name of its backup.
        section: The job's section of the HTML report, if one was asked for.
    """

    verdict: FileVerdict
    backups: dict[Path, Path]
    section: "Section | None" = None


def name_of(group: list[Entry]) -> str:
    """Return the name under which a file, or a series of files that is one recording, is reported."""
    if len(group) == 1:
        return group[0].name
    return str(group[0].folder) if group[0].folder else f"{group[0].name} to {group[-1].name}"


def digests_of(group: list[Entry]) -> dict[str, str]:
    """Return the SHA-256 digest of each file that can be read, by the file's name."""
    digests = {}
    for entry in (entry for entry in group if entry.path.is_file()):
        with contextlib.suppress(InputError), open_source(entry.path) as source:
            digests[entry.name] = source.sha256()
    return digests


def check(group: list[Entry], scheme: Scheme, options: Options, progress: Progress | None = None) -> Checked:
    """Check one file, or several that are one recording."""
    if group[0].error:
        raise InputError(group[0].error)
    if options.roots:
        from ..check.seal import checking

        verdict, tally = checking.check(group[0].path, name_of(group), options.roots, hashed=options.report)
    else:
        paths = [entry.path for entry in group]
        tally = examine(
            paths,
            scheme,
            raw=options.raw,
            first_frame=options.first_frame,
            size=options.size,
            for_report=options.report,
            forecasts=True,
            progress=progress,
        )
        tally.is_recording |= options.sequence
        verdict = tally.verdict(name_of(group))
    keeper = Keeper(force=options.force)
    if options.map and tally.shown:
        writers.write_image(options.map, [drawing.map_page(*tally.shown)], keeper.keep)
    if options.mask and tally.mask is not None:
        writers.write_image(options.mask, [drawing.mask_page(tally.mask)], keeper.keep)
    if not options.report:
        return Checked(verdict, keeper.backups)
    from ..check.report.page import Section

    return Checked(verdict, keeper.backups, Section.of(verdict, tally, lone=options.lone))
