"""Loads the C kernel, which computes the keyed scheme's tags, and runs it on all cores."""

import ctypes
import functools
import os
import platform
import subprocess
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import cast

import numpy as np
from numpy.typing import NDArray

from ...support.cache import cached
from ...support.errors import InputError
from . import compiler

#: With fewer blocks than this for each, waking another thread takes longer than it saves.
_BLOCKS_PER_THREAD = 1 << 15


class _Samples(ctypes.Structure):
    _fields_ = (("first", ctypes.c_void_p), ("down", ctypes.c_int64), ("across", ctypes.c_int64))

    @classmethod
    def of(cls, plane: NDArray | None) -> "_Samples":
        return cls() if plane is None else cls(plane.ctypes.data, *plane.strides)


class _Job(ctypes.Structure):
    _fields_ = (
        ("state", ctypes.c_uint64 * 4),
        ("tile", ctypes.c_uint8 * 64),
        *((name, _Samples) for name in ("plane", "alpha")),
        ("tampered", ctypes.c_void_p),
        *((name, ctypes.c_int64) for name in ("width", "height", "depth", "number")),
    )


def cores() -> int:
    """Return the number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


#: The most threads to use. A worker process in a batch sets this to 1, because each core has its own worker.
threads = cores()


@functools.cache
def library() -> ctypes.CDLL:
    """Return the loaded kernel, compiling it first if the package has no current build of it."""
    path = compiler.FOLDER / compiler.library_name()
    if not path.exists():  # a checkout that pip has not built since the kernel changed
        try:
            path = cached("kernel", [path.name, platform.machine()], compiler.compile_into)[0] / path.name
        except (OSError, subprocess.CalledProcessError) as error:
            raise InputError(f"the kernel is not compiled ({error}); install the package with pip") from error
    loaded = ctypes.CDLL(str(path))
    pointer = ctypes.c_void_p
    count = ctypes.c_int64
    for function, arguments in (
        (loaded.hntt_rows, [ctypes.POINTER(_Job), count, count, ctypes.c_int]),
        (loaded.hntt_cells, [ctypes.POINTER(_Job), pointer, count]),
        (loaded.hntt_complete, [ctypes.POINTER(_Job), pointer, count, pointer, pointer, pointer]),
        (loaded.hntt_pad, [pointer, ctypes.c_uint64, count, pointer]),
        (loaded.hntt_add_terms, [pointer, pointer, count, pointer, ctypes.c_int, ctypes.c_int]),
        (loaded.hntt_split, [pointer, pointer, pointer, count, ctypes.c_uint8, ctypes.c_int]),
        (loaded.hntt_add_pad, [pointer, pointer, count, count, count, ctypes.c_int]),
        (loaded.hntt_list_rows, [pointer, pointer, count, count, pointer, pointer, count]),
        (loaded.hntt_unpack_422, [pointer, pointer, pointer, pointer, count]),
        (loaded.hntt_unpack_bits, [pointer, pointer, count, count, pointer, count, count, ctypes.c_int]),
        (loaded.hntt_peel, [pointer]),
    ):
        function.argtypes = cast(list, arguments)
        function.restype = None
    loaded.hntt_list_rows.restype = count
    return loaded


@functools.cache
def level() -> int:
    """Return the widest instruction set that this processor has: 0 for its baseline, 1 for AVX2, 2 for AVX-512."""
    return library().hntt_best_level()


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return the thread pool of the process with this ID. Each process needs its own, as a fork keeps no threads."""
    return ThreadPoolExecutor(cores())


def on_all_cores(work: Callable[[int, int], None], samples: int) -> None:
    """Call `work(share, shares)` for each share of a job, on as many threads as so many samples are worth."""
    shares = max(1, min(threads, samples // 16 // _BLOCKS_PER_THREAD))
    others = [_pool(os.getpid()).submit(work, share, shares) for share in range(1, shares)]
    try:
        work(0, shares)
    finally:  # the others still use the arrays
        for other in others:
            other.result()


def _job(
    state: list[int],
    tile: bytes,
    depth: int,
    number: int,
    plane: NDArray,
    alpha: NDArray | None,
    mask: NDArray | None,
) -> _Job:
    assert plane.itemsize == (depth + 7) // 8 and (mask is not None or plane.flags.writeable)
    assert alpha is None or (alpha.shape, alpha.dtype) == (plane.shape, plane.dtype)
    places = _Samples.of(plane), _Samples.of(alpha), None if mask is None else mask.ctypes.data
    return _Job(tuple(state), tuple(tile), *places, *plane.shape[::-1], depth, number)


def run(
    state: list[int], tile: bytes, depth: int, planes: list[tuple[NDArray, NDArray | None, NDArray | None]]
) -> None:
    """Mark or verify the planes of one frame.

    Args:
        state: SipHash's state after the frame's header.
        tile: The 64 trits that encode the image ID.
        depth: The bits per sample.
        planes: For each plane, its samples, the alpha that its tags cover or None, and a mask or None. A
            plane without a mask is marked in place. A plane with a mask is verified, and its failed blocks
            are flagged there.
    """
    jobs = [_job(state, tile, depth, number, *parts) for number, parts in enumerate(planes)]
    rows = library().hntt_rows
    instructions = level()

    def work(share: int, shares: int) -> None:
        for job in jobs:
            rows(
                job, job.height // 4 * share // shares, job.height // 4 * (share + 1) // shares, instructions
            )

    on_all_cores(work, sum(plane.size for plane, _, _ in planes))


def count_verified(
    states: Iterable[list[int]],
    tile: bytes,
    depth: int,
    plane: NDArray,
    alpha: NDArray | None,
    rows: list[int],
    number: int = 0,
) -> Iterator[int]:
    """Yield, for each SipHash state, how many blocks verify in the given `rows` of blocks of plane `number`."""
    mask = np.empty((plane.shape[0] // 4, plane.shape[1] // 4), bool)
    job = _job([0] * 4, tile, depth, number, plane, alpha, mask)
    work = library().hntt_rows
    for state in states:
        job.state = tuple(state)
        for row in rows:
            work(job, row, row + 1, level())
        yield len(rows) * mask.shape[1] - int(np.count_nonzero(mask[rows]))


class Cells:
    """Marks chosen cells of one plane, for a repair.

    `number` is the plane's number in its frame, and `cells` has the row and column of each cell.
    """

    def __init__(
        self,
        state: list[int],
        tile: bytes,
        depth: int,
        number: int,
        plane: NDArray,
        alpha: NDArray | None,
        cells: NDArray,
    ) -> None:
        self._cells = np.ascontiguousarray(cells, np.int64)
        self._arrays = (plane, alpha)
        assert not len(cells) or (
            cells.min() >= 0 and all(cells[:, n].max() < plane.shape[n] // 4 for n in (0, 1))
        )
        self._job = _job(state, tile, depth, number, plane, alpha, None)

    def mark(self) -> None:
        """Mark the cells in place."""
        library().hntt_cells(self._job, self._cells.ctypes.data, len(self._cells))

    def complete(self, lines: NDArray, guesses: NDArray) -> NDArray[np.bool_]:
        """Fill in the one lost line of each cell, and return a flag for each cell in which that succeeded.

        `lines` says which line each cell has lost, and `guesses` has that line's four samples before marking.
        A guess is marked and stored only if the cell's other three lines then verify.
        """
        lines = np.ascontiguousarray(lines & 3, np.int8)
        guesses = np.ascontiguousarray(guesses, np.uint16)
        kept = np.empty(len(self._cells), bool)
        assert (lines.shape, guesses.shape) == (kept.shape, (len(kept), 4))
        arrays = (array.ctypes.data for array in (lines, guesses, kept))
        library().hntt_complete(self._job, self._cells.ctypes.data, len(kept), *arrays)
        return kept


def pad(state: list[int], first: int, count: int) -> NDArray[np.uint64]:
    """Return `count` words of a keyed pad: the hashes of the header followed by `first`, `first` + 1 and so on."""
    words = np.empty(count, np.uint64)
    library().hntt_pad((ctypes.c_uint64 * 4)(*state), first, count, words.ctypes.data)
    return words
