"""Who does the arithmetic: the model, or hardware that is compared with it."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..model.fast import keyed, pattern
from ..model.frame import Frame
from ..model.verdict import Verdict


class Worker(Protocol):
    """The jobs, as the model does them."""

    def embed(self, frame: Frame, watermark: NDArray, overflow: str) -> None: ...
    def extract(self, marked: Frame, original: Frame) -> list[NDArray[np.uint8]]: ...
    def verify(self, marked: Frame, original: Frame, watermark: NDArray) -> Verdict: ...
    def embed_keyed(self, frame: Frame, key: bytes, image_id: int) -> None: ...
    def verify_keyed(self, frame: Frame, key: bytes) -> Verdict: ...


class Model:
    """Software alone."""

    embed = staticmethod(pattern.embed)
    extract = staticmethod(pattern.extract)
    verify = staticmethod(pattern.verify)
    embed_keyed = staticmethod(keyed.embed)
    verify_keyed = staticmethod(keyed.verify)
