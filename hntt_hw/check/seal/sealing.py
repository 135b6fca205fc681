"""Checking a file under the key, and signing the very bytes that were checked."""

import contextlib
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...mark.scheme import Scheme
from ...media import sidecar
from ...media.replacing import Keeper
from ...media.source import open_source
from ...support.errors import CheckFailed, InputError
from ...support.outputs import atomic, scratch_folder
from ..file_verdict import FileVerdict
from ..files import examine
from ..tally import Tally
from . import checking, credentials, staging
from .credentials import ANY_FORMAT, Seal, Signer


@dataclass(frozen=True)
class Sealed:
    """The verdict that was signed, what the user should know, and where replaced files went."""

    verdict: FileVerdict
    notes: list[str]
    backups: dict[Path, Path]


def _facts(tally: Tally, verdict: FileVerdict) -> dict[str, Any]:
    numbers = [found[1] for found in tally.ids if found]
    facts = {name: getattr(verdict, name) for name in ("stream_id", "frames", "blocks", "depth")}
    return facts | {"mark_verified": True, "first_frame": numbers[0], "last_frame": numbers[-1]}


def _seal_of(path: Path, manifest: Path | None = None) -> Seal | str:
    """The seal inside a file, or the given sidecar as it holds for that file."""
    try:
        with open_source(path) as source:
            if manifest:
                return credentials.read(source.file, ANY_FORMAT, None, sidecar.read(manifest))
            return checking.seal_inside(source, None)
    except InputError as error:
        return str(error)


class _Earlier:
    """Keeps what a seal replaces. Another signer's seal is worth keeping, also on the same pictures."""

    def __init__(self, target: Path, *, force: bool) -> None:
        self.keeper, self._target = Keeper(force=force), target.resolve()

    def keep_file(self, old: Path, new: Path) -> None:
        if isinstance(seal := _seal_of(old), Seal) and seal != _seal_of(new):
            self.keeper.back_up(old)
        else:
            self.keeper.keep(old, new)

    def keep_sidecar(self, old: Path, new: Path) -> None:
        """The file itself has been replaced by now. If it was backed up, its sidecar follows it."""
        backup = self.keeper.backups.get(self._target)
        if backup and not os.path.lexists(follower := sidecar.beside(backup)):
            self.keeper.backups[old] = old.rename(follower)
        elif _seal_of(self._target, old) != _seal_of(self._target, new):
            self.keeper.back_up(old)


def seal_file(
    source: Path,
    target: Path,
    scheme: Scheme,
    signer: Signer,
    *,
    first_frame: int = 0,
    as_sidecar: bool = False,
    force: bool = False,
) -> Sealed:
    """Seal `source` into `target`, or raise `CheckFailed` unless it is authentic."""
    format = ANY_FORMAT if as_sidecar else staging.format_for(target)
    earlier, manifest = _Earlier(target, force=force), None
    with contextlib.ExitStack() as stack:
        if as_sidecar:
            manifest = stack.enter_context(atomic(sidecar.beside(target), earlier.keep_sidecar))
        scratch = stack.enter_context(atomic(target, earlier.keep_file))
        folder = stack.enter_context(scratch_folder(scratch))

        # A private copy, so that nobody can change the file between the check and the signature.
        with open_source(source) as given, (copy := folder / f"input{given.suffix}").open("wb") as file:
            given.file.seek(0)
            shutil.copyfileobj(given.file, file)
        try:
            tally = examine([copy], scheme, first_frame=first_frame)
            if not (verdict := tally.verdict(given.name)):
                raise CheckFailed(f"{given.name} is not sealed: {verdict.message}")
            staged, notes = (copy, []) if as_sidecar else staging.stage(copy, given.name, format)
        except InputError as error:
            raise InputError(str(error).replace(str(copy), given.name)) from error

        with staged.open("rb") as unsigned, scratch.open("w+b") as signed:
            made = credentials.sign(unsigned, signed, format, signer, _facts(tally, verdict))
        if manifest:
            manifest.write_bytes(made)

        after = examine([scratch], scheme, first_frame=first_frame)
        with open_source(scratch) as result:
            found = checking.judge(_seal_of(scratch, manifest), result, needs_trust=False)
        if not found.seal or after.ids != tally.ids or not after.verdict(""):
            cause = found.reason or after.verdict("").message
            raise InputError(f"{given.name} does not survive sealing as {target.name}: {cause}")
    return Sealed(verdict, notes, earlier.keeper.backups)
