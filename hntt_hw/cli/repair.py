"""The `repair` command, which restores the changed parts of marked files."""

import contextlib
import json
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..check.repair.drafts import Request
from ..check.repair.files import Outcome, repair
from ..check.repair.results import RepairedFile
from ..mark import folders
from ..mark.batch import Failure
from ..mark.folders import Entry, Listing
from ..mark.rewriting import VIDEO_FORMATS
from ..mark.scheme import Scheme
from ..media import writers
from ..media.raw.format import RawFormat
from ..media.replacing import Keeper
from ..media.source import open_source
from ..support.errors import InputError
from ..support.outputs import STANDARD, check_outputs, identity, write_file
from . import complain, flags, many, raw_flags
from .checks import name_of
from .help import Example
from .notes import note, note_backups

if TYPE_CHECKING:
    from ..check.report.repair import RepairPage

#: For each input, what to do with it, or in words why it cannot be repaired.
_Plan = dict[Entry, Request | str]


DESCRIPTION = """
Restore the changed parts of a picture or a video exactly as they were marked, and write the result to a new file. The
file must have been marked with --repairable, which spreads repair data all over the picture. The largest area that
can be restored is between a ninth and an eighth of the picture, and less for video from an FPGA core. If more was
changed, little or nothing comes back.

A file can also fail because of a DNG's preview, or a tag that tells viewers to hide part of the picture. This
command removes those, and needs no repair data to do so. If removing an item could lose a marked picture, the
command names the item and writes nothing.

IN is never changed. A redaction is a change like any other, so whoever has the key can undo it.

The exit status is 0 if the result is authentic, and 2 if a file could not be read or written. It is 1 if something
could not be restored. The message then says whether a partly restored OUT was written.
"""
EXAMPLES = [
    Example("Restore a picture:", "hntt-hw repair forged.png restored.png --key camera.key"),
    Example("Restore everything in a folder:", "hntt-hw repair damaged --out-dir restored --key camera.key"),
]


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `repair` to its parser."""
    files = flags.add_files(command, "repair", "As IN, a lone - stands for standard input")
    flags.add_key(files, "with which the files were marked (required)", required=True)
    files.add_argument(
        "--sequence",
        action="store_true",
        help="repair numbered pictures as the frames of one recording. Use this for frames from an FPGA core, "
        "because the repair data for the bottom of such a frame is in the next frame",
    )
    flags.add_first_frame(files)
    flags.add_force(files)

    results = command.add_argument_group("showing the result")
    results.add_argument(
        "--report",
        type=Path,
        metavar="HTML",
        help="write a web page that shows each changed region before and after repair",
    )
    results.add_argument(
        "--json", action="store_true", help="print one line of JSON for each file or recording"
    )
    raw_flags.add_flags(command)


def _plan_for_folder(arguments: Namespace, scheme: Scheme) -> tuple[Listing, _Plan]:
    listing, targets = many.into_folder(arguments)
    entries = listing.entries
    paths = [*(entry.path for entry in entries), *(target.path for target in targets), *scheme.files]
    taken = set(map(identity, paths))
    plan: _Plan = {}
    for entry, target in zip(entries, folders.vetted(entries, targets, scheme.files), strict=True):
        if isinstance(target, str):
            plan.setdefault(entry, target)  # a file that is named twice keeps its first plan
            continue
        own_name = arguments.out_dir / entry.mirrored
        is_free = identity(own_name) not in taken and entry.path is not STANDARD
        taken.add(identity(own_name))
        plan[entry] = Request(entry.path, target, own_name if is_free and not arguments.format else None)
    return listing, plan


def _plan(arguments: Namespace, scheme: Scheme) -> tuple[Listing, _Plan]:
    if arguments.sequence and (not arguments.out_dir or arguments.format in VIDEO_FORMATS):
        raise InputError("--sequence repairs stills into stills; give --out-dir and no video format")
    if arguments.out_dir:
        listing, plan = _plan_for_folder(arguments, scheme)
        check_outputs([arguments.report], [*(entry.path for entry in plan), *scheme.files])
        return listing, plan
    entry, target = many.in_and_out(arguments)
    check_outputs([target, arguments.report], [entry.path, *scheme.files])
    return Listing([entry]), {
        entry: Request.named(entry.path, target, arguments.format, is_raw=bool(arguments.raw))
    }


def _page(arguments: Namespace, groups: list[list[Entry]]) -> "RepairPage | None":
    if not arguments.report:
        return None
    if len(groups) > 1:
        raise InputError("--report describes one file or recording; repair them one at a time")
    writers.format_of(arguments.report, (".html", ".htm"))
    from ..check.report.repair import RepairPage

    return RepairPage()


def _job(
    planned: list[Request | str],
    scheme: Scheme,
    raw: RawFormat | None,
    page: "RepairPage | None",
    arguments: Namespace,
) -> Callable[..., Outcome]:
    requests = []
    for request in planned:
        if isinstance(request, str):
            return partial(many.refuse, request)
        requests.append(request)
    return partial(
        repair,
        requests,
        scheme,
        raw=raw,
        is_sequence=arguments.sequence,
        first_frame=arguments.first_frame,
        force=arguments.force,
        witness=page.add if page else None,
    )


def _print(group: list[Entry], outcome: Outcome, arguments: Namespace) -> None:
    for path, notes in outcome.notes.items():
        for text in notes:
            note(f"{path}: {text}")
    note_backups(outcome.backups)
    result, fields = outcome.result, outcome.result.as_dict()
    if arguments.sequence:
        fields |= {"files": [entry.name for entry in group], "paths": list(map(str, outcome.notes))}
    print(
        json.dumps(fields) if arguments.json else f"{result.path or result.file}: {result.message}",
        flush=True,
    )


def _digest(path: Path) -> str:
    """Return a file's SHA-256, or nothing for a folder or for a pipe, which cannot be read again."""
    if path is STANDARD or not path.is_file():
        return ""
    with open_source(path) as source:
        return source.sha256()


def _write_report(page: "RepairPage", group: list[Entry], result: RepairedFile, arguments: Namespace) -> None:
    if result.path:
        keeper = Keeper(force=arguments.force)
        digests = _digest(group[0].path) if len(group) == 1 else "", _digest(result.path)
        write_file(arguments.report, page.html(result, digests), keeper.keep)
        note_backups(keeper.backups)


def run(arguments: Namespace) -> int:
    """Repair each file or recording, print its result, and return the worst exit status."""
    scheme = Scheme.of(arguments.key, None)
    raw = raw_flags.raw_format(arguments)
    listing, plan = _plan(arguments, scheme)
    groups = many.recordings(list(plan)) if arguments.sequence else [[entry] for entry in plan]
    page = _page(arguments, groups)
    jobs = [_job([plan[entry] for entry in group], scheme, raw, page, arguments) for group in groups]

    status, counts = 0, Counter({"authentic": 0, "not authentic": 0})
    with contextlib.closing(many.outcomes(jobs, listing.entries, software=True)) as outcomes:
        for group, outcome in zip(groups, outcomes, strict=True):
            if isinstance(outcome, Failure):
                if not arguments.out_dir:
                    raise outcome.error()
                if arguments.json:
                    fields = {"file": name_of(group), "path": None, "authentic": False}
                    print(json.dumps(fields | {"error": outcome.message}), flush=True)
                complain(
                    many.with_file_name(group[0], outcome.message) if len(group) == 1 else outcome.message
                )
                counts["failed"] += 1
                status = max(status, outcome.status)
                continue
            if arguments.sequence:
                outcome = replace(outcome, result=replace(outcome.result, file=name_of(group)))
            _print(group, outcome, arguments)
            if page:
                _write_report(page, group, outcome.result, arguments)
            counts["authentic" if outcome.result else "not authentic"] += 1
            status = max(status, int(not outcome.result))
    many.summarise(counts, listing)
    return status
