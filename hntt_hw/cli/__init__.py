"""The `hntt-hw` command."""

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


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 for success, 1 if a check failed, and 2 for bad usage or input."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    # A design that is refused half-built would otherwise add a warning for each of its parts.
    warnings.filterwarnings("ignore", message=".*created but never used")
    try:
        with stopping_cleanly():
            words = sys.argv[1:] if argv is None else argv
            arguments = parse(words)
            note_idle_flags(arguments, words)
            return arguments.run(arguments) or 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 2
    except KeyboardInterrupt:
        complain("interrupted")
        return 130
    except Exception as error:
        if sys.flags.dev_mode and not isinstance(error, InputError | CheckFailed | OSError):
            raise
        complain(in_words(error))
        return 1 if isinstance(error, CheckFailed) else 2
