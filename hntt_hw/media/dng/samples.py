"""This module decodes the samples of one directory of a DNG, exactly as they are stored."""

import math
import mmap
import zlib
from dataclasses import dataclass
from itertools import cycle, pairwise, product

import numpy as np
from numpy.typing import NDArray

from ...support.errors import InputError
from ..exif import Tag
from ..limits import check_size
from ..raw.packed import bit_stream
from ..source import Source
from . import jpeg_headers
from .entries import Tags, integer, numbers
from .tags import COLUMN_INTERLEAVE, MOSAIC

UNCOMPRESSED, JPEG, DEFLATE, LOSSY_JPEG, JPEG_XL = 1, 7, 8, 34892, 52546
_FLOATING_POINT = 3
#: Flat tiles may share their bytes. Together the pieces may read the file so many times.
_MOST_READINGS = 16
#: Tags lie between the list of tiles and the tiles themselves. They may be this share of the picture's size.
_MOST_FOREIGN_BYTES = 1 / 8
_REMEDY = "export it again as a lossless DNG with integer samples, or develop it to a 16-bit TIFF or PNG"


def pieces_of(tags: Tags) -> list[tuple[int, int]]:
    """Return the offset and the length of each tile or strip."""
    is_tiled = Tag.TileOffsets in tags
    pair = (Tag.TileOffsets, Tag.TileByteCounts) if is_tiled else (Tag.StripOffsets, Tag.StripByteCounts)
    offsets, lengths = (numbers(tags, tag, []) for tag in pair)
    return [(int(offset), int(length)) for offset, length in zip(offsets, lengths, strict=False)]


def size_of(tags: Tags) -> tuple[int, int]:
    """Return the width and the height of a directory's picture."""
    return integer(tags, Tag.ImageWidth, 0), integer(tags, Tag.ImageLength, 0)


def _unsupported(tags: Tags) -> str | None:
    """Name the kind of DNG that has this directory, if it is a kind that is not read."""
    compression = integer(tags, Tag.Compression, UNCOMPRESSED)
    bits = set(numbers(tags, Tag.BitsPerSample, [1]))
    is_mosaic = integer(tags, Tag.PhotometricInterpretation, 0) == MOSAIC
    predictors = (1, 2) if compression == DEFLATE else (1,)
    reorderings = Tag.FillOrder, Tag.RowInterleaveFactor, COLUMN_INTERLEAVE, Tag.SubTileBlockSize
    if integer(tags, Tag.SampleFormat, 1) == _FLOATING_POINT:
        return "a floating-point DNG"
    if compression == LOSSY_JPEG:
        return "a lossy DNG"
    if compression == JPEG_XL:
        return "a DNG in JPEG XL, which may be lossy"
    if compression not in (UNCOMPRESSED, JPEG, DEFLATE) or integer(tags, Tag.Predictor, 1) not in predictors:
        return f"a DNG with an unusual compression ({compression})"
    if len(bits) > 1 or bits.pop() not in range(8, 17) or integer(tags, Tag.SampleFormat, 1) != 1:
        return "a DNG whose samples are not unsigned integers of 8 to 16 bits"
    if (channels := integer(tags, Tag.SamplesPerPixel, 1)) not in ((1,) if is_mosaic else (1, 3)):
        return f"a DNG with {channels} samples a pixel"
    if any(set(numbers(tags, tag, [1])) != {1} for tag in reorderings):
        return "a DNG whose samples are stored out of order"
    return None


@dataclass(frozen=True)
class Storage:
    """Describes how one directory's samples are stored, in strips or in tiles. Both are called pieces here.

    Attributes:
        name: The file's name, for messages.
        tags: The directory.
        order: The file's byte order.
    """

    name: str
    tags: Tags
    order: str

    def __post_init__(self) -> None:
        if kind := _unsupported(self.tags):
            raise self._refusal(kind)
        if min(*size_of(self.tags), *self._piece_size) < 1:
            raise ValueError("its picture has no size")

    def _refusal(self, kind: str) -> InputError:
        return InputError(f"{self.name} is {kind}, which is not supported; {_REMEDY}")

    @property
    def bits(self) -> int:
        """The bits in a stored sample."""
        return integer(self.tags, Tag.BitsPerSample, 0)

    @property
    def _compression(self) -> int:
        return integer(self.tags, Tag.Compression, UNCOMPRESSED)

    @property
    def _is_tiled(self) -> bool:
        return Tag.TileOffsets in self.tags

    @property
    def _piece_size(self) -> tuple[int, int]:
        width, height = size_of(self.tags)
        if self._is_tiled:
            return integer(self.tags, Tag.TileWidth, width), integer(self.tags, Tag.TileLength, height)
        return width, min(height, integer(self.tags, Tag.RowsPerStrip, height))

    @property
    def _piece_channels(self) -> int:
        is_planar = integer(self.tags, Tag.PlanarConfiguration, 1) == 2
        return 1 if is_planar else integer(self.tags, Tag.SamplesPerPixel, 1)

    @property
    def _piece_count(self) -> int:
        sides = zip(size_of(self.tags), self._piece_size, strict=True)
        planes = integer(self.tags, Tag.SamplesPerPixel, 1) // self._piece_channels
        return planes * math.prod(math.ceil(whole / piece) for whole, piece in sides)

    @property
    def _line_bytes(self) -> int:
        return math.ceil(self._piece_size[0] * self._piece_channels * self.bits / 8)

    @property
    def _has_tiles_that_are_not_lines(self) -> bool:
        """Whether it has uncompressed tiles that are not simply the picture's lines, one after another."""
        width, height = size_of(self.tags)
        is_one_tile = self._piece_size[0] == width and self._piece_size[1] >= height
        return self._is_tiled and self._compression == UNCOMPRESSED and not is_one_tile

    @property
    def rare_layout(self) -> str | None:
        """In words, a layout that DNG allows but that LibRaw 0.20 and its relatives misread, or None."""
        if self._has_tiles_that_are_not_lines:
            return "uncompressed tiles"
        if self._piece_channels < integer(self.tags, Tag.SamplesPerPixel, 1):
            return "separate planes"
        if self._compression == JPEG and not self._is_tiled and self._piece_size[1] < size_of(self.tags)[1]:
            return "several JPEG strips"
        return None

    def _could_hide_a_picture(self, data: mmap.mmap) -> bool:
        """Return whether a program that takes uncompressed tiles for lines would show much that is not a sample.

        Such a program reads on from the list of the tiles' offsets, or from the tile itself if there is only one.
        """
        (width, height), (tile_width, tile_height) = size_of(self.tags), self._piece_size
        pixel_bytes, tiles = self._piece_channels * self.bits / 8, pieces_of(self.tags)
        start = self.tags[Tag.TileOffsets].offset or tiles[0][0]
        size = math.ceil(width * height * integer(self.tags, Tag.SamplesPerPixel, 1) * self.bits / 8)
        is_foreign = np.frombuffer(data, np.uint8) != 0
        corners = cycle(product(range(0, height, tile_height), range(0, width, tile_width)))
        for (offset, _), (top, left) in zip(tiles[: self._piece_count], corners, strict=False):
            lines = min(tile_height, height - top)
            tile = is_foreign[offset : offset + lines * self._line_bytes].reshape(lines, -1)
            tile[:, : math.ceil((width - left) * pixel_bytes)] = False
        return int(np.count_nonzero(is_foreign[start : start + size])) > _MOST_FOREIGN_BYTES * size

    def is_read_in_different_ways(self, source: Source) -> bool:
        """Return whether some programs would take bytes for samples that are not samples. Call `decode` first."""
        if sum(tag in self.tags for tag in (Tag.StripOffsets, Tag.TileOffsets, Tag.JpegIFOffset)) > 1:
            return True
        if self._has_tiles_that_are_not_lines:
            return self._could_hide_a_picture(source.data)
        if self._is_tiled or self._compression != UNCOMPRESSED:
            return False
        # LibRaw reads straight on from the first strip, wherever the others are said to be.
        height, rows = size_of(self.tags)[1], self._piece_size[1]
        strips = pieces_of(self.tags)[: self._piece_count]
        lines = cycle(min(rows, height - top) for top in range(0, height, rows))
        return any(
            later - earlier != next(lines) * self._line_bytes for (earlier, _), (later, _) in pairwise(strips)
        )

    def _plain(self, data: bytes, lines: int) -> NDArray:
        """Return the first `lines` of a piece that is not compressed, as rows of samples."""
        if len(data) < lines * self._line_bytes:
            raise ValueError("a strip or tile is too short")
        stored = np.frombuffer(data, np.uint8, lines * self._line_bytes)
        if self.bits % 8 == 0:
            return stored.view(f"{self.order}u{self.bits // 8}").reshape(lines, -1)
        samples = self._piece_size[0] * self._piece_channels
        layout = bit_stream(self.bits, is_low_bit_first=False)
        return layout.unpack(stored, samples, lines, self._line_bytes).planes[0]

    def _inflated(self, data: bytes, lines: int) -> NDArray:
        rows = self._plain(zlib.decompressobj().decompress(data, lines * self._line_bytes), lines)
        if integer(self.tags, Tag.Predictor, 1) == 1:
            return rows
        differences = rows.reshape(lines, -1, self._piece_channels)
        return np.cumsum(differences, axis=1, dtype=np.uint16) & (1 << self.bits) - 1

    def _from_jpeg(self, data: bytes, lines: int) -> NDArray:
        """A JPEG need only have as many samples as its piece. Writers often use two components of half the width."""
        import imagecodecs

        header, (width, height) = jpeg_headers.header_at(data), self._piece_size
        if header is None:
            raise ValueError("a strip or tile is not a JPEG")
        if header.process != jpeg_headers.LOSSLESS or header.is_subsampled:
            raise self._refusal("a lossy DNG")
        line = width * self._piece_channels
        if not lines * line <= header.height * header.width * header.components <= height * line:
            raise ValueError("a JPEG does not have the size of its strip or tile")
        if b"\xff\xd9" not in data:  # the decoder would make up the rest
            raise ValueError("a JPEG does not end")
        # Naming the same space twice keeps the decoder from converting the colours.
        space = {3: "RGB", 4: "CMYK"}.get(header.components)
        return imagecodecs.jpeg8_decode(data, colorspace=space, outcolorspace=space).ravel()[: lines * line]

    def _checked_pieces(self, source: Source) -> list[tuple[int, int]]:
        pieces, data = pieces_of(self.tags)[: self._piece_count], source.data
        if len(pieces) < self._piece_count:
            raise ValueError("strips or tiles are missing")
        if any(not 0 <= start <= start + length <= len(data) for start, length in pieces):
            raise source.truncated()
        if sum(length for _, length in pieces) > _MOST_READINGS * len(data):
            raise ValueError("its strips or tiles overlap")
        return pieces

    def decode(self, source: Source) -> NDArray:
        """Return the samples, in an array of height × width × channels."""
        (width, height), (piece_width, piece_height) = size_of(self.tags), self._piece_size
        channels, in_piece = integer(self.tags, Tag.SamplesPerPixel, 1), self._piece_channels
        firsts = range(0, channels, in_piece), range(0, height, piece_height), range(0, width, piece_width)
        check_size(self.name, len(firsts[1]) * piece_height * len(firsts[2]) * piece_width)
        pieces = self._checked_pieces(source)

        read = {UNCOMPRESSED: self._plain, DEFLATE: self._inflated, JPEG: self._from_jpeg}[self._compression]
        pixels = np.empty((height, width, channels), np.uint16)
        for (start, length), (channel, top, left) in zip(pieces, product(*firsts), strict=True):
            place = pixels[top : top + piece_height, left : left + piece_width, channel : channel + in_piece]
            piece = read(source.data[start : start + length], len(place))
            place[...] = piece.reshape(len(place), piece_width, in_piece)[:, : place.shape[1]]
        return pixels.astype(np.uint8) if self.bits == 8 and pixels.max() < 256 else pixels
