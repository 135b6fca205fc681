"""The reference implementation of the keyed scheme, which follows docs/format.md step by step.

Each 4×4 block gets a tag, which is a keyed hash of its samples, its position and the frame's header. The tag
decides the residues of the block's samples modulo 3. A cell is a whole block together with any samples of
partial blocks beside it, at the right or bottom edge. The tests compare `fast` with this module.
"""

import re
import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..support.errors import InputError
from . import identity, siphash
from .blocks import grid
from .frame import Frame
from .hntt import special_hntt_2d
from .options import KEYED_MIN_SIZE, KEYED_VERSION, Colour
from .verdict import FrameId


@dataclass(frozen=True)
class Header:
    """The facts about a frame that are hashed into the tag of every block.

    Attributes:
        image_id: The stream ID in the low 64 bits, and the frame number in the 32 bits above.
        width: The frame's width in pixels.
        height: The frame's height in pixels.
        depth: The bits per sample.
        colour: What the planes mean, as a `Colour`.
        subsampling: The base-2 logarithm of the chroma step: across in the low four bits, and down in the
            high four.
    """

    image_id: int
    width: int
    height: int
    depth: int = 8
    colour: int = Colour.GREY
    subsampling: int = 0

    @classmethod
    def of(cls, frame: Frame, image_id: int) -> "Header":
        """Return the header of `frame` when it is marked under `image_id`."""
        across, down = frame.subsampling
        return cls(image_id, frame.shape[1], frame.shape[0], frame.depth, frame.colour, across | down << 4)

    def __bytes__(self) -> bytes:
        fields = KEYED_VERSION, self.depth, self.colour, self.subsampling, self.width, self.height
        return struct.pack("<4B2I", *fields) + self.image_id.to_bytes(12, "little")


def image_id(stream_id: int, frame: int) -> int:
    """Combine a stream ID and a frame number into a 96-bit image ID."""
    if not (0 <= stream_id < 1 << 64 and 0 <= frame < 1 << 32):
        raise InputError("the stream ID must fit in 64 bits and the frame number in 32, both unsigned")
    return int(stream_id) | int(frame) << 64


def as_stream_id(given: int | str) -> int:
    """Return a stream ID that was given as a number or as hexadecimal digits, or raise `InputError`."""
    if isinstance(given, str) and re.fullmatch("(0[xX])?[0-9a-fA-F]{1,16}", given):
        return int(given, 16)
    if isinstance(given, int | np.integer) and 0 <= given < 1 << 64:
        return int(given)
    raise InputError(f"{given!r} is not a stream ID, which has 16 hexadecimal digits")


def split_id(image_id: int) -> FrameId:
    """Return the stream ID and the frame number that make up an image ID."""
    return FrameId(image_id % (1 << 64), image_id >> 64)


def state_after(key: bytes, header: Header) -> list[int]:
    """Return SipHash's state after it has absorbed the header. All blocks of a frame start from this state."""
    if not isinstance(key, bytes) or len(key) != 16:
        raise InputError("a key must be 16 bytes")
    return siphash.absorb(siphash.initial_state(key), struct.unpack("<3Q", bytes(header)))


class Signer:
    """Marks the blocks of one frame."""

    def __init__(self, key: bytes, header: Header) -> None:
        self._state = state_after(key, header)
        self._tile = identity.encode(header.image_id)
        self._stored = np.dtype("u1" if header.depth == 8 else "<u2")
        self._white = (1 << header.depth) - 1

    def mark_blocks(
        self,
        blocks: NDArray,
        column: ArrayLike,
        row: ArrayLike,
        plane: ArrayLike,
        extra: NDArray | None = None,
    ) -> NDArray:
        """Return marked copies of some blocks.

        Args:
            blocks: The samples, of shape (n, 4, 4).
            column: Each block's column in its plane.
            row: Each block's row in its plane.
            plane: The number of the plane.
            extra: For each block, a row of the further samples that its tag covers, such as edges and alpha.
        """
        x, column, row, plane = (np.asarray(numbers, np.int64) for numbers in (blocks, column, row, plane))
        d = np.minimum(x - x % 3, self._white - 3)

        samples = np.hstack([d.reshape(-1, 16), *([] if extra is None else [extra])]).astype(self._stored)
        padded = np.pad(samples.view(np.uint8), ((0, 0), (0, -samples.shape[1] * samples.itemsize % 8)))
        length = 24 + padded.shape[1] + 7
        place = (column + (row << 24) + (plane << 48)).astype(np.uint64)
        tag = siphash.finish(siphash.absorb(self._state, [*padded.view("<u8").T, place | length << 56]))

        w = np.stack(
            [self._tile[row % 8, column % 8], *((tag >> 4 * n & 15) % 3 for n in range(1, 16))], axis=1
        )
        return (d + special_hntt_2d(w.reshape(-1, 4, 4).astype(np.int64))).astype(self._stored)


def require_size(frame: Frame) -> None:
    """Raise `InputError` if a frame is too small to hold one tile of the ID, or too large to number its blocks."""
    height, width = frame.shape
    if min(height, width) < KEYED_MIN_SIZE:
        raise InputError(
            f"the keyed scheme needs at least {KEYED_MIN_SIZE}×{KEYED_MIN_SIZE} pixels, and this picture is "
            f"{width}×{height}; enlarge it, or use a watermark pattern"
        )
    if max(height, width) > 1 << 26:
        raise InputError(
            f"the keyed scheme takes sides up to 2^26 pixels, and this picture is {width}×{height}; "
            "cut it into tiles"
        )


def embed(frame: Frame, key: bytes, image_id: int) -> None:
    """Mark `frame` in place, a cell at a time."""
    require_size(frame)
    signer = Signer(key, Header.of(frame, image_id))
    for number, plane in enumerate(frame.planes):
        rows, columns = plane.shape[0] // 4, plane.shape[1] // 4
        for row, column in np.ndindex(rows, columns):
            bottom = None if row == rows - 1 else 4 * row + 4
            right = None if column == columns - 1 else 4 * column + 4
            cell = plane[4 * row : bottom, 4 * column : right]
            extra = cell[np.maximum(*np.indices(cell.shape)) >= 4]
            if number == 0 and frame.alpha is not None:
                alpha = frame.alpha[4 * row : bottom, 4 * column : right]
                extra = np.append(extra, alpha) if (alpha != frame.white).any() else extra
            cell[:4, :4] = signer.mark_blocks(cell[None, :4, :4], [column], [row], number, extra[None])[0]


def cover_edges(mask: NDArray[np.bool_], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Extend a mask of whole blocks to the partial blocks at the edges, which take their neighbours' flags."""
    rows, columns = grid(shape)
    if mask.shape == (rows, columns):
        return mask
    return np.pad(mask, ((0, rows - mask.shape[0]), (0, columns - mask.shape[1])), mode="edge")


def merge_cells(frame: Frame, masks: list[NDArray[np.bool_]]) -> NDArray[np.bool_]:
    """Combine a mask of cells for each plane into a new mask with a flag for each block of plane 0."""
    first, *others = (cover_edges(mask, plane.shape) for mask, plane in zip(masks, frame.planes, strict=True))
    return frame.merge([first.copy(), *others])
