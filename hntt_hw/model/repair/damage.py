"""Tracks one frame during a repair: which of its blocks fail, and the copy in which they are restored."""

import enum
import functools
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import NDArray

from .. import identity
from ..blocks import any_in_block, pixels_of
from ..fast import erasures, kernel, keyed
from ..frame import Frame
from ..keyed import Header, cover_edges, image_id, merge_cells, state_after
from ..options import Colour
from ..verdict import Verdict, id_of
from . import layout

#: For each number of four bits, the position of its one set bit, or -1 if it does not have exactly one.
_ONLY_BIT = np.array([{1: 0, 2: 1, 4: 2, 8: 3}.get(flags, -1) for flags in range(16)])


class Attempt(enum.Enum):
    """The choice of which samples to treat as lost. The attempts are made in this order."""

    #: In a failed block with exactly one line of zeros, as a lost packet leaves, only that line is lost. The
    #: block's other lines are assumed to be right, and its tag tests that afterwards. Other failed blocks are
    #: wholly lost.
    LOST_LINES = enum.auto()
    #: Every block that fails is lost.
    FAILED_BLOCKS = enum.auto()
    #: Blocks that verify are lost too, if they lie amid damage or the equations implicate them. This is
    #: needed because one forged block in millions does verify.
    SUSPECT_BLOCKS = enum.auto()


def blocks_of(plane: NDArray) -> NDArray:
    """Return a view of a plane's whole blocks, of shape (rows, columns, 4, 4)."""
    down, across = plane.strides
    return as_strided(
        plane, (len(plane) // 4, plane.shape[1] // 4, 4, 4), (4 * down, 4 * across, down, across)
    )


class FrameUnderRepair:
    """One frame during a repair: the samples as they were read, and the blocks restored so far.

    Restored samples go into a copy, so the frame that was read is never modified. Other modules change this
    object only through its methods. In those methods, `number` is the number of a plane.

    Args:
        received: The frame as it was read from the file or the stream.
        key: The secret key.
        image_id: The ID in the frame's mark, or None if it has no mark.
        is_intact: Whether every block verified, so that there is nothing to restore.
        failed: For each plane, the cells that fail, if the caller has already found them.
    """

    def __init__(
        self,
        received: Frame,
        key: bytes,
        image_id: int | None,
        *,
        is_intact: bool,
        failed: list[NDArray[np.bool_]] | None = None,
    ) -> None:
        self.received = received
        self.key = key
        self.is_intact = is_intact
        self._image_id = image_id
        self._bad = failed or None
        self._has_repair_data = False
        self._has_contradiction = False
        self._alpha_is_lost = False
        #: For each plane, the cells that verify but take part in many parity equations that fail.
        self._implicated: dict[int, NDArray[np.bool_]] = {}
        self._copy: Frame | None = None
        self._line_losses: dict[int, tuple[NDArray, NDArray]] = {}
        self._lost_line_rows: dict[int, NDArray] = {}

    @classmethod
    def of(cls, received: Frame, key: bytes, verdict: Verdict) -> "FrameUnderRepair":
        """Start the repair of a frame, given its verdict under `key`."""
        identity = id_of(verdict)
        return cls(
            received, key, None if identity is None else image_id(*identity), is_intact=verdict.authentic
        )

    @property
    def has_repair_data(self) -> bool:
        """Whether repair data has been found in the frame."""
        return self._has_repair_data

    @property
    def has_contradiction(self) -> bool:
        """Whether the repair data disagrees with blocks that verify, as when a stream ID was used twice."""
        return self._has_contradiction

    @property
    def alpha_is_lost(self) -> bool:
        """Whether the alpha channel was changed in a way that cannot be undone."""
        return self._alpha_is_lost

    def record_repair_data(self) -> None:
        """Record that the frame has repair data."""
        self._has_repair_data = True

    def record_contradiction(self) -> None:
        """Record that the repair data disagrees with blocks that verify."""
        self._has_contradiction = True

    def record_lost_alpha(self) -> None:
        """Record that the alpha channel that was marked cannot be found again."""
        self._alpha_is_lost = True

    def record_implicated(self, number: int, cells: NDArray[np.bool_]) -> None:
        """Record the cells of a plane that the parity equations point to, even though they may verify."""
        self._implicated[number] = cells

    @property
    def is_marked(self) -> bool:
        """Whether a mark was found in the frame."""
        return self._image_id is not None

    @property
    def image_id(self) -> int:
        """The ID in the frame's mark. The frame must be marked."""
        assert self._image_id is not None
        return self._image_id

    @functools.cached_property
    def _as_marked(self) -> Frame:
        """The received frame with the planes that were marked: one plane, if it is a grey picture saved as RGB."""
        received = self.received
        if received.colour != Colour.RGB or any_in_block(received.coloured()).all():
            return received
        return min(
            received, received.as_grey(), key=lambda view: keyed.check(view, self.key, self.image_id).sum()
        )

    @property
    def frame(self) -> Frame:
        """The planes that were marked, with everything that has been restored so far."""
        return self._copy or self._as_marked

    @property
    def bad(self) -> list[NDArray[np.bool_]]:
        """For each plane, a flag for each cell that still fails. Callers must not change the flags."""
        if self._bad is None:
            self._bad = self._check_cells()
        return self._bad

    def _check_cells(self) -> list[NDArray[np.bool_]]:
        if self.is_intact:
            return [np.zeros(blocks_of(plane).shape[:2], bool) for plane in self.frame.planes]
        return keyed.check_planes(self.frame, self.key, self.image_id)

    @functools.cached_property
    def header(self) -> Header:
        """The header that the frame's tags and pads are computed from."""
        return Header.of(self.frame, self.image_id)

    @functools.cached_property
    def _state(self) -> list[int]:
        return state_after(self.key, self.header)

    @functools.cached_property
    def _tile(self) -> bytes:
        return identity.encode(self.image_id).tobytes()

    def pad(self, use: int, first: int, count: int) -> NDArray[np.uint64]:
        """Return `count` words of the frame's pad for the given `use`, starting with word `first`."""
        return kernel.pad(self._state, layout.pad_message_word(use, first), count)

    def _writable(self) -> Frame:
        self._copy = self._copy or replace(
            self.frame, planes=tuple(plane.copy() for plane in self.frame.planes)
        )
        return self._copy

    def alpha_with(self, value: int) -> NDArray | None:
        """Return a copy of the alpha plane with `value` in each cell that fails in plane 0, or None without alpha."""
        alpha = self.received.alpha
        shape = self.received.shape
        if alpha is None:
            return None
        return np.where(pixels_of(cover_edges(self.bad[0], shape), shape), alpha.dtype.type(value), alpha)

    def set_alpha(self, alpha: NDArray | None) -> None:
        """Take `alpha` as the alpha plane that was marked, and verify plane 0 again with it."""
        if alpha is not self.frame.alpha:
            self._copy = replace(self._writable(), alpha=alpha)
            self.bad[0] = keyed.check_planes(self._copy, self.key, self.image_id)[0]

    def line_losses(self, number: int) -> tuple[NDArray, NDArray]:
        """Find the failed blocks of a plane that have exactly one line of zeros, as a lost packet leaves.

        Returns:
            The row and column of each such block, and the number of its line of zeros.
        """
        if not self.bad[number].any():
            return np.zeros((0, 2), np.int64), np.zeros(0, np.int64)
        if number not in self._line_losses:
            plane = self.frame.planes[number]
            bad = self.bad[number][: -1 if len(plane) % 4 else None, : -1 if plane.shape[1] % 4 else None]
            rows, columns = np.divmod(np.flatnonzero(bad), bad.shape[1])
            whole = np.ascontiguousarray(plane[:, : plane.shape[1] // 4 * 4]).view(f"u{4 * plane.itemsize}")
            first = 4 * rows * whole.shape[1] + columns
            zeros = [whole.take(first + line * whole.shape[1]) == 0 for line in range(4)]
            line = _ONLY_BIT.take(sum(flags.view(np.uint8) << n for n, flags in enumerate(zeros)))
            (chosen,) = np.nonzero(line >= 0)
            self._line_losses[number] = np.stack([rows[chosen], columns[chosen]], axis=1), line[chosen]
        return self._line_losses[number]

    def _suspects(self, number: int) -> NDArray[np.bool_]:
        """Flag the cells that may be wrong even if they verify.

        These are the cells that are implicated, have two or more failed neighbours, or fail in any plane of
        this size.
        """
        bad = self.bad[number]
        around = np.pad(bad, 1).astype(np.uint8)
        neighbours = around[:-2, 1:-1] + around[2:, 1:-1] + around[1:-1, :-2] + around[1:-1, 2:]
        alike = (other for other in self.bad if other.shape == bad.shape)
        return np.logical_or.reduce([self._implicated.get(number, bad), neighbours >= 2, *alike])

    def _failed(self, number: int, attempt: Attempt) -> NDArray[np.bool_]:
        return self._suspects(number) if attempt is Attempt.SUSPECT_BLOCKS else self.bad[number]

    def lost(self, number: int, attempt: Attempt) -> NDArray[np.bool_]:
        """Flag the lines of each cell that count as lost in this attempt. The shape is (rows, 4, columns)."""
        cells = self._failed(number, attempt)
        if attempt is not Attempt.LOST_LINES:
            return cells[:, None].repeat(4, axis=1)
        places, zeros = self.line_losses(number)
        rows, columns = places.T
        others = cells.copy()
        others[rows, columns] = False
        lines = others[:, None].repeat(4, axis=1)
        lines[rows, zeros, columns] = True
        return lines

    def lost_rows(self, number: int, attempt: Attempt) -> NDArray:
        """Return the same as `lost` as a sorted list, in which each line of a block has a number in raster order."""
        if attempt is not Attempt.LOST_LINES:
            return erasures.lost_rows(self._failed(number, attempt))
        if number not in self._lost_line_rows:
            self._lost_line_rows[number] = erasures.lost_rows(self.bad[number], self.line_losses(number))
        return self._lost_line_rows[number]

    def lost_cells(self, number: int, attempt: Attempt) -> NDArray:
        """Return the row and column of each cell of a plane that has a lost line."""
        cells = self._failed(number, attempt)
        return np.stack(np.divmod(np.flatnonzero(cells), cells.shape[1]), axis=1)

    def _cells(self, number: int, cells: NDArray) -> kernel.Cells:
        frame = self._writable()
        alpha = None if number else frame.alpha
        return kernel.Cells(self._state, self._tile, frame.depth, number, frame.planes[number], alpha, cells)

    def _count_as_good(self, number: int, cells: NDArray) -> None:
        self.bad[number][cells[:, 0], cells[:, 1]] = False
        self._line_losses.pop(number, None)
        self._lost_line_rows.pop(number, None)

    def put_lines(self, number: int, cells: NDArray, lines: NDArray, samples: NDArray) -> None:
        """Fill in the lost line of blocks that `line_losses` has found.

        A block is kept only if marking it reproduces its other twelve samples as they were received.
        """
        self._count_as_good(
            number, cells.compress(self._cells(number, cells).complete(lines, samples), axis=0)
        )

    def put_blocks(self, number: int, cells: NDArray, samples: NDArray) -> None:
        """Store the restored samples of whole blocks. They still fail until `mark` is called."""
        blocks_of(self._writable().planes[number])[cells[:, 0], cells[:, 1]] = samples

    def put_edges(self, number: int, places: tuple[NDArray, NDArray], samples: NDArray) -> None:
        """Store the restored samples of partial blocks at the right and bottom edges."""
        self._writable().planes[number][places] = samples

    def mark(self, number: int, cells: NDArray) -> None:
        """Mark cells whose samples have been restored, and count them as good."""
        self._cells(number, cells).mark()
        self._count_as_good(number, cells)

    @property
    def is_whole(self) -> bool:
        """Whether every cell verifies now."""
        return self.is_intact or (self.is_marked and not any(bad.any() for bad in self.bad))

    def failing_blocks(self) -> NDArray[np.bool_]:
        """Return the mask of the blocks that still fail, as in a verdict. The frame must have repair data."""
        return merge_cells(self.frame, self.bad)

    def restored_blocks(self, failed: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Return the mask of the blocks that `failed` in the frame's verdict and have been restored since."""
        return failed & ~self.failing_blocks() if self.has_repair_data else np.zeros_like(failed)

    def restored(self) -> Frame:
        """Return the frame with everything that could be restored, and with the same planes as it was received in."""
        if self.is_intact or not self.has_repair_data:
            return self.received
        if len(self.frame.planes) == len(self.received.planes):
            return self.frame
        good = ~pixels_of(self.failing_blocks(), self.received.shape)
        planes = tuple(np.where(good, self.frame.planes[0], plane) for plane in self.received.planes)
        return replace(self.received, planes=planes, alpha=self.frame.alpha)
