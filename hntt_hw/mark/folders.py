"""Expands the files and folders on a command line into a list of inputs, and chooses an output for each."""

import contextlib
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path

from ..media import sidecar
from ..media.readers import kind_of_file
from ..media.readers.kinds import SUFFIXES, has_header, kind_of
from ..media.source import HEAD_BYTES, open_source
from ..model.options import FORMATS
from ..support.errors import InputError
from ..support.names import with_ending
from ..support.outputs import PARTIAL, STANDARD, as_path, identity
from .rewriting import VIDEO_FORMATS, Target

_APPLE_DOUBLE = b"\0\5\x16\7"  # macOS leaves one beside each file on a camera's card, under the same suffix
#: Files that lie beside raw frames and are not frames: notes, metadata, timestamps, keys and seals.
_BESIDE_RAW_FRAMES = ".txt .md .json .xml .yaml .yml .csv .log .pts .sdp .key .pem .html .c2pa".split()


@dataclass(frozen=True)
class Entry:
    """One input file.

    Attributes:
        name: The name to print.
        path: Where to read the file.
        mirrored: The file's path relative to an output folder.
        folder: The folder in which the file was found, or None if the user named the file.
        error: If this entry stands for a folder that is unreadable or has no inputs, the message that says
            so.
    """

    name: str
    path: Path
    mirrored: Path
    folder: Path | None = None
    error: str | None = None


@dataclass
class Listing:
    """The inputs that a command line names.

    Attributes:
        entries: The files to process.
        skipped: The other files that were found in the folders.
        wanted: The kind of file that was looked for, in words.
    """

    entries: list[Entry] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    wanted: str = "pictures or videos"


def natural(name: str) -> list[tuple[str, int]]:
    """Return a sort key under which frame9 comes before frame10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"([^0-9]*)([0-9]*)", name)]


def _head(path: Path) -> bytes:
    """Return the first bytes of a regular file. A pipe is not read, because its bytes could not be read again."""
    try:
        if path is not STANDARD and path.is_file():
            with path.open("rb") as file:
                return file.read(HEAD_BYTES)
    except OSError:
        pass
    return b""


def _is_media(path: Path, head: bytes) -> bool:
    return path.suffix.lower() in SUFFIXES or kind_of(head) not in (None, "playlist")


def _may_be_raw_frames(path: Path, head: bytes) -> bool:
    suffix = path.suffix.lower()
    is_aside = path.name.startswith(".") or suffix in _BESIDE_RAW_FRAMES or re.fullmatch(r"\.bak\d*", suffix)
    return not is_aside and not has_header(head, suffix)


#: Says, from its name and its first bytes, whether a file in a folder is an input.
_Chooser = Callable[[Path, bytes], bool]


def _is_input(path: Path, is_wanted: _Chooser) -> bool:
    if path.name.startswith(PARTIAL) or (path.exists() and not path.is_file()):
        return False
    head = _head(path)
    return not head.startswith(_APPLE_DOUBLE) and is_wanted(path, head)


def _walk(
    folder: Path, mirrored: Path, above: frozenset[object], listing: Listing, is_wanted: _Chooser
) -> Iterator[Entry]:
    """Yield the inputs in a folder and its subfolders.

    Links are followed, except to an enclosing folder, which would be a loop. `above` has those folders.
    """
    try:
        paths = sorted(folder.iterdir(), key=lambda path: (natural(path.name), path.name))
    except OSError as error:
        yield Entry(
            str(folder), folder, mirrored, folder, f"cannot read the folder {folder}: {error.strerror}"
        )
        return
    above |= {identity(folder)}
    for path in paths:
        if os.path.isdir(path):
            if identity(path) not in above:
                yield from _walk(path, mirrored / path.name, above, listing, is_wanted)
        elif _is_input(path, is_wanted):
            yield Entry(str(path), path, mirrored / path.name, folder)
        else:
            listing.skipped.append(path)


def find(names: list[str], avoid: Path | None = None, *, are_raw: bool = False) -> Listing:
    """List the files that `names` stand for, searching folders to any depth.

    If several folders are named, each folder's name becomes part of its files' output paths.

    Args:
        names: The files and folders from the command line.
        avoid: A folder that is not searched, such as the output folder.
        are_raw: Whether to search for frames that have no header, and not for pictures and videos.
    """
    is_wanted = _may_be_raw_frames if are_raw else _is_media
    listing = Listing(wanted="raw frames") if are_raw else Listing()
    paths = [as_path(name) for name in names]
    if sum(path is STANDARD for path in paths) > 1:
        raise InputError("standard input can be read only once; give - once")
    folders = [path for path in paths if path is not STANDARD and os.path.isdir(path)]
    sidecars = {sidecar.beside(path) for path in paths if path is not STANDARD}
    for name, path in zip(names, paths, strict=True):
        if path in sidecars:  # a shell's `*` names the seals beside the pictures too
            continue
        if path is STANDARD or path not in folders:
            listing.entries.append(Entry(name, path, Path("stdin" if path is STANDARD else path.name)))
            continue
        top = Path(path.resolve().name if len(folders) > 1 else "")
        found = list(_walk(path, top, frozenset([identity(avoid)] if avoid else []), listing, is_wanted))
        listing.entries += found or [
            Entry(name, path, top, path, f"the folder {name} has no picture or video")
        ]
    return listing


def recordings(entries: list[Entry]) -> list[list[Entry]]:
    """Group the inputs into recordings for `--sequence`, each sorted by the numbers in its file names.

    The files that the user named one by one form one recording, and the files of each folder form another.
    """
    groups: dict[Path | None, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(entry.folder, []).append(entry)
    return [sorted(group, key=lambda entry: natural(entry.name)) for group in groups.values()]


def gaps(recording: list[Entry]) -> list[tuple[str, str]]:
    """Return the pairs of consecutive files whose names skip a number, such as frame3.png and frame5.png."""
    found = []
    for one, other in pairwise(recording):
        names = natural(one.path.name), natural(other.path.name)
        changes = [(a, b) for a, b in zip(*names, strict=False) if a != b]
        if len(changes) != 1:
            continue
        (text, number), (other_text, other_number) = changes[0]
        if text == other_text and other_number - number > 1:
            found.append((one.name, other.name))
    return found


def _usual_format(entry: Entry, wanted: str | None, *, stills: bool) -> str | None:
    """Choose the output format for a file. A `wanted` image format applies only to images, and likewise for video."""
    if not (head := _head(entry.path)):
        return wanted
    kind = kind_of(head, entry.path.suffix.lower()) or "video"
    if kind in ("tiff", "raw"):
        with contextlib.suppress(InputError), open_source(entry.path) as source:
            if kind_of_file(source) == "dng":
                return "dng"
    if stills and kind == "video":  # a still that FFmpeg reads, such as DPX
        return wanted or "tif"
    if wanted and ((wanted in VIDEO_FORMATS) == (kind in ("video", "y4m")) or kind == "gif"):
        return wanted
    return {"video": "mkv", "y4m": "y4m", "tiff": "tif"}.get(kind, "png")


def raw_targets(entries: list[Entry], out_dir: Path, wanted: str | None) -> list[Target]:
    """Return an output for each file of raw frames. It keeps its name, unless another format is `wanted`."""
    names = (entry.mirrored.with_suffix(f".{wanted}") if wanted else entry.mirrored for entry in entries)
    return [Target.named(out_dir / name, wanted, is_raw=True) for name in names]


def targets(entries: list[Entry], out_dir: Path, wanted: str | None, *, stills: bool = False) -> list[Target]:
    """Return an output in `out_dir` for each entry.

    `wanted` is the output format that the user asked for, and `stills` says that the entries are the pictures of a
    sequence. If a.jpg and a.png would both become a.png, the output for a.jpg is named a.jpg.png.
    """

    def stem(entry: Entry) -> Path:
        return entry.mirrored.with_name(entry.mirrored.stem) if entry.mirrored.name else entry.mirrored

    formats = [_usual_format(entry, wanted, stills=stills) for entry in entries]
    # Some file systems take no notice of letter case.
    stems = Counter(str(stem(entry)).lower() for entry in entries)
    names = Counter(f"{stem(entry)}.{format}".lower() for entry, format in zip(entries, formats, strict=True))
    result = []
    for entry, format in zip(entries, formats, strict=True):
        suffix = entry.mirrored.suffix.lower()
        if suffix == f".{format}" or (suffix, format) == (".tiff", "tif"):
            path = out_dir / entry.mirrored
        elif names[f"{stem(entry)}.{format}".lower()] > 1:
            path = with_ending(out_dir / entry.mirrored, f".{format}")
        else:
            path = with_ending(out_dir / stem(entry), f".{format}")
        spare = out_dir / (entry.mirrored if stems[str(stem(entry)).lower()] > 1 else stem(entry))
        result.append(Target(path, format, None if format and format == wanted else spare))
    return result


def vetted(entries: list[Entry], planned: list[Target], others: Iterable[Path]) -> Iterator[Target | str]:
    """Yield each planned output, or in its place a message that says why it must not be written.

    An output must not overwrite an input, one of the `others`, another output, a folder or a device.
    """
    inputs = {identity(path) for path in (*(entry.path for entry in entries), *others)}
    outputs = [identity(target.path, 1) for target in planned]
    first = {output: place for place, output in reversed(list(enumerate(outputs)))}
    for place, (entry, target, output) in enumerate(zip(entries, planned, outputs, strict=True)):
        if entry.error:
            yield entry.error
        elif output in inputs:
            yield f"{target.path} is also an input, and would be lost; choose another --out-dir"
        elif first[output] != place:
            yield f"{entry.name} and {entries[first[output]].name} would both become {target.path}; give each alone"
        elif target.path is not STANDARD and target.path.exists() and not target.path.is_file():
            yield f"{target.path} is a folder or device; move it, or choose another --out-dir"
        else:
            spares = {identity(target.instead(format).path, 1) for format in FORMATS if target.spare} - {
                output
            }
            unsafe = any(spare in inputs or spare in first for spare in spares)
            yield replace(target, spare=None) if unsafe and target.format else target
