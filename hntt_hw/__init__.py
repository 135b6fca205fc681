"""Fragile watermarks for images and video, as FPGA cores and as software that matches them bit for bit.

The stable names are those in `__all__`, and `hntt_hw.gateware`, `hntt_hw.model.hntt` and
`hntt_hw.board.Board`. Each name is imported when it is first used, so a design that needs only the cores
loads no image library.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .api import (
        StreamChecker,
        embed,
        embed_file,
        embed_keyed,
        extract,
        generate_key,
        repair_file,
        repair_keyed,
        verify,
        verify_file,
        verify_keyed,
    )
    from .check.file_verdict import FileVerdict
    from .check.live.history import FrameVerdict
    from .check.repair.results import RepairedFile, RepairedImage
    from .mark.files import MarkedFile
    from .media.raw.format import RawFormat
    from .model.verdict import Verdict
    from .support.errors import InputError
    from .support.keyfile import read_key
else:
    _HOMES = {
        "FileVerdict": ".check.file_verdict",
        "FrameVerdict": ".check.live.history",
        "InputError": ".support.errors",
        "MarkedFile": ".mark.files",
        "RawFormat": ".media.raw.format",
        "RepairedFile": ".check.repair.results",
        "RepairedImage": ".check.repair.results",
        "Verdict": ".model.verdict",
        "read_key": ".support.keyfile",
    }

    def __getattr__(name: str) -> object:
        if name in ("board", "gateware", "model"):
            return importlib.import_module(f".{name}", __name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(_HOMES.get(name, ".api"), __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "FileVerdict",
    "FrameVerdict",
    "InputError",
    "MarkedFile",
    "RawFormat",
    "RepairedFile",
    "RepairedImage",
    "StreamChecker",
    "Verdict",
    "embed",
    "embed_file",
    "embed_keyed",
    "extract",
    "generate_key",
    "read_key",
    "repair_file",
    "repair_keyed",
    "verify",
    "verify_file",
    "verify_keyed",
]
