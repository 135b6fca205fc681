"""A `Recipe` gathers the options that select a block core into one value that can be passed around."""

from dataclasses import dataclass

from .keyed.cores import KeyedEmbedder
from .paper.embedder import Embedder


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Holds the options from which a block embedder is built.

    If `keyed` is true, the core is a `KeyedEmbedder`, which uses only `depth` and `interval`. Otherwise the
    core is an `Embedder`, and the other attributes but `interval` are its parameters.
    """

    arch: str = "systolic"
    split: str = "logic"
    watermark: str | None = None
    overflow: str = "step-down"
    depth: int = 8
    lanes: int = 1
    keyed: bool = False
    interval: int = 1
    pipeline: str = "deep"

    def embedder(self) -> Embedder | KeyedEmbedder:
        """Return a new instance of the core."""
        if self.keyed:
            return KeyedEmbedder(depth=self.depth, interval=self.interval)
        return Embedder(
            arch=self.arch,
            split=self.split,
            watermark=self.watermark,
            overflow=self.overflow,
            depth=self.depth,
            lanes=self.lanes,
            pipeline=self.pipeline,
        )

    def describe(self) -> str:
        """Return a few words that describe the core to the user."""
        if self.keyed:
            return f"keyed embedder, interval {self.interval}"
        return f"{self.arch} embedder, {self.split} split" + (", wrapping" if self.overflow == "wrap" else "")
