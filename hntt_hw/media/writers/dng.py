"""This module writes a DNG with one directory, uncompressed samples, and the tags of the file that was read."""

import struct
from typing import BinaryIO

import numpy as np

from ...model.frame import Frame
from ...model.options import Colour
from ...support.errors import InputError
from ..dng.entries import LONG, SHORT, Entry, Tags
from ..dng.metadata import DngMetadata
from ..dng.samples import UNCOMPRESSED
from ..dng.tags import EXIF, GPS, INTEROPERABILITY
from ..exif import Tag
from ..page import Page
from ..raw.packed import bit_stream

_HEADER_BYTES = 8
_MOST_BYTES = (1 << 32) - 1


class _Output:
    """Adds parts to a file one after another. A maker note may hold offsets, so it is put where it was."""

    def __init__(self, file: BinaryIO, metadata: DngMetadata) -> None:
        self._file = file
        self._order = metadata.order
        self._end = _HEADER_BYTES
        self._reserved = range(0)
        self._maker_note = metadata.exif.get(EXIF, {}).get(Tag.MakerNote)
        if self._maker_note and self._maker_note.offset >= _HEADER_BYTES:
            self._reserved = range(
                self._maker_note.offset, self._maker_note.offset + len(self._maker_note.data)
            )

    def _put(self, offset: int, data: bytes | memoryview) -> int:
        if offset + len(data) > _MOST_BYTES:
            raise InputError("the picture needs more than the 4 GB that a DNG holds; use a smaller picture")
        self._file.seek(offset)
        self._file.write(data)
        return offset

    def add(self, data: bytes | memoryview) -> int:
        """Write a part at the next even offset that is free, and return that offset."""
        if self._end < self._reserved.stop and self._end + len(data) > self._reserved.start:
            self._end = self._reserved.stop
        offset = self._put(self._end + self._end % 2, data)
        self._end = offset + len(data)
        return offset

    def add_directory(self, tags: Tags) -> int:
        """Write a directory and its values, and return the directory's offset."""
        entries = []
        for tag, entry in sorted(tags.items()):
            value = entry.data
            if len(value) > 4:
                stays = entry is self._maker_note and self._reserved
                offset = self._put(self._reserved.start, value) if stays else self.add(value)
                value = struct.pack(f"{self._order}I", offset)
            entries.append(struct.pack(f"{self._order}HHI4s", tag, entry.kind, entry.count, value))
        return self.add(struct.pack(f"{self._order}H", len(entries)) + b"".join(entries) + bytes(4))

    def finish(self, main_directory: int) -> None:
        """Write the file's header."""
        self._put(
            0, (b"II" if self._order == "<" else b"MM") + struct.pack(f"{self._order}HI", 42, main_directory)
        )


def _strip(page: Page, bits: int, order: str) -> memoryview:
    rows = page.pixels.reshape(len(page.pixels), -1)
    if bits % 8 == 0:
        return np.ascontiguousarray(rows, f"{order}u{bits // 8}").reshape(-1).view(np.uint8).data
    layout = bit_stream(bits, is_low_bit_first=False)
    stride = layout.line_bytes(rows.shape[1])
    data = np.zeros(len(rows) * stride, np.uint8)
    layout.pack(Frame((rows,), bits, Colour.GREY), data, stride)
    return data.data


def write(file: BinaryIO, pages: list[Page]) -> None:
    """Write the one page that a DNG's reader gave."""
    (page,) = pages
    metadata, (height, width, channels) = page.dng, page.pixels.shape
    assert metadata is not None
    output, order, bits = _Output(file, metadata), metadata.order, page.dng_depth
    tags, exif = dict(metadata.tags), {pointer: dict(entries) for pointer, entries in metadata.exif.items()}
    for pointer, holder in (INTEROPERABILITY, exif.get(EXIF)), (EXIF, tags), (GPS, tags):
        if holder is not None and exif.get(pointer):
            holder[pointer] = Entry.of(LONG, [output.add_directory(exif[pointer])], order)

    strip = _strip(page, bits, order)
    storage = {
        Tag.NewSubfileType: (LONG, [0]),
        Tag.ImageWidth: (LONG, [width]),
        Tag.ImageLength: (LONG, [height]),
        Tag.BitsPerSample: (SHORT, [bits] * channels),
        Tag.Compression: (SHORT, [UNCOMPRESSED]),
        Tag.PhotometricInterpretation: (SHORT, [metadata.photometric]),
        Tag.StripOffsets: (LONG, [output.add(strip)]),
        Tag.SamplesPerPixel: (SHORT, [channels]),
        Tag.RowsPerStrip: (LONG, [height]),
        Tag.StripByteCounts: (LONG, [len(strip)]),
        Tag.PlanarConfiguration: (SHORT, [1]),
        Tag.WhiteLevel: (LONG, metadata.white),
    }
    for tag, (kind, values) in storage.items():
        tags[tag] = Entry.of(kind, values, order)
    output.finish(output.add_directory(tags))
