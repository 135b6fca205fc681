"""The `embed` command, which puts a watermark into pictures and videos."""

import contextlib
import secrets
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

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
from .help import Example
from .notes import note, note_backups

DESCRIPTION = """
Put an invisible, fragile watermark into a picture or a video, and write the result to a new file. `hntt-hw verify`
can later tell whether that file was changed, and where. The input is never changed.

The output is always lossless, because lossy compression would destroy the watermark. It can therefore be much larger
than a JPEG or MP4 input.
"""
EXAMPLES = [
    Example("Mark a photograph with your key:", "hntt-hw embed photo.png marked.png --key camera.key"),
    Example(
        "Mark a video so that changes can be undone:",
        "hntt-hw embed clip.mp4 marked.mkv --key camera.key --repairable",
    ),
    Example("Mark everything in a folder:", "hntt-hw embed photos --out-dir marked --key camera.key"),
]


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `embed` to its parser."""
    files = flags.add_files(command, "mark", "A lone - stands for standard input or output")
    flags.add_force(files)

    mark = command.add_argument_group("the watermark")
    scheme = mark.add_mutually_exclusive_group()
    flags.add_key(
        scheme,
        "that `hntt-hw keygen` made. Without a key, the paper's scheme is used, which adds a fixed pattern and "
        "does not stop a forger",
    )
    flags.add_watermark(scheme, "pattern for the paper's scheme")
    flags.add_repairable(mark, "with --key, also add repair data")
    mark.add_argument(
        "--sequence",
        action="store_true",
        help="mark numbered pictures as the frames of one recording, so that a missing or reordered picture is "
        "detected. This needs --key and --out-dir",
    )
    mark.add_argument(
        "--depth",
        type=int,
        choices=options.DEPTHS,
        help="number of bits that are in use in each sample, for a file that stores fewer than 16 bits in 16-bit "
        "words. Whether those are the low or the high bits is detected from the samples "
        "(default: the depth that the file states)",
    )
    flags.add_overflow(mark)
    raw_flags.add_flags(command)
    flags.add_core(flags.add_engine(command))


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
    data = " and with repair data" if arguments.repairable else ""
    checked = ""
    if arguments.engine != "model":
        checked = f"; the {arguments.engine} engine matches the model on every block"
    print(
        f"{name}: marked with {'the key' if arguments.key else 'the pattern'}{data}{frames}{checked}",
        file=sys.stderr if result.path is STANDARD else sys.stdout,
        flush=True,
    )


def run(arguments: Namespace) -> int:
    """Mark each input, and return the worst exit status."""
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
                    complain(many.with_file_name(entry, outcome.message))
                    status = max(status, outcome.status)
    if counts["marked"] and not arguments.key:
        note(
            "without --key, this is the paper's scheme, which a forger can defeat. To authenticate files, "
            "make a key with `hntt-hw keygen camera.key`, and give --key camera.key"
        )
    many.summarise(counts, listing)
    return status
