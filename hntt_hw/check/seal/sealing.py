"""Verifies a file under the key, and signs exactly the bytes that were verified."""

import contextlib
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
from .carried import find_authority_certificates
from .certificates import as_pem, fault_of_dates, in_utc, is_for_time_stamps, quoted
from .chain import Chain
from .credentials import ANY_FORMAT, Roots, Seal
from .signer import Signer


@dataclass(frozen=True)
class Sealed:
    """The outcome of sealing a file.

    Attributes:
        verdict: The verdict that was signed.
        lifetime: A sentence that says for how long the seal will verify.
        notes: What else the user should know.
        backups: Where the files that were replaced have gone.
    """

    verdict: FileVerdict
    lifetime: str
    notes: list[str]
    backups: dict[Path, Path]


def _facts(tally: Tally, verdict: FileVerdict) -> dict[str, Any]:
    numbers = [found.number for found in tally.ids if found]
    facts = {name: getattr(verdict, name) for name in ("stream_id", "frames", "blocks", "depth")}
    return facts | {"mark_verified": True, "first_frame": numbers[0], "last_frame": numbers[-1]}


def _seal_of(path: Path, manifest: Path | None = None) -> Seal | str:
    """Return the seal inside a file, or the one in the sidecar `manifest`, or say why there is none."""
    try:
        with open_source(path) as source:
            return checking.read_seal(source, Roots(), sidecar.read(manifest) if manifest else None)
    except InputError as error:
        return str(error)


def _require_usable_stamp(seal: Seal, manifest: bytes, signer: Signer) -> None:
    """Refuse a stamp that could not count. All certificates will be checked at its time, even if that is wrong."""
    if seal.stamp is None or seal.stamp.time is None:
        raise InputError(
            f"the time authority {signer.time_authority} gave no usable time stamp; "
            "try again, or give another --time-stamp"
        )
    if fault := signer.chain.fault_at(seal.stamp.time):
        raise InputError(
            f"the time authority {signer.time_authority} dated the seal {in_utc(seal.stamp.time)}, "
            f"so the seal would not verify: {fault}"
        )
    given = find_authority_certificates(manifest, seal.serial_number)
    for own in filter(is_for_time_stamps, given):
        for link in Chain.starting_at(own, given, seal.stamp.time).links:
            if fault := fault_of_dates(link, seal.stamp.time):
                raise InputError(
                    f"the time authority {signer.time_authority} gave no usable time stamp: "
                    f"its certificate {quoted(link.subject)} {fault}"
                )


def _about_lifetime(seal: Seal, signer: Signer) -> str:
    if seal.stamp and seal.stamp.time:
        return (
            f"The seal was stamped on {in_utc(seal.stamp.time)}, so it will outlive its certificate "
            "for anyone who trusts that time authority"
        )
    last = signer.chain.first_to_expire
    return (
        f"The seal will stop verifying on {in_utc(last.not_valid_after_utc)}, when the certificate "
        f"{quoted(last.subject)} expires; a seal with --time-stamp would outlive it"
    )


class _Earlier:
    """Backs up the file and the sidecar that sealing replaces.

    A file with the same pictures is backed up too, if its seal has another signer or another time stamp.
    """

    def __init__(self, target: Path, *, force: bool) -> None:
        self.keeper = Keeper(force=force)
        self._target = target.resolve()

    def keep_file(self, old: Path, new: Path) -> None:
        if isinstance(seal := _seal_of(old), Seal) and seal != _seal_of(new):
            self.keeper.back_up(old)
        else:
            self.keeper.keep(old, new)

    def keep_sidecar(self, old: Path, new: Path) -> None:
        """Back up the old sidecar if its seal differs from the new one.

        The file itself has been replaced by now. If the old file was backed up, its sidecar moves beside that
        backup.
        """
        if self.keeper.follow_backup(self._target, old):
            return
        if _seal_of(self._target, old) != _seal_of(self._target, new):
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
    earlier = _Earlier(target, force=force)
    manifest = None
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
            roots = Roots(as_pem(signer.anchors))
            found = checking.judge(
                result, roots, made if manifest else None, needs_trust=bool(signer.anchors)
            )
        if not found.seal or after.ids != tally.ids or not after.verdict(""):
            cause = found.reason or after.verdict("").message
            raise InputError(
                f"{given.name} does not survive sealing as {target.name}: {cause}; try --sidecar"
            )
        if signer.time_authority:
            _require_usable_stamp(found.seal, made, signer)
    return Sealed(verdict, _about_lifetime(found.seal, signer), notes, earlier.keeper.backups)
