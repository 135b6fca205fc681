"""Board files. Each is a Python file that sets `board` to a `Board`."""

import runpy
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .support.errors import InputError

__all__ = ["Board"]


@dataclass(frozen=True, kw_only=True)
class Board:
    """What the design needs to know beyond an Amaranth platform.

    `platform` is a class for ECP5, iCE40, Gowin or Virtex-4, with a default clock on a pin and a "uart" resource.
    `clock_mhz` is the core's clock. `leds` are the resources that show a passed and a failed self-test, each
    as a name, a number and perhaps a subsignal. On iCE40, `pll_pad` says that the clock is on the PLL's pin.

    A camera needs an ECP5 with an "eth_rgmii" resource, and for a sensor a "dvp" one. `rgmii_delay_ns` is how
    much the FPGA must delay the transmit clock, where the PHY and the traces do not. Without `resets_phy`, the
    PHY's reset pin is left alone.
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
    """A folder of data that is inside the package when installed, and beside it in a checkout."""
    package = Path(__file__).parent
    return package / folder if (package / folder).is_dir() else package.parent / folder


def known_boards() -> dict[str, Path]:
    """The boards that come with the package, by name."""
    return {path.stem.replace("_", "-"): path for path in sorted(shipped("platforms").glob("[!_]*.py"))}


def load_board(name: str) -> tuple[str, Board, str]:
    """The short name, board and description for a known name or the path of a board file."""
    known = known_boards()
    path = Path(name) if name.lower().endswith(".py") else known.get(name.lower())
    if path is None:
        raise InputError(f"unknown board {name!r}; give a board file (FILE.py) or one of: {', '.join(known)}")
    if not path.is_file():
        raise InputError(f"there is no board file {path}")
    try:
        contents = runpy.run_path(str(path))
    except Exception as error:
        raise InputError(f"cannot load the board file {path}: {type(error).__name__}: {error}") from error
    if not isinstance(contents.get("board"), Board):
        raise InputError(f"{path} must set `board` to an hntt_hw.board.Board")
    return (
        path.stem.replace("_", "-"),
        contents["board"],
        (contents["__doc__"] or "").strip().partition("\n")[0],
    )
