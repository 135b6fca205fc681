"""Writes files safely: an output never overwrites an input, and never appears half-written."""

import contextlib
import itertools
import os
import secrets
import shutil
import stat
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from . import system
from .errors import InputError
from .names import format_suffix, with_ending

#: Stands for standard input or output. Compare it with `is`, so that the path `./-` still names a file.
STANDARD = Path("-")
PARTIAL = ".partial-"

#: A function that may make a backup. It is given a file that is about to be replaced, and the file that replaces it.
Keep = Callable[[Path, Path], object]


def as_path(name: str | os.PathLike[str]) -> Path:
    """Return the path for a file name. The name `-` gives `STANDARD`."""
    return STANDARD if name == "-" or name is STANDARD else Path(name)


def identity(path: Path, standard: int = 0) -> object:
    """Return a value that is equal for all names of one file, whether or not the file exists.

    `standard` is the file descriptor that `-` stands for: 0 for an input, and 1 for an output.
    """
    try:
        found = os.fstat(standard) if path is STANDARD else path.stat()
    except OSError:
        return system.comparable_name(path)
    if path is STANDARD and not stat.S_ISREG(found.st_mode):
        return standard
    # Some network drives give every file the number 0.
    return (found.st_dev, found.st_ino) if found.st_ino else system.comparable_name(path)


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Raise `InputError` if an output is also an input, is named twice, or is not a regular file.

    Call this before doing any work. Links and other names for the same file are recognised.
    """
    sources = {identity(path) for path in inputs if path is not None}
    taken = set()
    for target in (path for path in outputs if path is not None):
        name = "standard output" if target is STANDARD else target
        system.require_usable_name(target)
        if (found := identity(target, 1)) in sources:
            raise InputError(f"{name} is also an input, and would be lost; choose another output name")
        if found in taken:
            raise InputError(f"{name} is named for two outputs; give each its own name")
        taken.add(found)
        if target is STANDARD and sys.stdout.isatty():
            raise InputError("standard output is a terminal; redirect it to a file or a pipe")
        if target is not STANDARD and target.exists() and not target.is_file():
            raise InputError(f"{target} is a folder or device; name a file")


@contextlib.contextmanager
def _blaming(output: object) -> Iterator[None]:
    """Report an `OSError` in this block as a failure to write `output`.

    Readers turn their own errors into messages, so any `OSError` that is left comes from the output.
    """
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror or error}") from error


def back_up(path: Path) -> Path:
    """Keep a file that is about to be replaced under a free name such as NAME.bak, and return that name."""
    for number in itertools.count(1):
        backup = with_ending(path, f".bak{number if number > 1 else ''}")
        if not os.path.lexists(backup):
            try:
                backup.hardlink_to(path)
            except OSError:  # FAT has no links
                path.rename(backup)
            break
    return backup


class Unfinished(InputError):
    """Raised when an irreplaceable file was written but could not be put in place. The message says where it is."""


def _finish(scratch: Path, target: Path, keep: Keep | None) -> None:
    with scratch.open("rb+") as file:
        system.sync_file(file.fileno())
    if keep and target.exists():
        keep(target, scratch)
    system.replace_file(scratch, target)
    system.sync_folder(target.parent)


def _rescue(scratch: Path, target: Path) -> Path:
    """Rename a temporary file to `target`, or to a numbered name if that is taken, and return where the file is."""
    stem = target.with_name(target.stem)
    names = (with_ending(stem, f"-{number}{target.suffix}") for number in itertools.count(2))
    free = next(name for name in itertools.chain([target], names) if not os.path.lexists(name))
    with contextlib.suppress(OSError):
        return scratch.rename(free)
    return scratch


@contextlib.contextmanager
def atomic(path: Path, keep: Keep | None = None, *, irreplaceable: bool = False) -> Iterator[Path]:
    """Provide a temporary file beside `path`, and rename it to `path` if the `with` block succeeds.

    Missing folders are created. If anything fails, they and the temporary file are removed again.

    Args:
        path: The file to write.
        keep: Called before an existing file is replaced, so that it can make a backup.
        irreplaceable: Whether the content cannot be made again, as with a live recording. Once the block has
            succeeded, such a file is never deleted, and a failure to back up or rename raises `Unfinished`.
    """
    system.require_usable_name(path)
    target = path.resolve()
    made = [folder for folder in target.parents if not folder.exists()]
    scratch = target.with_name(f"{PARTIAL}{secrets.token_hex(6)}{format_suffix(target)}")
    is_written = False
    try:
        with _blaming(f"in the folder {target.parent}"):
            target.parent.mkdir(parents=True, exist_ok=True)
            scratch.touch(exist_ok=False)
        with _blaming(path):
            yield scratch
            is_written = True
            _finish(scratch, target, keep)
    except BaseException as error:
        if irreplaceable and is_written:
            kept = _rescue(scratch, target)
            raise Unfinished(f"{error}; what was written is kept as {kept}, and may not be whole") from error
        with contextlib.suppress(OSError):
            scratch.unlink(missing_ok=True)
            for folder in made:
                folder.rmdir()
        raise


@contextlib.contextmanager
def scratch_folder(scratch: Path) -> Iterator[Path]:
    """Provide a private working folder for making the temporary file `scratch`. It lies beside that file."""
    with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=scratch.parent) as folder:
        yield Path(folder)


@contextlib.contextmanager
def standard_output() -> Iterator[BinaryIO]:
    """Provide standard output as a binary file, and flush it when the `with` block ends."""
    with _blaming("standard output"):
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()


@contextlib.contextmanager
def via_temporary_file() -> Iterator[Path]:
    """Provide a temporary file, and copy it to standard output if the `with` block succeeds.

    This is for formats whose writers must seek, which a pipe does not allow.
    """
    with tempfile.TemporaryDirectory(prefix="hntt-hw-") as folder:
        with _blaming(f"standard output's temporary copy in {tempfile.gettempdir()}"):
            yield (scratch := Path(folder, "output"))
        with scratch.open("rb") as file, standard_output() as output:
            shutil.copyfileobj(file, output)


def write_file(path: Path, content: str | bytes, keep: Keep | None = None) -> None:
    """Write `path` atomically. Text is UTF-8."""
    with atomic(path, keep) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
