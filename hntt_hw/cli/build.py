"""`build`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..board import known_boards, load_board
from ..fpga.build import bitstream, ise
from ..fpga.export.catalogue import Choice
from ..support.errors import CheckFailed
from ..support.names import with_ending
from . import flags


def add_flags(command: ArgumentParser) -> None:
    target = command.add_mutually_exclusive_group(required=True)
    target.add_argument("--board", metavar="NAME|FILE.py")
    target.add_argument("--list-boards", action="store_true")
    command.add_argument(
        "--keyed", action="store_true", help="the keyed embedder; the key is sent at run time"
    )
    command.add_argument(
        "--camera", action="store_true", help="the camera, which sends marked video over Ethernet"
    )
    flags.add_repairable(command, "with --camera: make it able to add repair data")
    flags.add_core(command)
    command.add_argument("--out", type=Path, metavar="DIR", help="default build/NAME")
    command.add_argument("--program", action="store_true", help="load the bitstream on to the board")
    command.add_argument("--seed", type=flags.count, default=1, help="for place and route (default 1)")
    command.add_argument(
        "--clock-mhz", type=float, metavar="MHZ", help="the core's clock, if not the board's usual"
    )
    command.add_argument("--baud", type=flags.count, help="the link's rate, if not the board's usual")


def run(arguments: Namespace) -> None:
    if arguments.list_boards:
        for name in known_boards():
            print(f"{name:20} {load_board(name)[2]}")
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
