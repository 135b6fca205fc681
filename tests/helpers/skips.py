"""Skips tests that need a missing program, and says at the end of the run what to install."""

from pathlib import Path

import pytest

_ROWS = [line.split() for line in (Path(__file__).parents[1] / "programs.txt").read_text().splitlines()[1:]]
PACKAGES = {program: packages for program, *packages in _ROWS}
_MISSING = " is not installed"


def for_want_of(program):
    """Skip the current test because this program is not installed."""
    pytest.skip(program + _MISSING)


def advice(reasons):
    """Return the lines that say why tests were skipped and what to install, given each test's reason."""
    if not reasons:
        return []
    programs = {reason: reason.removesuffix(_MISSING) for reason in reasons}
    packages = sorted({package for program in programs.values() for package in PACKAGES.get(program, [])})
    lines = [f"{len(reasons)} tests were skipped."]
    lines += [f"  {reasons.count(reason)}: {reason}" for reason in programs]
    if packages:
        lines += [
            "On Debian or Ubuntu, this brings the programs:",
            f"  sudo apt-get install {' '.join(packages)}",
        ]
    return lines
