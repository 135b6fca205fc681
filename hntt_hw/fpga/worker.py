"""This module marks and verifies whole frames on a core, with the same methods as the software model has."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from amaranth.lib import wiring
from numpy.typing import NDArray

from ..gateware import Extractor, KeyedVerifier
from ..gateware.recipe import Recipe
from ..model.fast import pattern
from ..model.frame import Frame
from ..model.verdict import Verdict
from ..support.errors import InputError
from .link.board_engine import BoardEngine, open_link
from .sim import pictures
from .sim.engine import Engine, SimulatedEngine
from .sim.simulator import Waveform


class Hardware:
    """Marks and verifies frames on simulated cores or on a board, and compares each result with the model.

    Each core is made when it is first needed, because only then is the depth of the samples known.

    Args:
        kind: The name of a simulator, or "board".
        waveform: Where to record the first simulated core's signals, if anywhere.
        port: The board's serial port, or None to use a simulator.
        arch: The architecture of the paper's embedder.
        split: How the paper's embedder splits its samples.
        interval: The keyed cores' clocks from one block to the next.
        baud: The serial port's speed, or None to find it.
    """

    def __init__(
        self,
        kind: str,
        waveform: Waveform | None = None,
        port: str | None = None,
        *,
        arch: str = "systolic",
        split: str = "logic",
        interval: int = 1,
        baud: int | None = None,
    ) -> None:
        self._kind = kind
        self._waveform = waveform
        self._port = port
        self._baud = baud
        self._recipe = Recipe(arch=arch, split=split, interval=interval)
        self._engines: dict[tuple[str, Recipe], Engine] = {}

    def _engine(self, job: str, recipe: Recipe, core: Callable[[], wiring.Component]) -> Engine:
        if (job, recipe) in self._engines:
            return self._engines[job, recipe]
        if self._port is None:
            waveform = self._waveform
            self._waveform = None
            self._engines[job, recipe] = SimulatedEngine(core(), self._kind, waveform)
        elif job == "extract":
            raise InputError("the board has no extractor; use another engine for the paper's verification")
        elif recipe.depth != 8:
            raise InputError(f"the board takes 8-bit samples, not {recipe.depth}-bit; use another engine")
        else:
            self._engines[job, recipe] = board = BoardEngine(open_link(self._port, self._baud, recipe))
            board.require(recipe)
        return self._engines[job, recipe]

    def embed(self, frame: Frame, watermark: NDArray, overflow: str) -> None:
        """Mark `frame` in place by the paper's scheme.

        A simulated folded core has a 4×4 pattern built in. Every other core is sent the watermark with each
        block.
        """
        recipe = replace(self._recipe, depth=frame.depth, overflow=overflow)
        if recipe.arch == "folded" and watermark.shape == (4, 4) and self._port is None:
            recipe = replace(recipe, watermark="".join(map(str, watermark.ravel())))
        pictures.embed(frame, watermark, overflow, self._engine("embed", recipe, recipe.embedder))

    def extract(self, marked: Frame, original: Frame) -> list[NDArray[np.uint8]]:
        """Return the watermark that each plane of `marked` carries, by the paper's scheme."""
        recipe = Recipe(depth=original.depth)
        return pictures.extract(
            marked, original, self._engine("extract", recipe, lambda: Extractor(depth=recipe.depth))
        )

    def verify(self, marked: Frame, original: Frame, watermark: NDArray) -> Verdict:
        """Check `marked` against its original by the paper's scheme, and return the verdict.

        The extractor must agree with the model on every block. The verdict then comes from the model, which
        also checks the edges and the alpha channel.
        """
        self.extract(marked, original)
        return pattern.verify(marked, original, watermark)

    def _keyed(self, frame: Frame) -> Recipe:
        pictures.require_keyed_hardware(frame)
        return Recipe(keyed=True, depth=frame.depth, interval=self._recipe.interval)

    def embed_keyed(self, frame: Frame, key: bytes, image_id: int) -> None:
        """Mark `frame` in place by the keyed scheme."""
        recipe = self._keyed(frame)
        pictures.embed_keyed(frame, key, image_id, self._engine("embed", recipe, recipe.embedder))

    def verify_keyed(self, frame: Frame, key: bytes) -> Verdict:
        """Check `frame` by the keyed scheme, and return the verdict."""
        recipe = self._keyed(frame)
        engine = self._engine(
            "verify", recipe, lambda: KeyedVerifier(depth=recipe.depth, interval=recipe.interval)
        )
        return pictures.verify_keyed(frame, key, engine)

    def close(self) -> None:
        """Release every core."""
        for engine in self._engines.values():
            engine.close()
