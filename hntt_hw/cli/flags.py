"""Flags that several commands share, and the kinds of value that flags take."""

import argparse
import re
from pathlib import Path

from ..model import options
from ..support.errors import InputError

#: A parser, or one of its titled groups of flags.
Flags = argparse._ActionsContainer


def count(text: str) -> int:
    """Parse a whole number that fits in 32 bits."""
    if not (text.isascii() and text.isdigit() and int(text) < 1 << 32):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2^32 − 1")
    return int(text)


def frames(text: str) -> int:
    """Parse a number of frames, which must be at least 1."""
    if not count(text):
        raise argparse.ArgumentTypeError("give 1 or more, or leave it out for no end")
    return int(text)


def size(text: str) -> tuple[int, int]:
    """Parse a width and a height, such as 1280x720."""
    if not (found := re.fullmatch(r"\s*([0-9]{1,8})\s*[xX×]\s*([0-9]{1,8})\s*", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size, such as 1280x720")
    return int(found[1]), int(found[2])


def stream_id(text: str) -> int:
    """Parse a stream ID that is written in hexadecimal."""
    from ..model.keyed import as_stream_id  # this loads NumPy, which some commands do not need

    try:
        return as_stream_id(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def add_files(command: argparse.ArgumentParser, verb: str, about_dash: str) -> Flags:
    """Add the files of a command that takes either IN and OUT, or many inputs and a folder. Return their group."""
    command.usage = "%(prog)s IN OUT [options]\n       %(prog)s IN... --out-dir DIR [options]"
    group = command.add_argument_group("files")
    group.add_argument(
        "files",
        nargs="+",
        metavar="IN OUT",
        help=f"the file to {verb}, and the file to write. The name of OUT gives its format: .png, .tif, .webp or .dng "
        f"for a picture, and .mkv or .y4m for a video. With --raw, any other suffix gives raw frames. {about_dash}",
    )
    group.add_argument(
        "--out-dir",
        type=Path,
        metavar="DIR",
        help=f"{verb} any number of files and folders, and write the results into this folder",
    )
    group.add_argument(
        "--format",
        choices=options.FORMATS,
        help="format of the outputs, where you give no file name with a suffix, as with --out-dir "
        "(default: PNG for a picture and Matroska for "
        "a video, but TIFF, DNG and Y4M keep their format)",
    )
    return group


def add_key(group: Flags, about: str, *, required: bool = False) -> None:
    """Add `--key`. Its help is the words "secret key file", followed by `about`."""
    group.add_argument(
        "--key", type=Path, required=required, metavar="KEYFILE", help=f"secret key file {about}"
    )


def add_watermark(group: Flags, about: str) -> None:
    """Add `--watermark`, which gives the pattern of the paper's scheme."""
    group.add_argument(
        "--watermark",
        metavar="PATTERN",
        help=f"{about}: 16 digits from 0 to 2 for a block of 4×4 pixels, or an image file, which is tiled over the "
        f"picture (default: {options.DEFAULT_PATTERN})",
    )


def add_interval(group: Flags) -> None:
    """Add `--interval`, which trades the speed of a keyed block core for its area."""
    group.add_argument(
        "--interval",
        type=count,
        default=1,
        metavar="N",
        help="clock cycles that a keyed core takes for each block of 4×4 pixels, from 1 to 16. A longer interval "
        "gives a smaller core. Cores that take a video stream, as in the camera, have no such setting (default: 1)",
    )


def add_overflow(group: Flags) -> None:
    """Add `--overflow`, which says what the paper's scheme does with a sample that would exceed white."""
    group.add_argument(
        "--overflow",
        choices=options.OVERFLOWS,
        default="step-down",
        help="what the paper's scheme does if a marked sample would exceed the largest value. step-down subtracts 3, "
        "which does no harm, because the mark is in the remainder modulo 3. wrap lets the sample overflow to black, as "
        "the paper's design does (default: step-down)",
    )


def add_core(group: Flags) -> None:
    """Add `--arch`, `--split` and `--interval`, which change how a block core is built but not what it computes."""
    group.add_argument(
        "--arch",
        choices=options.ARCHITECTURES,
        default="systolic",
        help="architecture of a core for the paper's scheme: the paper's own systolic array, or a smaller folded "
        "design that gives the same result (default: systolic)",
    )
    group.add_argument(
        "--split",
        choices=options.SPLITS,
        default="logic",
        help="how a core for the paper's scheme finds each sample's remainder modulo 3: with logic, or with a table "
        "in ROM as the paper does, which costs block RAM (default: logic)",
    )
    add_interval(group)


def add_port(group: Flags, *, required: bool = False) -> None:
    """Add the flags that say how to reach a board."""
    group.add_argument(
        "--port",
        required=required,
        help="serial port of the board, such as /dev/ttyUSB1 or COM3, or `sim` to simulate the board",
    )
    group.add_argument(
        "--baud",
        type=count,
        help="speed of the serial port in bits a second, as the build's report.json gives it "
        "(default: try 1000000, 115200 and 9600)",
    )


def add_engine(command: argparse.ArgumentParser, *, board: bool = True) -> Flags:
    """Add the flags that send the work through a simulated or a real core. Return their group."""
    purpose = (
        "These flags are for testing the hardware. They need the package hntt-hw with its FPGA tools, not the "
        "light checker hntt-hw-check. Every core gives the same result as the software."
    )
    engines = ["model", "amaranth", "verilator"]
    described = "the software model, or the core as Amaranth or Verilator simulates it"
    if board:
        engines.append("board")
        described = (
            "the software model, the core as Amaranth or Verilator simulates it, or the board at --port"
        )
        purpose += " The flags that choose a form of the core apply only to simulations, not to a real board."
    group = command.add_argument_group("running on an FPGA core", purpose)
    group.add_argument(
        "--engine",
        choices=engines,
        default="model",
        help=f"what does the work: {described}. Results from a core are compared with the model (default: model)",
    )
    group.add_argument(
        "--vcd", type=Path, metavar="FILE", help="write a waveform of the simulation to this VCD file"
    )
    group.add_argument(
        "--vcd-clocks",
        type=count,
        default=1000,
        metavar="N",
        help="number of clock cycles to record in the waveform (default: 1000)",
    )
    if board:
        add_port(group)
    return group


def add_repairable(group: Flags, what: str) -> None:
    """Add `--repairable`. `what` is the start of its help, such as "also add repair data"."""
    group.add_argument(
        "--repairable",
        action="store_true",
        help=f"{what}, from which `hntt-hw repair` can restore changed parts of the picture. Beware that whoever "
        "has the key can then also undo a redaction, and see what you have blacked out",
    )


def add_first_frame(group: Flags) -> None:
    """Add `--first-frame`, for a video that does not begin where its recording began."""
    group.add_argument(
        "--first-frame",
        type=count,
        default=0,
        metavar="N",
        help="the frame number that you expect the first frame to carry. Give it for a clip that was cut from a longer "
        "recording. Otherwise the frames before the cut count as dropped, and the clip is not authentic (default: 0)",
    )


def add_out(group: Flags, what: str, default: str) -> None:
    """Add `--out`, the folder into which a command writes `what`."""
    group.add_argument("--out", type=Path, metavar="DIR", help=f"folder for {what} (default: {default})")


def add_force(group: Flags) -> None:
    """Add `--force`."""
    group.add_argument(
        "--force",
        action="store_true",
        help="overwrite an existing file without keeping a backup of it (default: keep it as NAME.bak)",
    )
