"""One of the two schemes, with its secret and with whoever does its arithmetic."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..media.watermark import read_watermark, watermark_file
from ..model.fast.pattern import as_watermark
from ..model.options import DEFAULT_PATTERN
from ..support.errors import InputError
from ..support.keyfile import read_key
from .keyring import Keyring
from .workers import Model, Worker

#: The frame number of a picture whose alpha's place is taken by a plain band is raised by this much.
#: The format hashes the two alike, so nothing else would stop the band from being declared as alpha.
BAND_FRAMES = range(0xBA50_0000, 0xBA60_0000)


@dataclass(frozen=True)
class Scheme:
    """The keyed scheme if there is a `key`, or else the paper's. `files` are those that it was read from.

    `ring` has all the keys that a check may try, with their names. With `repairable`, marking adds repair data.
    """

    key: bytes | None = field(repr=False)
    watermark: NDArray[np.uint8]
    overflow: str = "step-down"
    original: Path | None = None
    files: tuple[Path, ...] = ()
    worker: Worker = field(default_factory=Model)
    ring: Keyring | None = None
    repairable: bool = False

    @classmethod
    def of(
        cls,
        key: Any,
        watermark: Any,
        *,
        overflow: str = "step-down",
        original: Path | None = None,
        repairable: bool = False,
    ) -> "Scheme":
        """`key` is bytes or a file. `watermark` is digits, a file or an array."""
        if key is not None and (watermark is not None or original is not None):
            raise InputError(
                "--watermark and --original belong to the paper's scheme; leave them out with a key"
            )
        if key is not None and overflow == "wrap":
            raise InputError("--overflow wrap belongs to the paper's scheme; leave it out with --key")
        if key is None and repairable:
            raise InputError(
                "--repairable needs --key, because only the keyed scheme can tell what to restore"
            )
        files, name = [original], None
        if isinstance(key, str | os.PathLike):
            files.append(Path(key))
            key, name = read_key(key), os.fspath(key)
        elif key is not None and (not isinstance(key, bytes) or len(key) != 16):
            raise InputError("a key must be 16 bytes, or the name of a key file")
        watermark = DEFAULT_PATTERN if watermark is None else watermark
        if isinstance(watermark, str | os.PathLike):
            files.append(watermark_file(os.fspath(watermark)))
            watermark = read_watermark(os.fspath(watermark))
        ring = Keyring((key,), (name,)) if key else None
        return cls(
            key,
            as_watermark(watermark),
            overflow,
            original,
            tuple(filter(None, files)),
            ring=ring,
            repairable=repairable,
        )
