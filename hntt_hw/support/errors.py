"""Defines the two exceptions with which a command fails, and turns errors into messages for the user."""

import signal
from collections.abc import Collection

from .distributions import about_missing


class InputError(ValueError):
    """Raised for bad usage, for input that cannot be read, and for output that cannot be written.

    It is a `ValueError` whose message names the cause and the remedy. A command exits with status 2.
    """


class CheckFailed(Exception):
    """Raised when a check fails, as when hardware and model differ, timing is missed, or a design does not fit.

    A command exits with status 1.
    """


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Raise `InputError` unless `value` is one of `choices`."""
    if value not in choices:
        if isinstance(choices, range):
            raise InputError(f"{name} must be from {choices[0]} to {choices[-1]}, not {value!r}")
        raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


def how_it_ended(status: int) -> str:
    """Describe a child process's exit status, in words that follow the name of the process."""
    if status >= 0:
        return f"ended with exit status {status}"
    name = next((known.name for known in signal.Signals if known == -status), "unknown")
    hint = ", which often means that memory ran out" if name == "SIGKILL" else ""
    return f"was killed by signal {-status} ({name}){hint}"


def in_words(error: Exception) -> str:
    """Return a one-line message for the user about any exception."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, InputError | CheckFailed | OSError):
        return str(error)
    if isinstance(error, ModuleNotFoundError) and (remedy := about_missing(error.name or "")):
        return remedy
    if isinstance(error, MemoryError):
        return "out of memory; use a smaller picture or a larger machine"
    return f"unexpected {type(error).__name__}: {error}; `python -X dev -m hntt_hw` shows where"
