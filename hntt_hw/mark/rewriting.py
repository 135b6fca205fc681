"""Rewrites a file with its frames edited, for both marking and repair.

Everything else in the file is either carried over or reported as left out.
"""

import contextlib
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Protocol, cast

from ..media import writers
from ..media.dng import from_raw
from ..media.inventory import Item, Reader
from ..media.page import Page
from ..media.raw.format import RawFormat
from ..media.readers import film, open_media
from ..media.readers.dng import Dng
from ..media.readers.kinds import SUFFIXES
from ..media.readers.raw_frames import RawFrames, RawPicture
from ..media.readers.still import Still
from ..media.readers.y4m import Y4m
from ..media.recording import Content, Picture, Recording
from ..media.writers import raw_frames, y4m
from ..model import packing
from ..model.frame import Frame
from ..support.errors import InputError
from ..support.names import with_ending
from ..support.outputs import STANDARD, standard_output
from ..support.progress import Progress

IMAGE_FORMATS, VIDEO_FORMATS = ("png", "tif", "webp"), ("mkv", "y4m")


@dataclass(frozen=True)
class Target:
    """The name and format of an output.

    Attributes:
        path: Where to write.
        format: The format to write, or None if it is chosen once the input has been read.
        spare: A fallback name without a suffix, or None if the format must not change. If `format` cannot hold the
            picture, a format that can is used, and its suffix is added to this name.
    """

    path: Path
    format: str | None
    spare: Path | None = None

    @classmethod
    def named(cls, path: Path, format: str | None = None, *, is_raw: bool = False) -> "Target":
        """Return the target for an output that the user has named. `is_raw` says that the input has no header."""
        if is_raw and "dng" not in (format, path.suffix.lower()[1:]):
            if format or path.suffix.lower() in SUFFIXES:
                raise InputError(
                    "raw frames are written in the layout in which they were read, or one frame as a DNG; "
                    "give the output a name such as marked.raw, and leave out --format"
                )
            return cls(path, "raw")
        if path is STANDARD:
            return cls(path, format, None if format else STANDARD)
        if format and format != writers.format_of(path):
            raise InputError(f"--format {format} does not suit the name {path}; leave it out")
        return cls(path, writers.format_of(path))

    def instead(self, format: str) -> "Target":
        """Return the target that has the spare name and the given format."""
        assert self.spare is not None
        return Target(STANDARD if self.spare is STANDARD else with_ending(self.spare, f".{format}"), format)


class Editor(Protocol):
    """Changes one file's frames in place, while `write_edited` copies the file."""

    #: How samples lie in their words, where the input says so.
    stated_packing: packing.Packing | None
    #: Whether it marks the frames, which can lower their brightest samples.
    is_marking: bool

    def add(self, stored: Frame, reader: Reader) -> int:
        """Take the next frame, and return how many more frames are now final.

        A frame is final once it will not be edited again, and so can be written. Frames become final in order.
        """

    def finish(self) -> None:
        """Make all remaining frames final. If this raises an exception, no output is written."""


def _refuse_losses(reader: Reader, format: str | None) -> None:
    """Raise `InputError` if `format` cannot keep a part of the input that is too important to be left out."""
    for item in reader.items:
        if item.remedy and format not in item.kept_in:
            raise InputError(f"{reader.name} has {item.what}, which would be lost; {item.remedy}")


def _settle(reader: Reader, pages: list[Page], target: Target) -> Target:
    """Return the target with a format that suits the input, or raise `InputError` if the named format does not."""
    if isinstance(reader, Still) and target.spare:
        if reader.animated:
            return target.instead("mkv")
        if pages[0].dng:
            return target if target.format == "dng" else target.instead("dng")
        wanted = target.format or ("tif" if pages[0].tiff_tags else "png")
        if writers.what_is_lost(wanted, pages):
            return target.instead("tif")
        return target if target.format else target.instead(wanted)
    if not target.format:
        return target.instead("y4m" if isinstance(reader, Y4m) else "mkv")
    if reader.is_video and not pages and target.format not in VIDEO_FORMATS:
        raise InputError(f"{reader.name} is not an image but a video; the output must be .mkv or .y4m")
    if isinstance(reader, Still) and target.format in VIDEO_FORMATS and not reader.playable:
        suffixes = ".dng" if isinstance(reader, Dng) else ", ".join(writers.IMAGE_SUFFIXES)
        raise InputError(f"{reader.name} is an image, not a video; write it as {suffixes}")
    return target


def _edit_pages(pages: list[Page], editor: Editor, reader: Reader) -> None:
    """Edit the frames of a still.

    A DNG is marked at the depth that it declares, and its saturated samples still count as saturated afterwards.
    """
    first = pages[0]
    clipped = None
    if first.dng and editor.is_marking:
        editor.stated_packing = packing.Packing(first.dng_depth)
        clipped = first.dng.clipped(first.pixels)
    for page in pages:
        for frame in page.frames:
            editor.add(frame, reader)
    editor.finish()
    if first.dng and clipped is not None and (note := first.dng.keep_clipped(first.pixels, clipped)):
        reader.found("the white level", kept_in=("dng",), caveat=note)


def _edited(video: Recording, format: str, editor: Editor, progress: Progress | None) -> Iterator[Content]:
    """Yield a video's frames and other contents in order. A frame is held back until the editor has made it final."""
    layout, count, final = None, 0, 0
    held: deque[Content] = deque()
    for item in video.contents():
        _refuse_losses(video, format)
        held.append(item)
        if isinstance(item, Picture):
            layout = layout or (item.frame.shape, item.pixel_format)
            if layout != (item.frame.shape, item.pixel_format):
                raise InputError(
                    f"{video.name} changes size or pixel format at frame {count}; split it there"
                )
            count, final = count + 1, final + editor.add(item.frame, video)
            if progress:
                progress(video.expected)
        while held and (final or not isinstance(held[0], Picture)):
            if isinstance(held[0], Picture):
                final -= 1
            yield held.popleft()
    _refuse_losses(video, format)
    editor.finish()
    yield from held


def _stream(
    target: Target, scratch_for: Callable[[Path], Path]
) -> contextlib.AbstractContextManager[BinaryIO]:
    """Open the output for a format that is written straight through, and so can go into a pipe as it is made."""
    return standard_output() if target.path is STANDARD else scratch_for(target.path).open("wb")


def _only_picture(pictures: Iterator[RawPicture], name: str) -> Iterator[RawPicture]:
    for number, picture in enumerate(pictures):
        if number:
            raise InputError(
                f"--sequence takes and writes single pictures, and {name} has several frames; "
                "mark that file by itself, without --sequence"
            )
        yield picture


def notes_on(items: list[Item], format: str) -> list[str]:
    """Return a note for each item that `format` leaves out, or keeps only with a caveat."""
    notes = []
    for item in items:
        if format not in item.kept_in:
            holder = next(
                (other for other in item.kept_in if (other in VIDEO_FORMATS) == (format in VIDEO_FORMATS)),
                None,
            )
            notes.append(f"left out: {item.what}" + (f" (.{holder} would keep that)" if holder else ""))
        elif item.caveat:
            notes.append(item.caveat)
    return list(dict.fromkeys(notes))


def write_edited(
    source: Path,
    target: Target,
    editor: Editor,
    scratch_for: Callable[[Path], Path],
    *,
    raw: RawFormat | None = None,
    one_picture: bool = False,
    progress: Progress | None = None,
) -> tuple[Target, list[Item]]:
    """Write a copy of `source` in which `editor` has changed the frames.

    Args:
        source: The file to read.
        target: Where to write it, and in which format.
        editor: Changes the frames.
        scratch_for: Takes the output's name, and returns the temporary file to write in its place. The caller
            thus decides when, and whether, the output appears.
        raw: The format of the frames, if the source has no header.
        one_picture: Whether to refuse a source that has several frames.
        progress: Called after each frame of a video.

    Returns:
        The target that was used, whose format may have changed, and what the source holds besides its frames.
    """
    with contextlib.ExitStack() as stack:
        reader = stack.enter_context(open_media(source, raw))
        pages = []
        if isinstance(reader, RawFrames) and target.format == "raw":
            pictures = cast(Iterator[RawPicture], _edited(reader, "raw", editor, progress))
            with _stream(target, scratch_for) as file:
                raw_frames.write(
                    file, reader.raw, _only_picture(pictures, reader.name) if one_picture else pictures
                )
            return target, reader.items
        if isinstance(reader, RawFrames):
            pages = [from_raw.as_page(reader)]
        elif isinstance(reader, Still) and (
            target.format in VIDEO_FORMATS or (target.spare and reader.animated)
        ):
            reader.survey()
        elif isinstance(reader, Still):
            pages = list(reader.pages())
        elif isinstance(reader, Recording) and reader.is_one_picture and target.format in IMAGE_FORMATS:
            page, editor.stated_packing = film.as_page(reader)
            pages = [page]
        target = _settle(reader, pages, target)
        format = str(target.format)
        if one_picture and (format in VIDEO_FORMATS or sum(len(page.frames) for page in pages) > 1):
            raise InputError(
                f"--sequence takes and writes single pictures, and {reader.name} would not be one; "
                "mark that file by itself, without --sequence"
            )
        _refuse_losses(reader, format)

        if format not in VIDEO_FORMATS:
            if loss := writers.what_is_lost(format, pages):
                raise InputError(loss)
            _edit_pages(pages, editor, reader)
            writers.store_image(scratch_for(target.path), format, pages)
            return target, reader.items

        video = reader
        if isinstance(reader, Still):
            from ..media.readers.animation import Animation  # loads FFmpeg

            video = stack.enter_context(contextlib.closing(Animation(reader)))
        assert isinstance(video, Recording)
        contents = _edited(video, format, editor, progress)
        if format == "mkv":
            from ..media.writers import matroska  # loads FFmpeg

            matroska.write(scratch_for(target.path), video, contents)
        else:
            with _stream(target, scratch_for) as file:
                y4m.write(file, video, contents)
        return target, reader.items if video is reader else [*reader.items, *video.items]
