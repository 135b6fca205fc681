"""Fragile watermarks for images and video: FPGA cores, and the software that matches them bit for bit.

The public surface is the names below, `hntt_hw.gateware`, `hntt_hw.model.hntt` and `hntt_hw.board.Board`.
"""

from .api import embed, embed_file, embed_keyed, extract, generate_key, verify, verify_file, verify_keyed
from .check.file_verdict import FileVerdict
from .mark.files import MarkedFile
from .model.verdict import Verdict
from .support.errors import InputError
from .support.keyfile import read_key

__version__ = "0.1.0"

__all__ = [
    "FileVerdict",
    "InputError",
    "MarkedFile",
    "Verdict",
    "embed",
    "embed_file",
    "embed_keyed",
    "extract",
    "generate_key",
    "read_key",
    "verify",
    "verify_file",
    "verify_keyed",
]
