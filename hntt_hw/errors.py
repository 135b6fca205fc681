"""The two ways a job ends badly, and their exit statuses."""

from collections.abc import Collection


class InputError(ValueError):
    """Bad usage or input. The message names the cause and the remedy. Exit status 2."""


class CheckFailed(Exception):
    """Hardware and model differ, timing is missed, or a design does not fit. Exit status 1."""


def require_choice(name: str, value: object, choices: Collection[object]) -> None:
    """Raise `InputError` unless `value` is one of `choices`."""
    if value not in choices:
        if isinstance(choices, range):
            raise InputError(f"{name} must be from {choices[0]} to {choices[-1]}, not {value!r}")
        raise InputError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
