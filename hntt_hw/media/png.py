"""PNG chunks. libvips codes the pixels; metadata is moved here, so that it arrives byte for byte."""

import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from .page import Page
from .truncation import truncated

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_KEPT = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"iCCP", b"pHYs", b"tEXt", b"zTXt", b"iTXt", b"eXIf")
_INCHES_PER_METRE = 1 / 0.0254


def _chunks(file: BinaryIO) -> Iterator[tuple[bytes, int]]:
    """Each chunk's type and length, with `file` at its data."""
    position, size = len(SIGNATURE), os.fstat(file.fileno()).st_size
    while position + 12 <= size:
        file.seek(position)
        length, kind = struct.unpack(">I4s", file.read(8))
        position += 12 + length
        if position <= size:
            yield kind, length


def read_chunks(path: Path) -> list[tuple[bytes, bytes]]:
    """The metadata chunks of a whole, still PNG file."""
    kept = []
    with path.open("rb") as file:
        for kind, length in _chunks(file):
            if kind == b"fdAT":
                raise InputError(
                    f"{path} is an animated PNG, whose frames cannot all be handled; convert it to a video"
                )
            if kind in _KEPT:
                kept.append((kind, file.read(length)))
            if kind == b"IEND":
                return kept
    raise truncated(path)


def apply_chunks(page: Page, chunks: list[tuple[bytes, bytes]]) -> None:
    """Give `page` the metadata in `chunks`."""
    found = dict(chunks)
    page.exif = found[b"eXIf"].removeprefix(b"Exif\0\0") if b"eXIf" in found else None
    page.png_chunks = [chunk for chunk in chunks if chunk[0] != b"eXIf"]
    page.dpi = None
    if len(size := found.get(b"pHYs", b"")) == 9 and size[8] == 1:
        across, down = struct.unpack(">2I", size[:8])
        page.dpi = across / _INCHES_PER_METRE, down / _INCHES_PER_METRE


def write_with_metadata(path: Path, encoded: bytes, page: Page) -> None:
    """Write the PNG file `encoded`, with the metadata of `page` in place of its own."""
    chunks = list(page.png_chunks)
    present = {kind for kind, _ in chunks}
    if page.icc and b"iCCP" not in present:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(page.icc)))
    if page.dpi and b"pHYs" not in present:
        per_metre = (min(round(dpi * _INCHES_PER_METRE), 2**31 - 1) for dpi in page.dpi)
        chunks.append((b"pHYs", struct.pack(">2IB", *per_metre, 1)))
    if page.exif:
        chunks.append((b"eXIf", page.exif))

    header_end = position = len(SIGNATURE) + 25
    while encoded[position + 4 : position + 8] != b"IDAT":
        position += 12 + int.from_bytes(encoded[position : position + 4])
    with path.open("wb") as file:
        file.write(encoded[:header_end])
        for kind, data in chunks:
            file.write(
                struct.pack(">I4s", len(data), kind) + data + struct.pack(">I", zlib.crc32(kind + data))
            )
        file.write(memoryview(encoded)[position:])
