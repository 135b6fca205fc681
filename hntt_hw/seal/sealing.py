"""Checking a file under the key, and signing the very bytes that were checked."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from ..errors import CheckFailed, InputError
from ..files.embed import notes_on
from ..files.scheme import Scheme
from ..files.verify import examine
from ..findings.verdict import FileVerdict
from ..media import writers
from ..media.readers import open_media
from ..media.readers.still import Still
from ..media.recording import Recording
from ..media.source import open_source
from ..outputs import atomic, back_up, scratch_folder
from . import checking, credentials

_SUFFIXES = {".png": "png", ".tif": "tif", ".tiff": "tif", ".webp": "webp", ".mov": "mov", ".mp4": "mp4"}


@dataclass(frozen=True)
class Sealed:
    """The verdict that was signed, and what the user should know."""

    verdict: FileVerdict
    notes: list[str]


def _converted(copy: Path, name: str, format: str) -> tuple[Path, list[str]]:
    """The same samples in a file of this format, and what that leaves out."""
    target = copy.with_name(f"converted.{format}")
    with open_media(copy) as reader:
        if checking.format_of(reader.source) == format:
            return copy, []
        if isinstance(reader, Still) and format not in ("mov", "mp4"):
            writers.store_image(target, format, list(reader.pages()))
            return target, notes_on(reader.items, format)
        if not isinstance(reader, Recording) or format not in ("mov", "mp4"):
            raise InputError(
                f"{name} must be sealed as {'.mov or .mp4' if reader.is_video else '.png, .tif or .webp'}"
            )
        from ..media.writers import quicktime  # loads FFmpeg

        return target, quicktime.write(target, format, reader)


def _is_a_seal_of(path: Path, verdict: FileVerdict) -> bool:
    try:
        with open_source(path) as source:
            seal = credentials.read(source.file, checking.format_of(source) or "png", None)
    except InputError:
        return not path.stat().st_size
    facts = {} if isinstance(seal, str) or not isinstance(seal.facts, dict) else seal.facts
    return (facts.get("stream_id"), facts.get("frames")) == (verdict.stream_id, verdict.frames)


def seal_file(
    source: Path, target: Path, scheme: Scheme, signer: credentials.Signer, *, first_frame: int = 0
) -> Sealed:
    """Seal `source` into `target`, or raise `CheckFailed` unless it is authentic."""
    if (format := _SUFFIXES.get(target.suffix.lower())) is None:
        raise InputError(
            f"{target}: C2PA cannot be put into this format; use .png, .tif, .webp, .mov or .mp4"
        )

    def keep_earlier(path: Path, new: Path) -> None:
        if not _is_a_seal_of(path, verdict):
            notes.append(f"the earlier {target} is kept as {back_up(path)}")

    with atomic(target, keep_earlier) as scratch, scratch_folder(scratch) as folder:
        # A private copy, so that nobody can change the file between the check and the signature.
        with open_source(source) as given, (copy := folder / f"input{given.suffix}").open("wb") as file:
            given.file.seek(0)
            shutil.copyfileobj(given.file, file)
        try:
            tally = examine([copy], scheme, first_frame=first_frame)
            if not (verdict := tally.verdict(given.name)):
                raise CheckFailed(f"{given.name} is not sealed: {verdict.message}")
            staged, notes = _converted(copy, given.name, format)
        except InputError as error:
            raise InputError(str(error).replace(str(copy), given.name)) from error

        numbers = [found[1] for found in tally.ids if found]
        facts = {name: getattr(verdict, name) for name in ("stream_id", "frames", "blocks", "depth")}
        facts |= {"mark_verified": True, "first_frame": numbers[0], "last_frame": numbers[-1]}
        with staged.open("rb") as unsigned, scratch.open("w+b") as signed:
            credentials.sign(unsigned, signed, format, signer, facts)

        after = examine([scratch], scheme, first_frame=first_frame)
        with open_source(scratch) as result:
            fault = checking.objection(credentials.read(result.file, format, None), result, needs_trust=False)
        if fault or after.ids != tally.ids or not after.verdict(""):
            raise InputError(
                f"{given.name} does not survive sealing as .{format}: {fault or after.verdict('').message}"
            )
    return Sealed(verdict, notes)
