"""Flags that several commands share, and the kinds of value that flags take."""

import argparse
import re
from pathlib import Path

from ..model import options
from ..support.errors import InputError

WATERMARK = f"16 digits from 0 to 2, or an image (default {options.DEFAULT_PATTERN})"


def count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 1 << 32):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2^32 − 1")
    return int(text)


def frames(text: str) -> int:
    if not count(text):
        raise argparse.ArgumentTypeError("give 1 or more, or leave it out for no end")
    return int(text)


def size(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*([0-9]{1,8})\s*[xX×]\s*([0-9]{1,8})\s*", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size, such as 1280x720")
    return int(found[1]), int(found[2])


def stream_id(text: str) -> int:
    from ..model.keyed import as_stream_id  # NumPy, which most commands that have flags here do not need

    try:
        return as_stream_id(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def add_files(command: argparse.ArgumentParser, verb: str, about_dash: str) -> None:
    """Add the inputs and outputs of a command that takes either IN and OUT, or many inputs and a folder."""
    command.usage = "%(prog)s IN OUT [options]\n       %(prog)s IN... --out-dir DIR [options]"
    add = command.add_argument
    add(
        "files",
        nargs="+",
        metavar="IN",
        help=f"OUT is .png, .tif, .webp, .dng, .mkv or .y4m, or any other name for raw frames; {about_dash}",
    )
    add("--out-dir", type=Path, metavar="DIR", help=f"{verb} many files and folders into this folder")
    add(
        "--format",
        choices=options.FORMATS,
        help="format of the outputs that you do not name yourself (default: a format that loses nothing)",
    )


def add_core(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--arch",
        choices=options.ARCHITECTURES,
        default="systolic",
        help="the paper's pipeline, or the small one",
    )
    add(
        "--split",
        choices=options.SPLITS,
        default="logic",
        help="find residues in LUTs, or in the paper's ROM",
    )
    add(
        "--overflow",
        choices=options.OVERFLOWS,
        default="step-down",
        help="wrap turns white black, as the paper does",
    )
    add(
        "--interval",
        type=count,
        default=1,
        metavar="N",
        help="keyed: clocks per block, 1 to 16; more is smaller",
    )


def add_port(command: argparse.ArgumentParser, *, required: bool = False) -> None:
    command.add_argument(
        "--port", required=required, help="the board's serial port, or `sim` to simulate the board"
    )
    command.add_argument(
        "--baud", type=count, help="as in the build's report; default: try 1000000, 115200 and 9600"
    )


def add_engine(command: argparse.ArgumentParser, *, board: bool = True) -> None:
    engines = ["model", "amaranth", "verilator"]
    if board:
        engines.append("board")
    command.add_argument(
        "--engine", choices=engines, default="model", help="software, or hardware checked against it"
    )
    command.add_argument("--vcd", type=Path, metavar="FILE", help="write a waveform of the simulation")
    command.add_argument(
        "--vcd-clocks", type=count, default=1000, metavar="N", help="its length (default 1000)"
    )
    if board:
        add_port(command)


def add_repairable(command: argparse.ArgumentParser, what: str) -> None:
    command.add_argument(
        "--repairable",
        action="store_true",
        help=f"{what}, from which `repair` restores what was changed. Whoever has the key can then undo a redaction",
    )


def add_force(command: argparse.ArgumentParser) -> None:
    command.add_argument("--force", action="store_true", help="keep no backup of a file that is overwritten")
