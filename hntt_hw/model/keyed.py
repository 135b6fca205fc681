"""The keyed scheme. docs/format.md is its specification, and stored files depend on every bit of it."""

import functools
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..options import KEYED_MIN_SIZE, KEYED_VERSION, Colour
from . import identity, siphash
from .blocks import any_in_block, grid
from .frame import Frame
from .hntt import hntt
from .pattern import residues
from .verdict import Verdict

_BLOCKS_AT_ONCE = 1 << 14


@dataclass(frozen=True)
class Header:
    """What every tag of a frame depends on. `image_id` is the stream ID, with the frame number above it."""

    image_id: int
    width: int
    height: int
    depth: int = 8
    colour: int = Colour.GREY
    subsampling: int = 0

    @classmethod
    def of(cls, frame: Frame, image_id: int) -> "Header":
        """The header of `frame`."""
        across, down = frame.subsampling
        return cls(image_id, frame.shape[1], frame.shape[0], frame.depth, frame.colour, across | down << 4)

    def __bytes__(self) -> bytes:
        fields = KEYED_VERSION, self.depth, self.colour, self.subsampling, self.width, self.height
        return struct.pack("<4B2I", *fields) + self.image_id.to_bytes(12, "little")


def image_id(stream_id: int, frame: int) -> int:
    """The 96-bit ID of a stream's `frame`th picture."""
    if not (0 <= stream_id < 1 << 64 and 0 <= frame < 1 << 32):
        raise InputError("the stream ID must fit in 64 bits and the frame number in 32, both unsigned")
    return int(stream_id) | int(frame) << 64


@functools.cache
def _row_transforms() -> NDArray[np.uint32]:
    """For every 16 bits of a tag, the 4-point transform of their four trits, as four bytes."""
    nibbles = np.arange(1 << 16)[:, None] >> np.arange(0, 16, 4) & 15
    return hntt(nibbles % 3).astype(np.uint8).view(np.uint32).ravel()


class Signer:
    """Gives the residues that the blocks of one frame must have."""

    def __init__(self, key: bytes, header: Header) -> None:
        if not isinstance(key, bytes) or len(key) != 16:
            raise InputError("a key must be 16 bytes")
        self._state = siphash.absorb(siphash.initial_state(key), np.frombuffer(bytes(header), "<u8"))
        self._tile = identity.encode(header.image_id).ravel()
        self._stored = np.dtype("u1" if header.depth == 8 else "<u2")
        self._white = (1 << header.depth) - 1

    def divisible(self, x: NDArray) -> NDArray:
        """d = min(x − x mod 3, M − 3)."""
        d = (x // 3 * 3).astype(self._stored, copy=False)
        return np.minimum(d, np.full(d.shape, self._white - 3, d.dtype), out=d)

    def _tags(self, d: NDArray, position: NDArray, extra: NDArray | None) -> siphash.Words:
        """`d` has shape (4, blocks, 4): row, block, column. `extra` has a row of samples for each block."""
        if d.itemsize == 1:
            pairs = np.empty((2, d.shape[1], 2), "<u4")
            lines = d.view("<u4")[..., 0]
            pairs[..., 0], pairs[..., 1] = lines[0::2], lines[1::2]
            words = list(pairs.view("<u8")[..., 0])
        else:
            words = list(d.view("<u8")[..., 0])
        if extra is not None:
            padded = np.pad(extra.astype(self._stored), ((0, 0), (0, -extra.shape[1] % (8 // d.itemsize))))
            words += list(np.ascontiguousarray(padded).view("<u8").T)
        length = (24 + 8 * len(words) + 7) % 256
        words.append(position | np.uint64(length << 56))
        return siphash.finish(siphash.absorb(self._state.repeat(d.shape[1], axis=1), words))

    def residues(
        self, d: NDArray, column: NDArray, row: NDArray, plane: NDArray | int, extra: NDArray | None = None
    ) -> NDArray[np.uint8]:
        """T(w) for the blocks `d`, both of shape (4, blocks, 4). The positions broadcast to one per block."""
        position = column.astype(np.uint64) | row.astype(np.uint64) << 24 | np.asarray(plane, np.uint64) << 48
        tags = self._tags(d, position.ravel(), extra)
        tags &= ~np.uint64(15)
        tags |= self._tile.take((row % 8 * 8 + column % 8).ravel())

        # Rows by table, then columns by butterflies. The added multiples of 3 keep differences positive.
        rows = _row_transforms().take(tags.astype("<u8", copy=False).view("<u2").reshape(-1, 4).T)
        a, b, c, e = rows.view(np.uint8).reshape(4, -1, 4)
        sums, differences = (a + b, c + e), (a + 3 - b, c + 3 - e)
        result = [
            sums[0] + sums[1],
            sums[0] + 6 - sums[1],
            sum(differences),
            differences[0] + 6 - differences[1],
        ]
        return residues(np.array(result))

    def mark_blocks(self, blocks: NDArray, column: NDArray, row: NDArray, plane: NDArray | int) -> NDArray:
        """Mark lone blocks of shape (n, 4, 4), as the hardware does."""
        d = self.divisible(np.ascontiguousarray(blocks.swapaxes(0, 1)))
        return (d + self.residues(d, column, row, plane)).swapaxes(0, 1)


def _spans(size: int, limit: int) -> Iterator[tuple[int, int, int]]:
    """Runs of at most `limit` equal cells along an axis: first, count, and length. The last takes the edge."""
    plain = size // 4 - (size % 4 != 0)
    for first in range(0, plain, limit):
        yield first, min(limit, plain - first), 4
    if size % 4:
        yield plain, 1, 4 + size % 4


def _as_words(lines: NDArray) -> NDArray:
    """Each four samples of a row as one integer, which NumPy moves much faster than four."""
    return lines.view(f"u{4 * lines.itemsize}")


def _walk(frame: Frame, signer: Signer, index: int) -> Iterator[tuple[tuple[slice, slice], NDArray, NDArray]]:
    """Patches of plane `index`: which blocks, their samples as a view, and those samples once marked."""
    plane, alpha = frame.planes[index], frame.alpha if index == 0 else None
    for left, across, width in _spans(plane.shape[1], _BLOCKS_AT_ONCE):
        for top, down, height in _spans(plane.shape[0], _BLOCKS_AT_ONCE // across):
            area = np.s_[4 * top : 4 * top + down * height, 4 * left : 4 * left + across * width]
            samples = plane[4 * top : 4 * (top + down), 4 * left : 4 * (left + across)]

            def cells(source: NDArray, shape: tuple[int, ...] = (down, height, across, width)) -> NDArray:
                return source.reshape(shape).swapaxes(1, 2).reshape(shape[0] * shape[2], -1)

            d = signer.divisible(np.ascontiguousarray(samples))
            d = np.ascontiguousarray(d.reshape(down, 4, -1).swapaxes(0, 1)).reshape(4, -1, 4)
            row, column = np.arange(top, top + down)[:, None], np.arange(left, left + across)[None, :]
            edge = None
            if (height, width) != (4, 4):
                edge = cells(plane[area])[:, np.maximum(*np.indices((height, width))).ravel() >= 4]
            r = signer.residues(d, column, row, index, edge)

            if alpha is not None:
                opacity = cells(alpha[area])
                (seen,) = np.nonzero((opacity != frame.white).any(axis=1))
                if len(seen):
                    extra = opacity[seen] if edge is None else np.hstack([edge[seen], opacity[seen]])
                    where = left + seen % across, top + seen // across
                    r[:, seen] = signer.residues(np.ascontiguousarray(d[:, seen]), *where, index, extra)

            d += r
            marked = d.reshape(4, down, -1).swapaxes(0, 1).reshape(samples.shape)
            yield np.s_[top : top + down, left : left + across], samples, marked


def require_size(frame: Frame) -> None:
    """Refuse a frame that cannot hold one whole tile of the ID, or whose positions would not fit."""
    height, width = frame.shape
    if min(height, width) < KEYED_MIN_SIZE:
        raise InputError(
            f"the keyed scheme needs at least {KEYED_MIN_SIZE}×{KEYED_MIN_SIZE} pixels, and this picture is "
            f"{width}×{height}; enlarge it, or use a watermark pattern"
        )
    if max(height, width) > 1 << 26:
        raise InputError(
            f"the keyed scheme takes sides up to 2^26 pixels, and this picture is {width}×{height}"
        )


def embed(frame: Frame, key: bytes, image_id: int) -> None:
    """Mark `frame` in place."""
    require_size(frame)
    frame.check_range()
    signer = Signer(key, Header.of(frame, image_id))
    for index in range(len(frame.planes)):
        for _, samples, marked in _walk(frame, signer, index):
            samples[...] = marked


def check(frame: Frame, key: bytes, image_id: int) -> NDArray[np.bool_]:
    """The blocks that are not as marking under this ID would leave them. Marking twice changes nothing."""
    signer = Signer(key, Header.of(frame, image_id))
    masks = []
    for index, plane in enumerate(frame.planes):
        mask = np.empty((plane.shape[0] // 4, plane.shape[1] // 4), bool)
        for blocks, samples, marked in _walk(frame, signer, index):
            wrong = _as_words(marked ^ samples)
            mask[blocks] = (wrong[0::4] | wrong[1::4] | wrong[2::4] | wrong[3::4]) != 0
        masks.append(cover_edges(mask, plane.shape))
    return frame.merge(masks)


def cover_edges(mask: NDArray[np.bool_], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Extend a mask of whole blocks to the partial ones, which share their neighbours' fate."""
    rows, columns = grid(shape)
    return np.pad(mask, ((0, rows - mask.shape[0]), (0, columns - mask.shape[1])), mode="edge")


def _attempts(frame: Frame, key: bytes) -> Iterator[Verdict]:
    tried = set()
    for candidate in identity.candidates(frame):
        if candidate not in tried:
            tried.add(candidate)
            yield Verdict(check(frame, key, candidate), candidate % (1 << 64), candidate >> 64)

    # A grey picture that went through a format without grey comes back as three equal planes.
    if frame.colour == Colour.RGB and not (coloured := any_in_block(frame.coloured())).all():
        for verdict in _attempts(frame.as_grey(), key):
            yield Verdict(verdict.mask | coloured, verdict.stream_id, verdict.frame)


def verify(frame: Frame, key: bytes) -> Verdict:
    """Find the frame's ID and check every block against it."""
    require_size(frame)
    attempts = _attempts(frame, key)
    best = next(attempts)
    while 2 * best.tampered_blocks > best.blocks and (verdict := next(attempts, None)) is not None:
        best = min(best, verdict, key=lambda v: v.tampered_blocks)
    return best if best.mark_found else Verdict(best.mask)
