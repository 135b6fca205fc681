"""This module checks a core against the model before each build, and computes the self-test's signature."""

import contextlib
import functools

import numpy as np
from numpy.typing import NDArray

from ...gateware.protocol import SELFTEST_SEED
from ...gateware.recipe import Recipe
from ...model import keyed, paper, selftest
from .engine import SimulatedEngine
from .pictures import compare


def cross_check(recipe: Recipe) -> int:
    """Simulate the embedder, compare it with the model, and return the number of blocks that were compared.

    Every position in the block is given every 8-bit value. Under the paper's scheme, each value comes with
    all three offsets, which covers every case of the logic for one sample. Random blocks follow.

    Raises:
        CheckFailed: If any block differs.
    """
    random = np.random.default_rng(0)
    ramp = ((np.arange(256)[:, None] + 37 * np.arange(16)) % 256).reshape(-1, 4, 4)
    noise = random.integers(256, size=(64, 4, 4))
    with contextlib.closing(SimulatedEngine(recipe.embedder())) as engine:
        if recipe.keyed:
            pixels = np.concatenate([ramp, noise])
            key = random.bytes(16)
            header = keyed.Header(int.from_bytes(random.bytes(12)), 0xFFFC, 0xABCC, 8, 3, 0x11)
            position = _position(random.integers(1 << 32, size=len(pixels), dtype=np.uint32))
            engine.load(key, header)
            got = engine.process("pixels", pixels=pixels, **position)
            expected = keyed.Signer(key, header).mark_blocks(pixels, **position)
        else:
            base = random.integers(3, size=ramp.shape)
            corner = np.eye(16, dtype=int)[0].reshape(4, 4)  # its transform is all ones
            w = np.concatenate(
                [*((base + n * corner) % 3 for n in range(3)), random.integers(3, size=noise.shape)]
            )
            pixels = np.concatenate([ramp, ramp, ramp, noise])
            got = engine.process("pixels", pixels=pixels, watermark=w)
            expected = paper.embed(pixels, w, overflow=recipe.overflow)
    compare(got, expected, lambda n: f"test block {n}")
    return len(pixels)


def _position(side: NDArray[np.uint32]) -> dict[str, NDArray]:
    return {"column": side & 0x3FFF, "row": side >> 14 & 0x3FFF, "plane": side >> 28 & 3}


@functools.cache
def selftest_signature(is_keyed: bool, overflow: str, blocks: int) -> bytes:
    """Return the checksum that a correct core gives in a self-test of this many blocks.

    A keyed core tests itself with a key and settings that are all zeros.
    """

    def mark(pixels: NDArray, side: NDArray) -> NDArray:
        if is_keyed:
            return keyed.Signer(bytes(16), keyed.Header(0, 0, 0)).mark_blocks(pixels, **_position(side))
        w = (side[:, None] >> np.arange(0, 32, 2) & 3).reshape(-1, 4, 4)
        return paper.embed(pixels, w, overflow=overflow)

    return selftest.signature(mark, SELFTEST_SEED, blocks)
