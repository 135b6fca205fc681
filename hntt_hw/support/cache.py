"""Caches folders of build results, under a hash of everything that went into them."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import platformdirs


def cached(kind: str, inputs: Iterable[str | bytes], make: Callable[[Path], object]) -> tuple[Path, bool]:
    """Return the cached folder for these inputs, and whether it was in the cache already.

    A folder appears only once it is complete, so interrupted and concurrent runs are harmless.

    Args:
        kind: The subfolder of the cache to use.
        inputs: Everything on which the folder's contents depend.
        make: Fills an empty folder. It is called only if the cache has no folder for these inputs.
    """
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(hashlib.sha256(item.encode() if isinstance(item, str) else item).digest())
    root = Path(os.environ.get("HNTT_HW_CACHE") or platformdirs.user_cache_dir("hntt-hw", appauthor=False))
    folder = root.absolute() / kind / digest.hexdigest()[:32]
    if folder.is_dir():
        return folder, True

    folder.parent.mkdir(parents=True, exist_ok=True)
    scratch = Path(tempfile.mkdtemp(prefix="partial-", dir=folder.parent))
    try:
        make(scratch)
        try:
            scratch.rename(folder)
        except OSError:
            if not folder.is_dir():
                raise
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return folder, False
