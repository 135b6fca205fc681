"""This module describes FPGA boards, and loads the files that define them.

A board file is a Python file that sets the variable `board` to a `Board`. The first line of its docstring is
the description that `hntt-hw build --list-boards` shows.
"""

import runpy
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .support.errors import InputError

__all__ = ["Board"]


@dataclass(frozen=True, kw_only=True)
class Board:
    """Tells `hntt-hw build` what it must know about an FPGA board, beyond the board's Amaranth platform.

    The camera design also needs an ECP5 with an "eth_rgmii" resource and, to use a sensor, a "dvp" resource.

    Attributes:
        platform: The Amaranth platform class, for an ECP5, iCE40, Gowin or Virtex-4. It must have a default
            clock on a pin, and a "uart" resource.
        clock_mhz: The core's clock in MHz. Slower cores lower it by themselves.
        baud: The speed of the serial link, in bits a second.
        uart: The number of the "uart" resource to use.
        leds: The two LEDs that show a passed and a failed self-test. Each is a resource's name, its number,
            and optionally the name of a subsignal. It may be empty.
        pll_pad: On an iCE40, whether the board's clock arrives on the PLL's own pin.
        rgmii_delay_ns: For the camera, the nanoseconds by which the FPGA must delay the Ethernet transmit
            clock, if the PHY and the board's traces do not.
        resets_phy: For the camera, whether to drive the Ethernet PHY's reset pin.
    """

    platform: Callable[[], Any]
    clock_mhz: float = 200
    baud: int = 1_000_000
    uart: int = 0
    leds: tuple[tuple[str | int, ...], ...] = (("led", 0), ("led", 1))
    pll_pad: bool = True
    rgmii_delay_ns: float = 0
    resets_phy: bool = True


def shipped(folder: str) -> Path:
    """Return the path of a folder of data, which is inside the installed package or beside it in a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def known_boards() -> dict[str, Path]:
    """Return the path of each board file that comes with the package, by the board's name."""
    return {path.stem.replace("_", "-"): path for path in sorted(shipped("platforms").glob("[!_]*.py"))}


class BoardFile(NamedTuple):
    """Holds what a board file defines. Its `description` is the first line of the file's docstring."""

    name: str
    board: Board
    description: str


def load_board(name: str) -> BoardFile:
    """Load a board file, and return the board's short name, its `Board` and its description.

    Args:
        name: The name of a known board, or the path of a file that ends in `.py`. The file is run as Python.

    Raises:
        InputError: If there is no such board, or its file fails or does not set `board`.
    """
    known = known_boards()
    path = Path(name) if name.lower().endswith(".py") else known.get(name.lower())
    if path is None:
        raise InputError(f"unknown board {name!r}; give a board file (FILE.py) or one of: {', '.join(known)}")
    if not path.is_file():
        raise InputError(
            f"there is no board file {path}; check the name, or see `hntt-hw build --list-boards`"
        )
    try:
        contents = runpy.run_path(str(path))
    except Exception as error:
        raise InputError(f"cannot load the board file {path}: {type(error).__name__}: {error}") from error
    if not isinstance(contents.get("board"), Board):
        raise InputError(f"{path} must set `board` to an hntt_hw.board.Board")
    return BoardFile(
        path.stem.replace("_", "-"),
        contents["board"],
        (contents["__doc__"] or "").strip().partition("\n")[0],
    )
