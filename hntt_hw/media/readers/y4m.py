"""This module reads Y4M (YUV4MPEG2) as it arrives, so that a pipe of any length can be marked or checked."""

import re
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ...model.frame import Frame
from ...model.options import Colour
from ...support.errors import InputError
from .. import recording
from ..recording import Picture, Recording, Track
from ..source import Source

#: Layouts that all programs read alike. FFmpeg would take any other for the one that its name starts with.
_LAYOUTS = (
    *("mono", "mono10", "mono12", "mono16", "420jpeg", "420mpeg2", "420paldv", "444alpha"),
    *("411", "420", "422", "444"),
    *(f"{chroma}p{depth}" for chroma in (420, 422, 444) for depth in (10, 12, 14, 16)),
)
_LAYOUT = re.compile(r"(?:mono|(?P<chroma>4\d\d))(?:p?(?P<depth>\d\d))?(?P<variant>[a-z]\w+)?")
#: A header's words. FFmpeg looks inside any other for fields, and so can find another size than we do.
_WORD = re.compile(r"[WH][0-9]+|[FA][0-9]+:[0-9]+|I[ptbm?]|C[0-9a-z]+|X[^\0-\x20]*")
#: The layouts that FFmpeg also knows from the older field, XYSCSS.
_OLD_LAYOUT = re.compile(r"411|422|444|420[A-Z0-9]*|444P1[0246]|422P1[246]")
#: FFmpeg stops at a longer header than this.
_FRAME = re.compile(rb"FRAME[^\n]{0,74}\n")
SITING = {"jpeg": recording.CENTRE, "mpeg2": recording.LEFT, "paldv": recording.TOP_LEFT}
FIELDS = {"p": recording.PROGRESSIVE, "t": recording.TOP_FIRST, "b": recording.BOTTOM_FIRST}
RANGES = {"LIMITED": recording.LIMITED_RANGE, "FULL": recording.FULL_RANGE}
_MAX_LINE = 4096


def _ratio(text: str) -> Fraction | None:
    found = re.fullmatch(r"0*([1-9]\d{0,9}):0*([1-9]\d{0,9})", text)
    return Fraction(int(found[1]), int(found[2])) if found else None


class Y4m(Recording):
    """Reads a Y4M file or pipe, and refuses any header that programs would read in different ways."""

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        fields, extensions = self._header()
        name = fields.get("C") or extensions.get("YSCSS", "420JPEG").lower()
        if name not in _LAYOUTS or not (layout := _LAYOUT.fullmatch(name)):
            raise InputError(
                f"{self.name} has the layout {name!r}; it needs 8, 10, 12, 14 or 16 bits a sample"
            )
        if not all(re.fullmatch(r"0*[1-9]\d{0,9}", fields.get(side, ""), re.ASCII) for side in "WH"):
            raise InputError(
                f"{self.name} is damaged: its header gives no size; copy it again from where it came from"
            )
        width, height = int(fields["W"]), int(fields["H"])
        self.check_size(width, height)
        self.width = width
        self.height = height

        chroma = layout["chroma"]
        self._alpha = layout["variant"] == "alpha"
        self._depth = int(layout["depth"] or 8)
        self._subsampling = across, down = recording.SUBSAMPLING[chroma or "444"]
        self._dtype = np.dtype("u1" if self._depth == 8 else "<u2")
        self._colour = Colour.YCBCR if chroma else Colour.GREY
        self._shapes = [(height, width)]
        if chroma:
            self._shapes += [(-(-height >> down), -(-width >> across))] * 2
        if self._alpha:
            self._shapes.append((height, width))
        self.pixel_format = recording.planar_format(
            self._colour, self._depth, self._subsampling, has_alpha=self._alpha
        )
        self._samples = sum(rows * columns for rows, columns in self._shapes)
        self.expected = source.size and source.size // (self._samples * self._dtype.itemsize + 6)

        rate = _ratio(fields.get("F", "")) or Fraction(25)
        self.track = Track(rate, 1 / rate, field_order=FIELDS.get(fields.get("I", "?"), (0,))[0])
        self.track.chroma_location = SITING.get(layout["variant"])
        self.track.color_range = RANGES.get(extensions.get("COLORRANGE", ""), 0)
        self.found_pixel_shape(_ratio(fields.get("A", "")))
        if others := sorted(set(extensions) - {"YSCSS", "COLORRANGE", "LENGTH"}):
            self.found(f"Y4M extensions {others!r}")

    def _header(self) -> tuple[dict[str, str], dict[str, str]]:
        """Read the file's header. Return its fields by their letters, and its extensions by their names."""
        fields: dict[str, str] = {}
        extensions: dict[str, str] = {}
        for word in filter(None, self._line().decode("latin-1").rstrip("\r\n").split(" ")[1:]):
            if word.startswith("X"):
                name, _, value = word[1:].partition("=")
                table, must_agree = extensions, name in ("YSCSS", "COLORRANGE")
            else:
                table, name, value, must_agree = fields, word[0], word[1:], True
            if not _WORD.fullmatch(word) or (table.setdefault(name, value) != value and must_agree):
                raise InputError(
                    f"{self.name} has {word[:40]!r} in its header, which programs read in different ways; "
                    "write it again with FFmpeg"
                )
        if "C" not in fields and not _OLD_LAYOUT.fullmatch(old := extensions.get("YSCSS", "411")):
            raise InputError(
                f"{self.name} gives its layout only as {old[:40]!r}, which programs read in different ways; "
                "write it again with FFmpeg"
            )
        return fields, extensions

    def _line(self) -> bytes:
        """Return the next header line, or no bytes at the end of the input."""
        line, byte = bytearray(), memoryview(bytearray(1))
        while not line.endswith(b"\n") and len(line) < _MAX_LINE and self.source.read_into(byte):
            line += byte
        if line and not line.endswith(b"\n"):
            raise InputError(
                f"{self.name} is truncated or damaged: a header does not end; "
                "copy it again from where it came from"
            )
        return bytes(line)

    def contents(self) -> Iterator[Picture]:
        """Yield each `Picture` as it arrives."""
        count = 0
        while header := self._line():
            if not _FRAME.fullmatch(header):
                raise InputError(
                    f"{self.name} is damaged, or has something appended, after {count} frames; "
                    "get a complete copy"
                )
            if self.source.size is not None and self.source.size < self._samples:
                raise self.source.truncated()
            samples = np.empty(self._samples, self._dtype)
            if self.source.read_into(samples.data.cast("B")) < samples.nbytes:
                raise self.source.truncated()
            parts = np.split(
                samples, np.cumsum([rows * columns for rows, columns in self._shapes[:-1]], dtype=int)
            )
            planes = [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]
            alpha = planes.pop() if self._alpha else None
            yield Picture(
                Frame(tuple(planes), self._depth, self._colour, alpha, self._subsampling),
                self.pixel_format,
                count,
                1,
            )
            count += 1
        if not count:
            raise InputError(f"{self.name} has no frame that can be decoded; check the program that wrote it")


READER = Y4m
