"""Marks one image or video file."""

import contextlib
import secrets
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..media.inventory import Reader
from ..media.raw.format import RawFormat
from ..media.readers import open_media
from ..media.replacing import Keeper, same_samples
from ..model import keyed
from ..model.fast.identity import candidates
from ..model.frame import Frame
from ..model.packing import OtherEnd, Packing, exact
from ..model.repair.preparing import prepare_picture
from ..support.errors import InputError
from ..support.outputs import STANDARD, atomic, via_temporary_file
from ..support.progress import Progress
from .rewriting import Target, notes_on, write_edited
from .scheme import BAND_FRAMES, Scheme
from .workers import Model


@dataclass(frozen=True, kw_only=True)
class MarkedFile:
    """Says what marking a file has written. `hntt_hw.embed_file` returns it.

    Attributes:
        path: The file that was written.
        frames: The number of frames or pages that were marked.
        notes: A description of each thing in the input that was left out or altered on the way.
        backup: The path of the backup, if the output replaced an existing file. Otherwise None.
    """

    path: Path
    frames: int
    notes: list[str]
    backup: Path | None


def _read_again(source: Path, raw: RawFormat | None) -> Generator[Frame, None, None]:
    if source is not STANDARD and source.is_file():
        with open_media(source, raw) as reader:
            yield from reader.frames()


class _Marker:
    """Marks one file's frames in place and in order. Its methods are those of the protocol `rewriting.Editor`.

    `originals` reads the unmarked frames a second time, for `is_marked_copy`. It is empty if the input is a pipe.
    """

    is_marking = True

    def __init__(
        self, scheme: Scheme, depth: int | None, originals: Iterator[Frame], stream_id: int, first: int
    ) -> None:
        self._originals = originals
        self._scheme = scheme
        self._depth = depth
        self._stream_id = stream_id
        self._first = first
        self._packing: Packing | None = None
        self.count = 0
        self.stated_packing: Packing | None = None

    def _packing_in_raw_words(self, stored: Frame, stated: Packing) -> Packing:
        """Return where a raw frame's samples lie in their 16-bit words, at the depth that its format names."""
        if self._depth not in (None, stated.depth):
            raise InputError(
                f"the raw format has {stated.depth} bits a sample, so leave out --depth {self._depth}"
            )
        try:
            return exact(stored, stated.depth, self._packing or (stated if stated.fill else None))
        except InputError as error:
            if self._packing and isinstance(error, OtherEnd):
                raise
            raise InputError(
                f"frame {self.count} does not hold samples of {stated.depth} bits, as the raw format says that it "
                "does; check --raw, --frame-size and --stride"
            ) from error

    def _packing_of(self, stored: Frame, reader: Reader) -> Packing:
        if reader.stated_packing:
            return self._packing_in_raw_words(stored, reader.stated_packing)
        if self.stated_packing and not self._depth:
            return self.stated_packing
        return exact(stored, self._depth or stored.depth, self._packing)

    def add(self, stored: Frame, reader: Reader) -> int:
        scheme = self._scheme
        self._packing = self._packing_of(stored, reader)
        frame = self._packing.unpack(stored)
        if scheme.key:
            number = self._first + self.count
            if frame.alpha_is_band:
                number += BAND_FRAMES.start
            image_id = keyed.image_id(self._stream_id, number)
            if scheme.repairable:
                prepare_picture(frame, scheme.key, image_id)
            scheme.worker.embed_keyed(frame, scheme.key, image_id)
        else:
            scheme.worker.embed(frame, scheme.watermark, scheme.overflow)
        self._packing.repack(frame, stored)
        self.count += 1
        return 1

    def finish(self) -> None:
        """Do nothing, because each frame is final as soon as it is marked."""

    def is_marked_copy(self, old: Frame, new: Frame) -> bool:
        """Return whether the frame `old` is the same picture as `new`, marked under another stream ID.

        An old output for which this holds needs no backup. `new` is a frame that was read back from the new
        output. It is marked again in memory under the stream ID of `old`, which does not affect the file.
        """
        key = self._scheme.key
        if key and self._packing and old.describe() == new.describe():
            packing = self._packing if self._packing is self.stated_packing else self._packing.refitted(new)
            stream_id, _ = keyed.split_id(next(candidates(packing.unpack(old))))
            _, number = keyed.split_id(next(candidates(packing.unpack(new))))
            if self._scheme.repairable:  # how its samples were rounded depends on the ID
                new = next(self._originals, new)
            frame = packing.unpack(new)
            if self._scheme.repairable:
                prepare_picture(frame, key, keyed.image_id(stream_id, number))
            Model.embed_keyed(frame, key, keyed.image_id(stream_id, number))
            packing.repack(frame, new)
        return same_samples(old, new)


def mark_file(
    source: Path,
    target: Target,
    scheme: Scheme,
    *,
    raw: RawFormat | None = None,
    depth: int | None = None,
    force: bool = False,
    place: tuple[int, int] | None = None,
    progress: Progress | None = None,
) -> MarkedFile:
    """Mark one file, and write the result.

    Args:
        source: The file to mark.
        target: Where to write it, and in which format.
        scheme: The key or the watermark to mark with.
        raw: The format of the frames, if the file has no header.
        depth: The bits per sample, if the file holds 10, 12 or 14 in 16-bit words.
        force: Whether to replace an existing output without keeping a backup.
        place: The stream ID and frame number, for a still that is part of a sequence. By default the stream
            ID is random and the frames are numbered from 0.
        progress: Called after each frame of a video.
    """
    keeper = Keeper(force=force, raw=raw if target.format == "raw" else None)
    with contextlib.closing(_read_again(source, raw)) as originals, contextlib.ExitStack() as output:
        marker = _Marker(scheme, depth, originals, *(place or (secrets.randbits(64), 0)))
        keep = partial(keeper.keep, alike=marker.is_marked_copy)

        def scratch_for(path: Path) -> Path:
            return output.enter_context(via_temporary_file() if path is STANDARD else atomic(path, keep))

        target, items = write_edited(
            source, target, marker, scratch_for, raw=raw, one_picture=place is not None, progress=progress
        )
    return MarkedFile(
        path=target.path,
        frames=marker.count,
        notes=notes_on(items, str(target.format)),
        backup=next(iter(keeper.backups.values()), None),
    )
