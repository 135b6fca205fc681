"""Helps a command to work on many files: it plans the outputs, and prints progress, errors and a summary."""

import contextlib
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from pathlib import Path
from typing import NoReturn, TypeVar

from ..mark import batch, folders
from ..mark.folders import Entry, Listing
from ..mark.rewriting import Target
from ..support.errors import InputError
from ..support.outputs import STANDARD, as_path
from ..support.progress import Progress, advancing, progress

T = TypeVar("T")

#: Below this many bytes and files, starting other processes would take longer than the work.
_SMALL_BYTES, _FEW_FILES = 1 << 20, 32


def in_and_out(arguments: Namespace) -> tuple[Entry, Path]:
    """Return the one input and the one output of a command that was given no `--out-dir`."""
    if len(arguments.files) != 2:
        raise InputError(
            "give IN and OUT, or any number of inputs and --out-dir DIR; "
            f"see `hntt-hw {arguments.command} --help`"
        )
    source, target = map(as_path, arguments.files)
    if source is not STANDARD and source.is_dir():
        raise InputError(f"{source} is a directory; to take all that is in it, give --out-dir DIR")
    return Entry(arguments.files[0], source, source), target


def into_folder(arguments: Namespace) -> tuple[Listing, list[Target]]:
    """Return the input files, with each folder replaced by its files, and an output in `--out-dir` for each."""
    if arguments.out_dir.exists() and not arguments.out_dir.is_dir():
        raise InputError(f"--out-dir {arguments.out_dir} is a file; name a folder")
    listing = folders.find(arguments.files, avoid=arguments.out_dir, are_raw=bool(arguments.raw))
    if arguments.raw:
        return listing, folders.raw_targets(listing.entries, arguments.out_dir, arguments.format)
    return listing, folders.targets(
        listing.entries, arguments.out_dir, arguments.format, stills=arguments.sequence
    )


def refuse(message: str, progress: Progress | None = None) -> NoReturn:
    """Raise `InputError`. This stands in for the job of a file that is already known to be unusable."""
    raise InputError(message)


def outcomes(
    jobs: Sequence[Callable[..., T]], entries: list[Entry], *, software: bool
) -> Generator[T | batch.Failure, None, None]:
    """Run the jobs, and yield their results in order. The progress bar counts files, or the frames of a single job.

    Jobs run in parallel only if `software` says that they need no simulator or board.
    """
    lone = len(jobs) == 1
    with progress(
        entries[0].path.name if lone else "", None if lone else len(jobs), "frame" if lone else "file"
    ) as bar:
        if lone:
            yield from batch.run([lambda: jobs[0](progress=advancing(bar))], parallel=False, done=bar.close)
            return
        files = [entry.path for entry in entries if entry.path is not STANDARD and entry.path.is_file()]
        pipes = any(entry.path is STANDARD or entry.path.is_fifo() for entry in entries)
        large = len(files) >= _FEW_FILES or sum(path.stat().st_size for path in files) >= _SMALL_BYTES
        with contextlib.closing(
            batch.run(jobs, parallel=software and large and not pipes, done=bar.update)
        ) as results:
            for outcome in results:
                with bar.external_write_mode() if sys.stderr.isatty() else contextlib.nullcontext():
                    yield outcome


def with_file_name(entry: Entry, message: str) -> str:
    """Return an error's message, with the file's name in front unless the message already has it."""
    named = str(entry.path) in message or message.startswith(("cannot write", "standard input"))
    return message if named else f"{entry.name}: {message}"


def some_of(paths: Sequence[object]) -> str:
    """Return text that names the first five items, and ends with "and more" if there are others."""
    return ", ".join(map(str, paths[:5])) + (" and more" if len(paths) > 5 else "")


def recordings(entries: list[Entry]) -> list[list[Entry]]:
    """Group the files into recordings for `--sequence`, and warn if the numbers in their names have a gap."""
    groups = folders.recordings(entries)
    for group in groups:
        if gaps := folders.gaps(group):
            places = some_of([f"between {one} and {other}" for one, other in gaps])
            print(
                f"Warning: the numbers in the names have a gap {places}; a frame may be missing",
                file=sys.stderr,
            )
    return groups


def summarise(counts: Counter[str], listing: Listing) -> None:
    """Print the count of each outcome on standard error, if there was a folder or more than one file."""
    if counts.total() + len(listing.skipped) > 1 or listing.entries[0].folder:
        line = ", ".join(f"{count} {outcome}" for outcome, count in counts.items())
        if skipped := listing.skipped:
            line += f"; skipped {len(skipped)} that are not {listing.wanted}: {some_of(skipped)}"
        print(f"Summary: {line}", file=sys.stderr)
