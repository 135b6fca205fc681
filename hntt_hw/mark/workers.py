"""Defines the interface for marking and verifying a frame, so that hardware can stand in for the model."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..model.fast import keyed, pattern
from ..model.frame import Frame
from ..model.verdict import Verdict


class Worker(Protocol):
    """Marks and verifies frames. A worker that uses hardware compares each result with the model's."""

    def embed(self, frame: Frame, watermark: NDArray, overflow: str) -> None:
        """Mark a frame in place by the paper's scheme."""

    def extract(self, marked: Frame, original: Frame) -> list[NDArray[np.uint8]]:
        """Return the watermark in each plane, by the paper's scheme."""

    def verify(self, marked: Frame, original: Frame, watermark: NDArray) -> Verdict:
        """Verify a frame against its original by the paper's scheme."""

    def embed_keyed(self, frame: Frame, key: bytes, image_id: int) -> None:
        """Mark a frame in place by the keyed scheme."""

    def verify_keyed(self, frame: Frame, key: bytes) -> Verdict:
        """Verify a frame by the keyed scheme."""


class Model:
    """The `Worker` that uses only software."""

    embed = staticmethod(pattern.embed)
    extract = staticmethod(pattern.extract)
    verify = staticmethod(pattern.verify)
    embed_keyed = staticmethod(keyed.embed)
    verify_keyed = staticmethod(keyed.verify)
