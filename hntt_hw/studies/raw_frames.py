"""Measures how fast raw frames are verified: from a file, compared with SHA-256, and from a pipe."""

import contextlib
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from ..api import verify_file
from ..media.raw.format import RawFormat
from ..media.raw.layouts import Bytes
from ..media.sample import photograph
from ..model.fast import kernel, keyed
from ..model.keyed import image_id
from ..model.packing import Packing
from ..support.errors import CheckFailed
from .measuring import INSTRUCTIONS, KEY, best_seconds, peak_bytes

_WIDTH, _HEIGHT = 1920, 1080
#: One format for each way in which frames are unpacked, with the packing of the samples that are marked.
_WATCHED = {
    "SRGGB8": Packing(8),
    "SRGGB10": Packing(10),
    "SRGGB16": Packing(16),
    "Y16": Packing(12, "zeros"),
    "SRGGB10P": Packing(10),
    "SRGGB12P": Packing(12),
    "SRGGB14P": Packing(14),
    "Mono10p": Packing(10),
    "Mono12p": Packing(12),
    "Mono12Packed": Packing(12),
    "YUYV": Packing(8),
    "UYVY": Packing(8),
    "NV12": Packing(8),
    "NV16": Packing(8),
    "yuv420p": Packing(8),
    "yuv444p": Packing(8),
    "yuv444p10le": Packing(10),
    "P010": Packing(10, "zeros"),
    "v210": Packing(10),
    "RGB24": Packing(8),
    "bgr0": Packing(8),
    "rgba": Packing(8),
}


def _marked_frames(raw: RawFormat, packing: Packing, count: int) -> Iterator[Bytes]:
    """Yield the bytes of each frame of a marked stream, in one array that is used again.

    Alpha gets a copy of the picture, so as to measure the slow case, in which pixels are not opaque.
    """
    data = np.zeros(raw.frame_bytes, np.uint8)
    stored = raw.unpack(data)
    scene = np.tile(photograph()[..., 0], (3, 4))
    frame = packing.unpack(stored)
    for plane in (*frame.planes, frame.alpha):
        if plane is not None:
            plane[...] = scene[: plane.shape[0], : plane.shape[1]].astype(plane.dtype) << packing.depth - 8
    for number in range(count):
        keyed.embed(frame, KEY, image_id(1, number))
        packing.repack(frame, stored)
        raw.pack(stored, data)
        yield data


def _write(path: Path, frames: Iterator[Bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(data.data for data in frames)
        os.fsync(file.fileno())


def _verify(path: Path, raw: RawFormat, level: int) -> None:
    with mock.patch.object(kernel, "level", lambda: level):
        if not verify_file(path, KEY, raw=raw):
            raise CheckFailed("the benchmark's raw frames do not verify")


def _sha256(path: Path) -> None:
    with path.open("rb") as file:
        hashlib.file_digest(file, "sha256")


def raw_file(short: int = 10, long: int = 110) -> dict[str, Any]:
    """Measure the time to verify one MIPI-packed frame, with each set of vector instructions that there is.

    Files of `short` and of `long` frames are timed, and the difference leaves out the time to start.
    """
    raw = RawFormat("SRGGB10P", _WIDTH, _HEIGHT)
    levels = range(min(1, kernel.level()), kernel.level() + 1)
    seconds, peaks = [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "marked.raw")
        jobs = [partial(_verify, path, raw, level) for level in levels]
        for frames in short, long:
            _write(path, _marked_frames(raw, Packing(10), frames))
            seconds.append(best_seconds(*jobs, partial(_sha256, path)))
            peaks.append(peak_bytes(jobs[-1]))
    *each, sha256_ms = (1000 * (more - fewer) / (long - short) for fewer, more in zip(*seconds, strict=True))
    rows = {
        INSTRUCTIONS[level]: {"ms": round(ms, 2), "vs_sha256": round(ms / sha256_ms, 2)}
        for level, ms in zip(levels, each, strict=True)
    }
    return {
        "verify": rows,
        "sha256_ms": round(sha256_ms, 2),
        "growth_mb": round((peaks[1] - peaks[0]) / 1e6, 2),
    }


def _watched_per_s(folder: Path, name: str, frames: int) -> float:
    """Return the frames a second at which `watch -` reads from a sender that is faster than it is."""
    path = folder / "marked.raw"
    _write(path, _marked_frames(RawFormat(name, _WIDTH, _HEIGHT), _WATCHED[name], frames))
    copy = "import shutil, sys; shutil.copyfileobj(open(sys.argv[1], 'rb'), sys.stdout.buffer, 1 << 20)"
    watch = f"-m hntt_hw watch - --key key --json --raw {name} --frame-size {_WIDTH}x{_HEIGHT}".split()
    with contextlib.ExitStack() as stack:
        start = partial(subprocess.Popen, stdout=subprocess.PIPE, cwd=folder)
        sender = stack.enter_context(start([sys.executable, "-c", copy, path]))
        stack.callback(sender.kill)
        watcher = stack.enter_context(start([sys.executable, *watch], stdin=sender.stdout))
        lines = [(time.perf_counter(), line) for line in watcher.stdout or ()]
    if watcher.returncode or json.loads(lines[-1][1])["frames"] != frames:
        raise CheckFailed(f"the benchmark's {name} frames do not verify")
    return (frames - 1) / (lines[frames - 1][0] - lines[0][0])


def raw_pipe(frames: int = 120) -> dict[str, Any]:
    """Measure the frame rate that `watch -` reaches at 1080p, in each kind of format."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "key").write_text(KEY.hex())
        return {name: round(_watched_per_s(Path(folder), name, frames)) for name in _WATCHED}
