"""Whether a file is as long as its own structure says. These formats' decoders end quietly at a cut."""

from pathlib import Path
from typing import BinaryIO

from ..errors import InputError


def _gif(file: BinaryIO) -> int:
    data = file.read()

    def palette(flags: bytes) -> int:
        return 6 << (flags[0] & 7) if flags and flags[0] & 0x80 else 0

    at = 13 + palette(data[10:11])
    while data[at : at + 1] in (b"!", b","):
        at += 2 if data[at] == ord("!") else 11 + palette(data[at + 9 : at + 10])
        while at < len(data) and data[at]:
            at += 1 + data[at]
        at += 1
    return at + 1  # the trailer


def _matroska(file: BinaryIO) -> int:
    end = 0
    for _ in ("header", "segment"):
        file.seek(end + 4)
        field = file.read(8).ljust(8, b"\0")
        length = 9 - field[0].bit_length()
        unknown = (1 << 7 * length) - 1  # the size of a recording that was never closed
        size = int.from_bytes(field[:length]) & unknown
        end += 4 + length + (0 if size == unknown else size)
    return end


def _mp4(file: BinaryIO) -> int:
    end = 0
    while len(box := file.read(16)) >= 8 and box[4:8] in (
        b"ftyp",
        b"moov",
        b"moof",
        b"mdat",
        b"free",
        b"wide",
    ):
        size = int.from_bytes(box[:4])
        size = int.from_bytes(box[8:]) if size == 1 else size
        if size < 8:  # the box runs to the end of the file
            break
        end = file.seek(end + min(size, 1 << 40))
    return end


def truncated(path: Path) -> InputError:
    """The error for a file that is cut short."""
    return InputError(f"{path} is truncated; get a complete copy")


def refuse_truncated(path: Path) -> None:
    """Raise `InputError` if `path` is a GIF, Matroska or MP4 file that is cut short."""
    with path.open("rb") as file:
        start = file.read(8)
        file.seek(0)
        reader = (
            _mp4 if start[4:] == b"ftyp" else {b"GIF8": _gif, b"\x1a\x45\xdf\xa3": _matroska}.get(start[:4])
        )
        if reader and reader(file) > path.stat().st_size:
            raise truncated(path)
