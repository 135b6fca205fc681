"""A run that skipped anything ends by saying what to install."""

from pathlib import Path

import pytest

_ROWS = [line.split() for line in (Path(__file__).parents[1] / "programs.txt").read_text().splitlines()[1:]]
PACKAGES = {program: packages for program, *packages in _ROWS}
_MISSING = " is not installed"


def for_want_of(program):
    pytest.skip(program + _MISSING)


def advice(reasons):
    """Lines about the skipped tests, each of which gave one reason."""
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
