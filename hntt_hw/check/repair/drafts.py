"""Writes the outputs of a repair under temporary names, where they stay until they have been verified."""

import contextlib
import shutil
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ...mark.rewriting import Editor, Target, write_edited
from ...media import sidecar, writers
from ...media.ebml import Id
from ...media.inventory import CREDENTIALS, Item
from ...media.raw.format import RawFormat
from ...media.readers import kind_of_file
from ...media.replacing import Keeper
from ...media.source import open_source
from ...support.errors import InputError
from ...support.outputs import STANDARD, atomic, check_outputs
from ...support.progress import Progress

_FORMAT_OF_KIND = {"png": "png", "tiff": "tif", "webp": "webp", "dng": "dng", "y4m": "y4m"}


@dataclass(frozen=True)
class Request:
    """One file to repair.

    Attributes:
        source: The input.
        target: The output. If it has neither a format nor a spare name, it can only be a copy of the input.
        if_sealed: Where to copy an intact input that has a seal, if writing `target` would convert it.
    """

    source: Path
    target: Target
    if_sealed: Path | None = None

    @classmethod
    def named(
        cls, source: Path, target: Path, format: str | None = None, *, is_raw: bool = False
    ) -> "Request":
        """Make the request for an output that the user has named."""
        if target is STANDARD:
            raise InputError("a repair writes a file, which it then verifies; give OUT a name")
        if is_raw:
            return cls(source, Target.named(target, format, is_raw=True))
        suffix = target.suffix.lower()
        is_writable = suffix in writers.ALL_SUFFIXES
        if suffix == source.suffix.lower() and not is_writable and not format:
            return cls(source, Target(target, None))
        return cls(source, Target.named(target, format))

    @property
    def sidecar(self) -> Path | None:
        """The seal that lies beside the input, if there is one."""
        if self.source is not STANDARD and (beside := sidecar.beside(self.source)).is_file():
            return beside
        return None

    def is_sealed(self, contents: list[str]) -> bool:
        """Return whether the input has a seal, either beside it or among its `contents`, which are in words."""
        return CREDENTIALS in contents or self.sidecar is not None


@dataclass(frozen=True)
class Draft:
    """An output that has been written under a temporary name.

    Attributes:
        path: The name that the output will have.
        scratch: The name that it has now.
        format: The output's format, or None if it is an exact copy of the input.
        items: Everything that the input holds besides its frames. It is empty for an exact copy.
    """

    path: Path
    scratch: Path
    format: str | None = None
    items: list[Item] = field(default_factory=list)


def _format_of(path: Path) -> str | None:
    """Return the format of a file by its content, if it is a format that can be written."""
    with open_source(path) as source:
        if source.head.startswith(Id.HEADER.to_bytes(4)):
            return "mkv"
        return _FORMAT_OF_KIND.get(kind_of_file(source) or "")


def place_for_copy(request: Request, readable: Path, *, is_sealed: bool) -> Path | None:
    """Return where an exact copy of an intact input belongs, or None if the output is in another format."""
    target = request.target
    if target.format == "raw":  # this format is chosen only when the input is raw too
        return target.path
    format = _format_of(readable)
    if target.format:
        if target.format == format:
            return target.path
        return request.if_sealed if is_sealed else None
    if target.spare:
        return target.instead(format).path if format else None
    return target.path


class Drafts(contextlib.ExitStack):
    """Writes outputs, which all appear when the `with` block ends. If the block raises, none of them appears.

    `others` are further files that must not be overwritten, such as the key. With `raw`, the inputs are frames of
    that format.
    """

    def __init__(self, keeper: Keeper, others: tuple[Path, ...], raw: RawFormat | None) -> None:
        super().__init__()
        self._keeper = keeper
        self._others = others
        self._raw = raw
        self.written: list[Draft] = []

    def rewrite(
        self, request: Request, readable: Path, editor: Editor, progress: Progress | None = None
    ) -> None:
        """Write the input, which can be read at `readable`, with its frames edited."""
        target = request.target
        scratches = []
        if not target.format and not target.spare:
            try:
                target = Target.named(target.path)
            except InputError as error:
                raise InputError(
                    f"{readable} is not authentic, so it cannot just be copied. {error}"
                ) from error

        def scratch_for(path: Path) -> Path:
            scratches.append(self.enter_context(atomic(path, self._keeper.keep)))
            return scratches[0]

        target, items = write_edited(readable, target, editor, scratch_for, raw=self._raw, progress=progress)
        self.written.append(Draft(target.path, scratches[0], target.format, items))

    def copy(self, request: Request, readable: Path, path: Path) -> None:
        """Copy the input to `path` byte for byte, and its sidecar with it."""
        seal = request.sidecar
        beside = sidecar.beside(path)
        check_outputs([path, beside if seal else None], [request.source, seal, *self._others])
        if seal:
            keep_seal = partial(self._keep_sidecar, path.resolve())
            shutil.copyfile(seal, self.enter_context(atomic(beside, keep_seal)))
        # Equal pictures are not enough to spare a backup here, because the old file may have another seal.
        scratch = self.enter_context(atomic(path, partial(self._keeper.keep, alike=lambda *_: False)))
        shutil.copyfile(readable, scratch)
        self.written.append(Draft(path, scratch))

    def _keep_sidecar(self, file: Path, old: Path, new: Path) -> None:
        if not self._keeper.follow_backup(file, old):
            self._keeper.keep(old, new)
