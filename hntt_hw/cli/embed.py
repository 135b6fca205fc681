"""`embed`."""

import contextlib
import secrets
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..mark import folders
from ..mark.batch import Failure
from ..mark.files import MarkedFile, mark_file
from ..mark.folders import Entry, Listing
from ..mark.rewriting import VIDEO_FORMATS, Target
from ..mark.scheme import Scheme
from ..media.raw.format import RawFormat
from ..model import options
from ..model.options import INTERVALS
from ..support.errors import InputError, require_choice
from ..support.outputs import STANDARD, check_outputs
from . import complain, flags, many, raw_flags
from .engines import worker
from .notes import note, note_backups


def add_flags(command: ArgumentParser) -> None:
    flags.add_files(command, "mark", "- is standard input or output")
    command.add_argument(
        "--depth", type=int, choices=options.DEPTHS, help="the bits that are in use, of each 16-bit sample"
    )
    command.add_argument("--sequence", action="store_true", help="mark numbered stills as one recording")
    scheme = command.add_mutually_exclusive_group()
    scheme.add_argument("--watermark", metavar="W", help=flags.WATERMARK)
    scheme.add_argument("--key", type=Path, metavar="KEYFILE", help="use the keyed scheme")
    flags.add_repairable(command, "with --key: add repair data")
    flags.add_core(command)
    flags.add_engine(command)
    flags.add_force(command)
    raw_flags.add_flags(command)


def _plan(arguments: Namespace) -> tuple[Listing, list[Target]]:
    if arguments.sequence and not (
        arguments.out_dir and arguments.key and arguments.format not in VIDEO_FORMATS
    ):
        raise InputError(
            "--sequence marks stills into stills under a key; give --key, --out-dir and no video format"
        )
    if arguments.out_dir:
        return many.into_folder(arguments)
    entry, target = many.in_and_out(arguments)
    return Listing([entry]), [Target.named(target, arguments.format, is_raw=bool(arguments.raw))]


def _jobs(
    arguments: Namespace, entries: list[Entry], targets: list[Target], scheme: Scheme, raw: RawFormat | None
) -> list[Callable[..., MarkedFile]]:
    places: dict[Entry, tuple[int, int]] = {}
    for recording in many.recordings(entries) if arguments.sequence else ():
        stream_id = secrets.randbits(64)
        places |= {entry: (stream_id, number) for number, entry in enumerate(recording)}
    mark = partial(mark_file, scheme=scheme, raw=raw, depth=arguments.depth, force=arguments.force)
    return [
        partial(many.refuse, target)
        if isinstance(target, str)
        else partial(mark, entry.path, target, place=places.get(entry))
        for entry, target in zip(entries, folders.vetted(entries, targets, scheme.files), strict=True)
    ]


def _report(result: MarkedFile, arguments: Namespace) -> None:
    name = "standard output" if result.path is STANDARD else result.path
    for text in result.notes:
        note(f"{name}: {text}")
    if result.backup:
        note_backups({result.path: result.backup})
    frames = f", {result.frames} frames" if result.frames > 1 else ""
    data, checked = " and with repair data" * arguments.repairable, ""
    if arguments.engine != "model":
        checked = f"; the {arguments.engine} engine matches the model on every block"
    print(
        f"{name}: marked with {'the key' if arguments.key else 'the pattern'}{data}{frames}{checked}",
        file=sys.stderr if result.path is STANDARD else sys.stdout,
        flush=True,
    )


def run(arguments: Namespace) -> int:
    require_choice("--interval", arguments.interval, INTERVALS)
    scheme = Scheme.of(
        arguments.key, arguments.watermark, overflow=arguments.overflow, repairable=arguments.repairable
    )
    raw = raw_flags.raw_format(arguments)
    listing, targets = _plan(arguments)
    entries, status, counts = listing.entries, 0, Counter({"marked": 0})
    named = [] if arguments.out_dir else [targets[0].path]
    check_outputs([*named, arguments.vcd], [*(entry.path for entry in entries), *scheme.files])

    with worker(arguments) as work:
        jobs = _jobs(arguments, entries, targets, replace(scheme, worker=work), raw)
        with contextlib.closing(
            many.outcomes(jobs, entries, software=arguments.engine == "model")
        ) as outcomes:
            for entry, outcome in zip(entries, outcomes, strict=True):
                counts["failed" if isinstance(outcome, Failure) else "marked"] += 1
                if not isinstance(outcome, Failure):
                    _report(outcome, arguments)
                elif not arguments.out_dir:
                    raise outcome.error()
                else:
                    complain(many.naming(entry, outcome.message))
                    status = max(status, outcome.status)
    many.summarise(counts, listing)
    return status
