"""Wraps the file operations that Linux, macOS and Windows do differently, each in one function."""

import contextlib
import gc
import mmap
import os
import select
import sys
import time
from pathlib import Path, PureWindowsPath
from typing import BinaryIO

from . import windows
from .errors import InputError

#: The pauses, in seconds, between tries to replace a file that a virus scanner or an indexer has open.
_PAUSES = (0, 0.05, 0.2, 0.75)


def require_usable_name(path: Path) -> None:
    """Raise `InputError` if this system would not store a file under that name."""
    if sys.platform == "win32" and (fault := windows.fault_of_name(PureWindowsPath(path))):
        raise InputError(f"cannot write {path}: {fault}; choose another name")


def comparable_name(path: Path) -> str:
    """Return a key by which to compare paths. Windows and macOS usually ignore letter case."""
    name = os.path.realpath(path)
    return name.lower() if sys.platform in ("win32", "darwin") else name


def map_for_reading(file: BinaryIO) -> mmap.mmap:
    """Map a whole file into memory. On Windows, `mmap` alone would move the file's position to its start."""
    position = os.lseek(file.fileno(), 0, os.SEEK_CUR)
    data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    os.lseek(file.fileno(), position, os.SEEK_SET)
    return data


def unmap(data: mmap.mmap) -> None:
    """Close a mapping, because Windows can neither replace nor delete a file that is mapped.

    A mapping cannot be closed while a view of it exists. It then closes itself when the last view goes.
    """
    try:
        data.close()
    except BufferError:
        if sys.platform == "win32":
            gc.collect()  # the decoders' views are often held only by reference cycles
            with contextlib.suppress(BufferError):
                data.close()


def sync_file(descriptor: int) -> None:
    """Wait until a file is on the disk. On macOS, `fsync` alone leaves it in the drive's own cache."""
    if sys.platform == "darwin":
        import fcntl

        with contextlib.suppress(OSError):  # network drives do not have this call
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """Wait until a new name in a folder is on the disk. Where that is impossible, as on Windows, do nothing."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def replace_file(new: Path, target: Path) -> None:
    """Give `new` the name `target` in one step.

    Windows refuses while any program has either file open. This then tries again for a second, and raises `InputError`
    if that does not help.
    """
    if sys.platform != "win32":
        new.replace(target)
        return
    for pause in _PAUSES:
        time.sleep(pause)
        with contextlib.suppress(PermissionError):
            new.replace(target)
            return
        gc.collect()
    raise InputError(
        f"cannot replace {target}, which is read-only or open in another program; close it there"
    )


def create_private(path: Path) -> int:
    """Create a file that only its owner can read, and return its descriptor. It is an error if the file exists."""
    if sys.platform == "win32":
        return windows.open_private(path)
    return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)


def wait_for_input(descriptor: int, seconds: float) -> bool:
    """Wait up to `seconds` for input, and return whether a read would now give bytes or the end of the file."""
    if sys.platform == "win32":
        return windows.wait_for_input(descriptor, seconds)
    return bool(select.select([descriptor], [], [], seconds)[0])
