"""Measures how much damage a repair can undo, and what repair data costs in quality, time and memory."""

import copy
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray
from PIL import Image

from .. import api
from ..media.page import Page
from ..media.readers import read_image
from ..media.sample import photograph
from ..media.writers import write_image
from ..model.blocks import grid, pixels_of
from ..model.fast import keyed
from ..model.frame import Frame
from ..model.keyed import image_id
from ..model.repair.damage import FrameUnderRepair
from ..model.repair.preparing import Stream
from ..model.repair.restorer import Restorer
from ..support.errors import CheckFailed

_KEY = bytes(range(16))
_SHARES = (0.02, 0.05, 0.08, 0.1, 0.11, 0.12, 0.125, 0.13, 0.135, 0.14, 0.15, 0.16)
_SIZES = ((400, 200), (403, 201), (1920, 1080))

#: Chooses the samples to destroy, as a NumPy index, given the picture's shape and the fraction to damage.
Harm = Callable[[np.random.Generator, tuple[int, ...], float], tuple[slice, slice] | NDArray[np.bool_]]


def _rectangle(random: np.random.Generator, shape: tuple[int, ...], share: float) -> tuple[slice, slice]:
    """Choose a rectangle at a random place, of any proportions from a full-width band to a full-height column."""
    rows = round(shape[0] * share ** random.random())
    columns = min(shape[1], round(share * shape[0] * shape[1] / rows))
    top = random.integers(shape[0] - rows + 1)
    left = random.integers(shape[1] - columns + 1)
    return np.s_[top : top + rows, left : left + columns]


def _scattered(random: np.random.Generator, shape: tuple[int, ...], share: float) -> NDArray[np.bool_]:
    return pixels_of(random.random(grid(shape)) < share, shape)


def _photo(width: int, height: int) -> NDArray[np.uint8]:
    return np.array(Image.fromarray(photograph()).resize((width, height)))


def _curve(size: tuple[int, int], harm: Harm, trials: int) -> list[dict[str, float]]:
    """Measure how much is restored at each fraction of damage, with a new image ID for each trial.

    It raises `CheckFailed` if a repair ever writes a wrong sample.
    """
    random = np.random.default_rng(1)
    photo = _photo(*size)[..., 1]
    points = []
    for share in _SHARES:
        exact = repaired = damaged = 0
        for _ in range(trials):
            marked = api.embed_keyed(photo, _KEY, stream_id=int(random.integers(1 << 63)), repairable=True)
            changed = marked.copy()
            where = harm(random, marked.shape, share)
            changed[where] = random.integers(256, size=changed[where].shape)
            result = api.repair_keyed(changed, _KEY)
            if ((result.image != marked) & (result.image != changed)).any():
                raise CheckFailed("a repair has written a wrong sample")
            exact += np.array_equal(result.image, marked)
            repaired += result.repaired_blocks
            damaged += result.repaired_blocks + result.unrepaired_blocks
        points.append({"share": share, "exact": exact / trials, "restored": repaired / damaged})
    return points


def _stream_curve(frames: int = 20) -> list[dict[str, float]]:
    """Measure how much is restored of 720p 4:2:2 video that loses packets of half a line.

    One more frame is made than is counted, to supply the last repair data.
    """
    random = np.random.default_rng(1)
    run = Stream()
    photo = _photo(1280, 720)
    marked = []
    for number in range(frames + 1):
        marked.append(
            Frame.of_planes([photo[..., 0].copy(), photo[:, ::2, 1].copy(), photo[:, ::2, 2].copy()])
        )
        run.prepare(marked[-1], _KEY, image_id(1, number))
        keyed.embed(marked[-1], _KEY, image_id(1, number))
    points = []
    for share in 0.01, 0.02, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.1, 0.12, 0.16:
        restorer = Restorer()
        settled: list[FrameUnderRepair] = []
        masks = []
        for number, frame in enumerate(copy.deepcopy(marked)):
            lost = random.random(1440) < share
            for plane in frame.planes:
                plane.reshape(1440, -1)[lost] = 0
            masks.append(keyed.check(frame, _KEY, image_id(1, number)))
            settled += restorer.add(FrameUnderRepair(frame, _KEY, image_id(1, number), is_intact=False))
        settled = [*settled, *restorer.finish()][:frames]
        repaired = sum(
            int(damage.restored_blocks(mask).sum()) for damage, mask in zip(settled, masks, strict=False)
        )
        exact = sum(damage.is_whole for damage in settled)
        points.append(
            {"share": share, "exact": exact / frames, "restored": repaired / int(np.sum(masks[:frames]))}
        )
    return points


def _decibels(depth: int, *, repairable: bool) -> float:
    """Return the peak signal-to-noise ratio of a marked photograph, in dB."""
    white = (1 << depth) - 1
    photo = photograph()
    if depth > 8:  # with the low bits of a real sensor
        fine = (photo + np.random.default_rng(1).random(photo.shape)) * (white + 1) / 256
        photo = fine.astype(np.uint16)
    error = api.embed_keyed(photo, _KEY, stream_id=1, depth=depth, repairable=repairable) - photo.astype(
        float
    )
    return round(float(10 * np.log10(white**2 / np.mean(error**2))), 1)


def _command(folder: str, *words: str) -> tuple[float, float]:
    """Run a command of hntt-hw, and return its time in seconds and its peak memory in GB."""
    began = time.perf_counter()
    peak = 0
    command = [sys.executable, "-m", "hntt_hw", *words, "--key", "key", "--force"]
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
    if process.returncode:
        raise CheckFailed(f"the benchmark's `{words[0]}` has failed")
    return time.perf_counter() - began, peak / 1e9


def _files(width: int, height: int, runs: int) -> dict[str, float]:
    """Time the commands that mark an RGB PNG, and that repair it after a rectangle of 5 % has been changed."""
    tile = photograph()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "key").write_text(_KEY.hex())
        mosaic = np.pad(tile, ((0, height - len(tile)), (0, width - len(tile)), (0, 0)), "symmetric")
        write_image(Path(folder, "in.png"), [Page(mosaic)])
        plain = min(_command(folder, "embed", "in.png", "marked.png") for _ in range(runs))
        embed = min(_command(folder, "embed", "in.png", "marked.png", "--repairable") for _ in range(runs))
        (page,) = read_image(Path(folder, "marked.png"))
        page.pixels[height // 3 :, width // 3 :][: height // 4, : width // 5] ^= 0x55
        write_image(Path(folder, "forged.png"), [page])
        repair = min(_command(folder, "repair", "forged.png", "out.png") for _ in range(runs))
    seconds = {"plain_s": plain[0], "embed_s": embed[0], "repair_s": repair[0]}
    figures = {"megapixels": width * height / 1e6, **seconds, "embed_gb": embed[1], "repair_gb": repair[1]}
    return {name: round(value, 2) for name, value in figures.items()}


def repair(trials: int = 100) -> dict[str, Any]:
    """Measure the fraction restored for each fraction damaged, the loss of quality, and the time and memory taken."""
    curves = {
        f"{kind}, {width}×{height}": _curve(
            (width, height), harm, trials if width < 1000 else max(1, trials // 5)
        )
        for kind, harm in (("one rectangle", _rectangle), ("scattered blocks", _scattered))
        for width, height in _SIZES
    }
    quality = {
        depth: {"plain": _decibels(depth, repairable=False), "repairable": _decibels(depth, repairable=True)}
        for depth in (8, 10, 12, 16)
    }
    files = [_files(4000, 3000, runs=3), _files(12_000, 10_000, runs=1)]
    return {
        "curves": curves | {"lost packets, a core's 720p": _stream_curve()},
        "decibels": quality,
        "files": files,
    }
