"""Repairs a file, or a series of stills that form one recording.

The input and the output are both verified, and everything that is reported comes from those two verdicts.
"""

import contextlib
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...mark.scheme import Scheme
from ...media.raw.format import RawFormat
from ...media.replacing import Keeper
from ...media.source import open_source
from ...support.errors import InputError
from ...support.outputs import STANDARD
from ...support.progress import Progress
from ..explain import raw_format
from ..file_verdict import FileVerdict
from ..files import examine
from ..tally import Tally
from . import losses, wording
from .drafts import Drafts, Request, place_for_copy
from .repairer import Repairer, Replacer, Witness
from .results import RepairedFile

#: A repair goes through the frames to verify the input, to restore them, and to verify the output.
_PASSES = 3


@dataclass(frozen=True)
class Outcome:
    """The result of a repair, with the details for each file that was written.

    Attributes:
        result: The result as the JSON has it.
        notes: For each output, what it lacks of its input.
        backups: For each file that was replaced, the name of its backup.
    """

    result: RepairedFile
    notes: dict[Path, list[str]] = field(default_factory=dict)
    backups: dict[Path, Path] = field(default_factory=dict)


class _Refused(Exception):
    """The outputs must not appear, for the reason that the message gives."""


def _renamed(text: str, names: Mapping[Path, str]) -> str:
    """Replace the names of temporary files with the names that the user knows."""
    for path, name in names.items():
        text = text.replace(str(path), name)
    return text


def _verdict(tally: Tally, names: Mapping[Path, str]) -> FileVerdict:
    verdict = tally.verdict("")
    return replace(
        verdict,
        message=_renamed(verdict.message, names),
        not_covered=[_renamed(what, names) for what in verdict.not_covered],
        unverified=[_renamed(what, names) for what in verdict.unverified],
    )


def _raw_output(requests: list[Request], raw: RawFormat | None) -> RawFormat | None:
    """Return the raw format of the outputs, or None if they have a header."""
    return raw if requests[0].target.format == "raw" else None


@contextlib.contextmanager
def _readable(requests: list[Request]) -> Iterator[tuple[list[Path], list[str]]]:
    """Give a path and a name for each input. A pipe can be read only once, so its path is a temporary copy's."""
    paths, names = [], []
    with contextlib.ExitStack() as stack:
        for request in requests:
            path = request.source
            with open_source(path) as source:
                if path is STANDARD or not path.is_file():
                    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="hntt-hw-"))
                    path = Path(folder, f"input{source.suffix}")
                    source.file.seek(0)
                    with path.open("wb") as file:
                        shutil.copyfileobj(source.file, file)
            paths.append(path)
            names.append(source.name)
        try:
            yield paths, names
        except InputError as error:
            raise InputError(_renamed(str(error), dict(zip(paths, names, strict=True)))) from error


@dataclass
class _Repair:
    """Carries out the steps of one repair.

    `paths` are where the inputs can be read, and `names` are what messages call them. The two differ for a
    pipe.
    """

    requests: list[Request]
    paths: list[Path]
    names: list[str]
    scheme: Scheme
    raw: RawFormat | None
    repairer: Repairer
    is_sequence: bool
    progress: Progress | None

    def _advance(self, total: int | None) -> None:
        if self.progress:
            self.progress(total and _PASSES * total)

    def _examine(self, paths: list[Path], first_frame: int, raw: RawFormat | None) -> Tally:
        tally = examine(paths, self.scheme, raw=raw, first_frame=first_frame, progress=self._advance)
        tally.is_recording |= self.is_sequence
        return tally

    def _write_file(self, drafts: Drafts, before: FileVerdict) -> None:
        (request,) = self.requests
        (path,) = self.paths
        is_sealed = request.is_sealed(before.not_covered)
        if before and (place := place_for_copy(request, path, is_sealed=is_sealed)):
            drafts.copy(request, path, place)
            self.repairer.survey(path)
        else:
            drafts.rewrite(request, path, self.repairer, self._advance)

    def _write_stills(self, drafts: Drafts, before: FileVerdict) -> None:
        tampered = set(before.tampered_frames)
        for number, (frame, items) in enumerate(self.repairer.stills(self.paths)):
            request, path = self.requests[number], self.paths[number]
            is_intact = number not in tampered and not any(item.disqualifies for item in items)
            is_sealed = request.is_sealed([item.what for item in items])
            if is_intact and (place := place_for_copy(request, path, is_sealed=is_sealed)):
                drafts.copy(request, path, place)
            else:
                drafts.rewrite(request, path, Replacer(frame))
            self._advance(len(self.paths))

    def _accept(self, drafts: Drafts, found: Tally, before: FileVerdict) -> FileVerdict:
        """Return the verdict on the outputs, or raise `_Refused` if they lose a frame or are of no use."""
        if before.tampered_blocks and not self.repairer.has_repair_data:
            raise _Refused(wording.faults(before, self.repairer, self.names))
        for path, name in zip(self.paths, self.names, strict=True):
            if before.unverified and not self.raw and (loss := losses.among_unread(path, self.scheme)):
                where = f"in {name}, " if len(self.paths) > 1 else ""
                raise _Refused(f"{where}{loss}. The verdict on the input is {before.message}")

        scratches = [draft.scratch for draft in drafts.written]
        written = self._examine(scratches, found.first_frame, _raw_output(self.requests, self.raw))
        if loss := losses.among_frames(found, written):
            raise _Refused(f"{loss} ({before.message})")
        after = _verdict(written, dict(zip(scratches, self.names, strict=True)))
        if not after and not self.repairer.has_repair_data:
            raise _Refused(wording.faults(after if before else before, self.repairer, self.names))
        return after

    def _result(self, verdict: FileVerdict, message: str) -> RepairedFile:
        """Return the fields that hold whether or not anything was written."""
        return RepairedFile(
            file=self.names[0],
            path=None,
            authentic=False,
            mark_found=verdict.mark_found,
            repairable=self.repairer.has_repair_data,
            stream_id=verdict.stream_id,
            frames=verdict.frames,
            blocks=verdict.blocks,
            repaired_blocks=0,
            unrepaired_blocks=verdict.tampered_blocks,
            repaired_frames=[],
            unrepaired_frames=verdict.tampered_frames,
            message=message,
            not_covered=verdict.not_covered,
        )

    def run(self, first_frame: int, keeper: Keeper) -> Outcome:
        """Verify the inputs, write the outputs, and let those appear if they are accepted."""
        found = self._examine(self.paths, first_frame, self.raw)
        before = _verdict(found, dict(zip(self.paths, self.names, strict=True)))
        try:
            if before.explanation and before.explanation["kind"] == raw_format.KIND:
                raise _Refused(before.explanation["message"])
            with Drafts(keeper, self.scheme.files, self.raw) as drafts:
                (self._write_stills if self.is_sequence else self._write_file)(drafts, before)
                after = self._accept(drafts, found, before)
        except _Refused as reason:
            return Outcome(self._result(before, f"NOT REPAIRED: {reason}. Nothing was written"))

        notes = {
            draft.path: wording.notes(
                draft, after, is_sealed=request.is_sealed([item.what for item in draft.items])
            )
            for request, draft in zip(self.requests, drafts.written, strict=True)
        }
        path = drafts.written[0].path
        if found.first_frame != first_frame and drafts.written[0].format == "y4m":
            notes[path].append(
                f"Y4M cannot say where a recording starts, so verify it with --first-frame {found.first_frame}"
            )
        if self.is_sequence:
            path = Path(os.path.commonpath([output.parent for output in notes]))
        result = replace(
            self._result(after, wording.message(before, after, self.repairer, drafts.written, self.names)),
            path=path,
            authentic=after.authentic,
            repaired_blocks=self.repairer.blocks,
            repaired_frames=self.repairer.frames,
            notes=list(dict.fromkeys(text for texts in notes.values() for text in texts)),
            backup=keeper.backups.get(path.resolve()),
        )
        return Outcome(result, notes, keeper.backups)


def repair(
    requests: list[Request],
    scheme: Scheme,
    *,
    raw: RawFormat | None = None,
    is_sequence: bool = False,
    first_frame: int = 0,
    force: bool = False,
    witness: Witness | None = None,
    progress: Progress | None = None,
) -> Outcome:
    """Repair one file, or with `is_sequence` the stills of one recording, as far as the repair data allows.

    Nothing is written if a marked frame would be lost, or if the output would fail and there is no repair data.
    """
    with _readable(requests) as (paths, names):
        repairer = Repairer(scheme, witness, raw)
        steps = _Repair(requests, paths, names, scheme, raw, repairer, is_sequence, progress)
        return steps.run(first_frame, Keeper(force=force, raw=_raw_output(requests, raw)))


def repair_file(
    source: Path, target: Path, scheme: Scheme, *, raw: RawFormat | None, first_frame: int, force: bool
) -> RepairedFile:
    """Repair one file into an output that the user has named."""
    request = Request.named(source, target, is_raw=raw is not None)
    return repair([request], scheme, raw=raw, first_frame=first_frame, force=force).result
