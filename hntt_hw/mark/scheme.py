"""Gathers the settings with which files are marked or verified, under either scheme."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..media.watermark import read_watermark, watermark_file
from ..model.fast.pattern import as_watermark
from ..model.options import DEFAULT_PATTERN
from ..support.errors import InputError
from ..support.keyfile import read_key
from .keyring import Keyring
from .workers import Model, Worker

#: Some pictures have an ordinary extra band, such as infrared, where others have alpha. The tags hash both
#: alike, so a forger could declare the band to be alpha. To prevent that, such pictures take their frame
#: numbers from this range.
BAND_FRAMES = range(0xBA50_0000, 0xBA60_0000)


@dataclass(frozen=True)
class Scheme:
    """The settings for marking or verifying: the keyed scheme if there is a key, and otherwise the paper's.

    Attributes:
        key: The secret key, or None.
        watermark: The pattern for the paper's scheme, as an array of trits.
        overflow: What the paper's scheme does with a sample that would exceed the largest value.
        original: The unmarked file that the paper's scheme verifies against.
        files: The key, watermark and original files, which no output may overwrite.
        worker: What does the arithmetic: the software model, or hardware.
        ring: All the keys that a verification may try.
        repairable: Whether marking adds repair data.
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
        key: bytes | str | os.PathLike[str] | None,
        watermark: str | os.PathLike[str] | ArrayLike | None,
        *,
        overflow: str = "step-down",
        original: Path | None = None,
        repairable: bool = False,
    ) -> "Scheme":
        """Build a scheme from a user's arguments, and raise `InputError` if they do not go together.

        `key` is 16 bytes, the name of a key file, or None. `watermark` is 16 digits, the name of a file, an
        array, or None for the default pattern.
        """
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
        files = [original]
        name = None
        if isinstance(key, str | os.PathLike):
            files.append(Path(key))
            name = os.fsdecode(key)
            key = read_key(key)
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
