"""The `hntt-hw` command."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Sequence

from ..support.errors import CheckFailed, InputError, in_words
from ..support.signals import stopping_cleanly
from .commands import parse
from .idle_flags import note_idle_flags


def complain(message: str) -> None:
    """Print an error in the one form that all commands use."""
    print(f"hntt-hw: {message}", file=sys.stderr)


def _set_up_text_output() -> None:
    """On Windows, a pipe or a file would get the local code page, which lacks most characters. It gets UTF-8."""
    wants_utf8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8" if wants_utf8 else None, errors="backslashreplace")


def _has_lost_its_reader(error: Exception) -> bool:
    """Return whether the error is that of writing into a closed pipe. Windows reports that as a bad argument."""
    if sys.platform == "win32" and isinstance(error, OSError):
        return error.errno in (errno.EPIPE, errno.EINVAL) and error.filename is None
    return isinstance(error, BrokenPipeError)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 0 for success, 1 if a check failed, and 2 for bad usage or input."""
    _set_up_text_output()
    # A design that is refused half-built would otherwise add a warning for each of its parts.
    warnings.filterwarnings("ignore", message=".*created but never used")
    try:
        with stopping_cleanly():
            words = sys.argv[1:] if argv is None else argv
            arguments = parse(words)
            note_idle_flags(arguments, words)
            return arguments.run(arguments) or 0
    except KeyboardInterrupt:
        complain("interrupted")
        return 130
    except Exception as error:
        if _has_lost_its_reader(error):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 2
        if sys.flags.dev_mode and not isinstance(error, InputError | CheckFailed | OSError):
            raise
        complain(in_words(error))
        return 1 if isinstance(error, CheckFailed) else 2
