"""This package holds the FPGA cores, as Amaranth components.

The names in `__all__` are public and stable, and docs/amaranth.md shows how to use them.
"""

from .camera.dvp import DvpInput
from .keyed.cores import KeyedEmbedder, KeyedVerifier
from .paper.butterfly import Butterfly
from .paper.embedder import Embedder
from .paper.extractor import Extractor
from .paper.gf3 import Adder
from .paper.hntt import Hntt4
from .paper.split import LogicSplit, RomSplit
from .paper.transform import Transform
from .shapes import Trit
from .video.axi import AxiDvp, AxiVideo
from .video.fixed import VideoEmbedder
from .video.format import VideoFormat
from .video.keyed import KeyedVideoEmbedder, KeyedVideoVerifier
from .video.registers import Registers

__all__ = [
    "Adder",
    "AxiDvp",
    "AxiVideo",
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
    "Registers",
    "RomSplit",
    "Transform",
    "Trit",
    "VideoEmbedder",
    "VideoFormat",
]
