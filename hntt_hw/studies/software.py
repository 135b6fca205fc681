"""Measures the speed of the software and the simulators, and how often a forged block verifies."""

import contextlib
import hashlib
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import api
from ..api import embed_file, verify_file
from ..fpga.sim import pictures
from ..fpga.sim.engine import SimulatedEngine
from ..gateware import Embedder
from ..media.page import Page
from ..media.readers import read_image
from ..media.sample import photograph
from ..media.writers import write_image
from ..model import identity
from ..model.fast import kernel, keyed, pattern
from ..model.frame import Frame
from ..model.options import DEFAULT_PATTERN
from ..support.errors import CheckFailed
from .live import watch, watch_repair
from .measuring import INSTRUCTIONS, KEY, best_seconds, peak_bytes
from .raw_frames import raw_file, raw_pipe
from .repair import repair


def _large_picture() -> NDArray[np.uint8]:
    """Return a 4096×4096 grey test picture, tiled from a photograph that is not resized.

    The tiles are turned and mirrored in eight ways, so that no row repeats itself.
    """
    tiles = [np.rot90(photograph()[:, ::step, 0], turns) for step in (1, -1) for turns in range(4)]
    return np.block([[tiles[(row + column) % 8] for column in range(8)] for row in range(8)])


def software() -> dict[str, Any]:
    """Time marking and verifying, and compare each with decoding the same picture from PNG with our reader."""
    image = _large_picture()
    marked = api.embed_keyed(image, KEY)
    small = api.embed_keyed(image[:1296, :1296], KEY)
    if not api.verify_keyed(marked, KEY):
        raise CheckFailed("the benchmark's picture does not verify")
    with tempfile.TemporaryDirectory() as folder:
        plain_file = Path(folder, "plain.png")
        marked_file = Path(folder, "marked.png")
        write_image(plain_file, [Page(image[..., None])])
        write_image(marked_file, [Page(marked[..., None])])
        decode, embed, decode_marked, verify, verify_small = best_seconds(
            lambda: read_image(plain_file),
            lambda: api.embed(image),
            lambda: read_image(marked_file),
            lambda: api.verify_keyed(marked, KEY),
            lambda: api.verify_keyed(small, KEY),
        )

    def row(seconds: float, png: float, job: Callable[[], object]) -> dict[str, float]:
        figures = {"ms": 1000 * seconds, "png_ms": 1000 * png, "vs_png": seconds / png}
        return {
            name: round(value, 2)
            for name, value in (figures | {"memory": peak_bytes(job) / image.nbytes}).items()
        }

    return {
        "embed": row(embed, decode, lambda: api.embed(image)),
        "verify_keyed": row(verify, decode_marked, lambda: api.verify_keyed(marked, KEY)),
        "tenfold_pixels": round(verify / verify_small, 1),
    }


def y4m(short: int = 10, long: int = 60) -> dict[str, Any]:
    """Measure the time and memory that each further frame of a Y4M file takes to mark and to verify.

    To leave out the cost of starting up, the time for `short` frames is subtracted from the time for `long` frames.
    """
    picture = np.hstack(
        [_large_picture()[:1080, :1920].ravel(), _large_picture()[1080:2160, :1920].ravel()]
    ).tobytes()

    def sha256(path: Path) -> None:
        with path.open("rb") as file:
            hashlib.file_digest(file, "sha256")

    def verify(path: Path) -> None:
        if not verify_file(path, KEY):
            raise CheckFailed("the benchmark's video does not verify")

    seconds, peaks = [], []
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain.y4m")
        marked = Path(folder, "marked.y4m")
        jobs = (
            partial(embed_file, plain, marked, KEY, force=True),
            partial(verify, marked),
            partial(sha256, marked),
        )
        for frames in short, long:
            with plain.open("wb") as file:
                file.writelines([b"YUV4MPEG2 W1920 H1080 F60:1 C422\n", *[b"FRAME\n" + picture] * frames])
                os.fsync(file.fileno())
            seconds.append(best_seconds(*jobs))
            peaks.append([peak_bytes(job) for job in jobs])
    each = [1000 * (more - fewer) / (long - short) for fewer, more in zip(*seconds, strict=True)]
    growth = [(more - fewer) / 1e6 for fewer, more in zip(*peaks, strict=True)]
    rows = {
        job: {
            "ms": round(each[n], 2),
            "vs_sha256": round(each[n] / each[2], 2),
            "growth_mb": round(growth[n], 2),
        }
        for n, job in enumerate(("embed", "verify"))
    }
    return rows | {
        "sha256_ms": round(each[2], 2),
        "instructions": INSTRUCTIONS[kernel.level()],
    }


def simulation() -> dict[str, Any]:
    """Measure each simulator's throughput with the default embedder, in blocks per second.

    The time includes the comparison with the model.
    """
    image = _large_picture()
    rates = {}
    for name, picture in ("amaranth", image[:256, :256].copy()), ("verilator", image):
        with contextlib.closing(SimulatedEngine(Embedder(), name)) as engine:
            start = time.perf_counter()
            pictures.embed(Frame.view(picture), pattern.as_watermark(DEFAULT_PATTERN), "step-down", engine)
            rates[name] = round(picture.size / 16 / (time.perf_counter() - start))
    return {**rates, "ratio": round(rates["verilator"] / rates["amaranth"])}


def forgery(frames: int = 100) -> dict[str, Any]:
    """Forge `frames` × 2²⁰ blocks as well as can be done without the key, and count those that pass.

    A block's mark is 16 trits. The forger copies the one that carries the image ID, which is public. For the other 15,
    it guesses 0, which 6 of the 16 values of their four hash bits give.
    """
    random = np.random.default_rng(1)
    passed = 0
    blocks = 0
    for _ in range(frames):
        image_id = int.from_bytes(random.bytes(12))
        residues = np.tile(identity.encode(image_id).repeat(4, axis=0).repeat(4, axis=1), (128, 128))
        forged = 3 * random.integers(85, size=residues.shape, dtype=np.uint8) + residues
        mask = keyed.check(Frame.view(forged), KEY, image_id)
        passed, blocks = passed + int(np.count_nonzero(~mask)), blocks + mask.size
    return {"blocks": blocks, "passed": passed, "rate": passed / blocks, "bound": (6 / 16) ** 15}


MEASUREMENTS: dict[str, Callable[[], dict[str, Any]]] = {
    "software": software,
    "y4m": y4m,
    "raw-file": raw_file,
    "raw-pipe": raw_pipe,
    "watch": watch,
    "repair": repair,
    "watch-repair": watch_repair,
    "simulation": simulation,
    "forgery": forgery,
}
