"""The choices that select a block core, as one value that can be passed around."""

from dataclasses import dataclass

from .keyed.cores import KeyedEmbedder
from .paper.embedder import Embedder


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The arguments of `Embedder`, or with `keyed` those of `KeyedEmbedder`."""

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
        """A new instance of the core."""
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
        """The core in a few words."""
        if self.keyed:
            return f"keyed embedder, interval {self.interval}"
        return f"{self.arch} embedder, {self.split} split" + (", wrapping" if self.overflow == "wrap" else "")
