"""The `export` command, which writes a core as Verilog."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..fpga.export import export as write_export
from ..fpga.export.catalogue import Choice
from ..model import options
from . import flags
from .help import Example

DESCRIPTION = """
Write one of the FPGA cores as a Verilog module, for use in your own design. A self-checking testbench and the files for
FuseSoC and Vivado are written too. A video core also gets a LiteX wrapper, and a keyed video core gets a C driver.

There are two families of core. A video core takes pixels in raster order, as an AXI4-Stream, and is the one for
a camera or video pipeline. A block core takes a whole block of 4×4 samples at once, as in the paper.

The cores are:
  video-embedder  marks a video stream; add --keyed to prevent forgery
  video-verifier  checks a video stream that was marked with a key
  dvp-input       turns a sensor's parallel port into a video stream
  embedder        marks blocks; add --keyed to prevent forgery
  verifier        checks blocks that were marked with a key
  extractor       recovers the paper's watermark from a block and its original
  transform       computes only the paper's 4×4 transform
"""
EXAMPLES = [
    Example(
        "Write a core that marks 1080p video in YCbCr 4:2:2:",
        "hntt-hw export video-embedder --keyed --colour ycbcr422 --max-width 1920 --out ip",
    ),
    Example("Write the paper's own architecture:", "hntt-hw export embedder --arch systolic --split rom"),
]


def _add_video_flags(command: ArgumentParser) -> None:
    group = command.add_argument_group("video cores")
    group.add_argument(
        "--colour",
        choices=options.VIDEO_FORMATS,
        default="grey",
        help="colour format of the video (default: grey)",
    )
    group.add_argument(
        "--pixels-per-clock",
        type=int,
        choices=options.PIXELS_PER_CLOCK,
        default=1,
        help="number of pixels that the core takes on each clock cycle (default: 1)",
    )
    group.add_argument(
        "--max-width",
        type=flags.count,
        default=3840,
        metavar="N",
        help="longest line, in pixels, that a keyed video core or dvp-input must take. A smaller value saves "
        "block RAM (default: 3840)",
    )
    flags.add_repairable(group, "make a keyed video-embedder that can add repair data")


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `export` to its parser."""
    command.usage = "%(prog)s CORE [options]"
    core = command.add_argument_group("the core")
    core.add_argument("core", choices=options.CORES, metavar="CORE", help="one of the cores above")
    scheme = core.add_mutually_exclusive_group()
    scheme.add_argument(
        "--keyed",
        action="store_true",
        help="mark with a secret key, which the core is given at run time. A verifier always uses a key, "
        "and does not need this flag (default for an embedder: the paper's scheme, which adds a fixed pattern and "
        "does not stop a forger)",
    )
    scheme.add_argument(
        "--watermark",
        metavar="PATTERN",
        help="build this pattern into a core for the paper's scheme, which makes the core smaller: 16 digits from "
        "0 to 2, or an image of 4×4 pixels (default: the core `embedder` gets an input port for the pattern, "
        f"and `video-embedder` has {options.DEFAULT_PATTERN} built in)",
    )
    core.add_argument(
        "--depth", type=int, choices=options.DEPTHS, default=8, help="number of bits in a sample (default: 8)"
    )
    core.add_argument(
        "--target",
        choices=options.TARGETS,
        default="generic",
        help="generic writes portable Verilog for any FPGA. ecp5 writes Verilog for the Lattice ECP5 alone, which "
        "uses that chip's own cells where they make the core faster (default: generic)",
    )
    core.add_argument(
        "--name", help="name of the Verilog module and its files (default: hntt_ and the core's name)"
    )
    flags.add_overflow(core)
    flags.add_out(core, "the files", "build/export")
    _add_video_flags(command)

    form = command.add_argument_group("trading speed for area")
    flags.add_core(form)
    form.add_argument(
        "--pipeline",
        choices=options.PIPELINES,
        default="deep",
        help="pipelining of a core for the paper's scheme. deep has the highest clock rate, and lean has about a "
        "third as many flip-flops (default: deep)",
    )
    form.add_argument(
        "--lanes",
        type=flags.count,
        default=1,
        metavar="N",
        help="number of blocks that a block core takes side by side, from 1 to 64 (default: 1)",
    )


def run(arguments: Namespace) -> None:
    """Write the files of the chosen core, and print their names."""
    if arguments.watermark is not None:
        from ..media.watermark import read_pattern

        arguments.watermark = read_pattern(arguments.watermark)
    for path in write_export(Choice.among(vars(arguments)), arguments.out or Path("build", "export")):
        print(path)
