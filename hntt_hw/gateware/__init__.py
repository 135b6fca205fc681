"""The cores, as Amaranth components. The names below are the public ones; docs/cores.md describes them."""

from .butterfly import Butterfly
from .camera.dvp import DvpInput
from .embedder import Embedder
from .extractor import Extractor
from .gf3 import Adder
from .hntt import Hntt4
from .keyed.cores import KeyedEmbedder, KeyedVerifier
from .shapes import Trit
from .split import LogicSplit, RomSplit
from .transform import Transform
from .video.fixed import VideoEmbedder
from .video.format import VideoFormat
from .video.keyed import KeyedVideoEmbedder, KeyedVideoVerifier

__all__ = [
    "Adder",
    "Butterfly",
    "DvpInput",
    "Embedder",
    "Extractor",
    "Hntt4",
    "KeyedEmbedder",
    "KeyedVerifier",
    "KeyedVideoEmbedder",
    "KeyedVideoVerifier",
    "LogicSplit",
    "RomSplit",
    "Transform",
    "Trit",
    "VideoEmbedder",
    "VideoFormat",
]
