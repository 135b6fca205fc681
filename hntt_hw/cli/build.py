"""The `build` command, which builds a complete design for a board."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..board import known_boards, load_board
from ..fpga.build import bitstream, ise
from ..fpga.export.catalogue import Choice
from ..support.errors import CheckFailed
from ..support.names import with_ending
from . import flags
from .help import Example

DESCRIPTION = """
Build a complete FPGA design for a board with Yosys and nextpnr, and write its bitstream and a report of its speed and
area. Those tools cannot build for --board virtex4-sx35, so that board gets a project for Xilinx ISE instead.

The usual design has a watermark core, a self-test and a serial link, through which `hntt-hw selftest` and
`hntt-hw embed --engine board` use it. With --camera, the design is a camera that sends marked video over Ethernet.

The exit status is 1 if the design does not fit the chip or misses its clock rate.
"""
EXAMPLES = [
    Example("List the supported boards:", "hntt-hw build --list-boards"),
    Example("Build for the ULX3S, and load the design on to it:", "hntt-hw build --board ulx3s --program"),
    Example("Build the camera for the ECPIX-5:", "hntt-hw build --board ecpix5 --camera"),
]


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `build` to its parser."""
    command.usage = "%(prog)s --board NAME [options]\n       %(prog)s --list-boards"
    board = command.add_argument_group("the board")
    target = board.add_mutually_exclusive_group(required=True)
    target.add_argument(
        "--board",
        metavar="NAME|FILE.py",
        help="name of a supported board, or a Python file that describes your own",
    )
    target.add_argument(
        "--list-boards", action="store_true", help="list the supported boards, and build nothing"
    )
    board.add_argument(
        "--program", action="store_true", help="load the bitstream on to the connected board afterwards"
    )

    design = command.add_argument_group("the design")
    design.add_argument(
        "--keyed",
        action="store_true",
        help="use the keyed core, which is sent its key at run time (default: the core for the paper's scheme)",
    )
    design.add_argument(
        "--camera", action="store_true", help="build the camera, which always has a keyed video core"
    )
    flags.add_repairable(design, "with --camera, make the camera able to add repair data")
    flags.add_overflow(design)
    flags.add_core(design)

    tools = command.add_argument_group("the build")
    flags.add_out(tools, "the bitstream, the logs and the report", "build/NAME")
    tools.add_argument(
        "--seed",
        type=flags.count,
        default=1,
        help="random seed for place and route. Another seed may meet a clock rate that one misses (default: 1)",
    )
    tools.add_argument(
        "--clock-mhz",
        type=float,
        metavar="MHZ",
        help="clock rate of the core, in MHz (default: the board's usual rate)",
    )
    tools.add_argument(
        "--baud",
        type=flags.count,
        help="speed of the serial link, in bits a second (default: the board's usual speed)",
    )


def run(arguments: Namespace) -> None:
    """Build the design, print its figures, and load it on to the board if that was asked for."""
    if arguments.list_boards:
        for name in known_boards():
            print(f"{name:20} {load_board(name).description}")
        return
    name, board, _ = load_board(arguments.board)
    ending = "".join(f"-{flag}" for flag in ("camera", "repairable") if getattr(arguments, flag))
    out = arguments.out or with_ending(Path("build", name), ending)
    recipe = Choice.among(vars(arguments) | {"core": "embedder", "repairable": False})
    report = bitstream.build(
        name,
        board,
        recipe,
        out,
        seed=arguments.seed,
        clock_mhz=arguments.clock_mhz,
        baud=arguments.baud,
        camera=arguments.camera,
        repairable=arguments.repairable,
    )
    if "paper" in report:
        print(f"{ise.comparison(report)}\n{out}: an ISE project for the {report['part']}. {report['note']}")
    elif report["overfull"]:
        smaller = "a longer --interval" if recipe.keyed else "--arch folded"
        raise CheckFailed(
            f"the design does not fit the {report['part']}: it needs {', '.join(report['overfull'])}\n"
            f"Try {'it without --repairable,' if arguments.repairable else smaller} or a larger board. "
            f"The logs are in {out}."
        )
    else:
        clocks = "; ".join(
            f"{clock} clock {figures['clock_mhz']:g} MHz, nextpnr estimates {figures['fmax_mhz']:g}"
            for clock, figures in sorted(report["clocks"].items())
        )
        if not report["timing_met"]:
            remedy = "another --seed" if arguments.camera else "another --seed or a lower --clock-mhz"
            raise CheckFailed(f"timing missed: {clocks}\nTry {remedy}. The logs are in {out}.")
        print(f"{report['luts']} LUTs, {report['ffs']} flip-flops, {report['brams']} block RAMs; {clocks}.")
        print(f"{out / report['bitstream']}: timing met" + (" (from the cache)" if report["cached"] else ""))
    if arguments.program:
        bitstream.program(board, out)
