"""Writing files so that nothing is lost: never over an input, and never half-way."""

import contextlib
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path

from .errors import InputError


def _same(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
    """Refuse, before any work, outputs that are an input under any name, each other, or not plain files."""
    sources = [path for path in inputs if path is not None]
    targets = [path for path in outputs if path is not None]
    for n, target in enumerate(targets):
        if any(_same(target, source) for source in sources):
            raise InputError(f"{target} is also an input, and would be lost; choose another output name")
        if any(_same(target, other) for other in targets[:n]):
            raise InputError(f"{target} is named for two outputs; give each its own name")
        if target.exists() and not target.is_file():
            raise InputError(f"{target} is a folder or device; name a file")


@contextlib.contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """A scratch name beside `path`, which becomes `path` if the block succeeds. Missing folders are made."""
    path = path.resolve()
    made = [folder for folder in path.parents if not folder.exists()]
    scratch = path.with_name(f".partial-{secrets.token_hex(6)}{path.suffix.lower()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch(exist_ok=False)
    except OSError as error:
        raise InputError(f"cannot write in the folder {path.parent}: {error.strerror}") from error
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except BaseException:
        scratch.unlink(missing_ok=True)
        with contextlib.suppress(OSError):
            for folder in made:
                folder.rmdir()
        raise


def write_file(path: Path, content: str | bytes) -> None:
    """Write `path` atomically. Text is UTF-8."""
    with atomic(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)
