"""`export`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..fpga.export import export as write_export
from ..fpga.export.catalogue import Choice
from ..model import options
from . import flags


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("core", choices=options.CORES, metavar="CORE", help=", ".join(options.CORES))
    command.add_argument("--out", type=Path, metavar="DIR", help="default build/export")
    scheme = command.add_mutually_exclusive_group()
    scheme.add_argument(
        "--watermark", metavar="W", help="fix the pattern: 16 digits from 0 to 2, or a 4×4 image"
    )
    scheme.add_argument("--keyed", action="store_true")
    flags.add_repairable(command, "keyed video-embedder: add repair data")
    flags.add_core(command)
    command.add_argument("--name", help="of the module and its files; default hntt_CORE")
    command.add_argument(
        "--target", choices=options.TARGETS, default="generic", help="ecp5 may use that family's primitives"
    )
    command.add_argument(
        "--pipeline",
        choices=options.PIPELINES,
        default="deep",
        help="lean has a third of the flip-flops; the keyed cores have one form",
    )
    command.add_argument("--depth", type=int, choices=options.DEPTHS, default=8, help="bits in a sample")
    command.add_argument(
        "--lanes", type=flags.count, default=1, metavar="N", help="blocks per clock, 1 to 64"
    )
    command.add_argument("--pixels-per-clock", type=int, choices=options.PIXELS_PER_CLOCK, default=1)
    command.add_argument("--colour", choices=options.VIDEO_FORMATS, default="grey", help="of a video core")
    command.add_argument(
        "--max-width", type=flags.count, default=3840, metavar="N", help="of a keyed video core or dvp-input"
    )


def run(arguments: Namespace) -> None:
    if arguments.watermark is not None:
        from ..media.watermark import read_pattern

        arguments.watermark = read_pattern(arguments.watermark)
    for path in write_export(Choice.among(vars(arguments)), arguments.out or Path("build", "export")):
        print(path)
