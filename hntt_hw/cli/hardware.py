"""`build`, `export` and `selftest`."""

import contextlib
import dataclasses
import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..board import known_boards, load_board
from ..fpga.build import bitstream, ise
from ..fpga.export import export as write_export
from ..fpga.export.catalogue import Choice
from ..fpga.link.board_engine import BoardEngine, open_link
from ..gateware.protocol import SELFTEST_BLOCKS
from ..gateware.recipe import Recipe
from ..support.errors import CheckFailed


def _choice(arguments: Namespace, **fixed: Any) -> Choice:
    given = {
        field.name: getattr(arguments, field.name)
        for field in dataclasses.fields(Choice)
        if field.name in arguments
    }
    return Choice(**given, **fixed)


def build(arguments: Namespace) -> None:
    if arguments.list_boards:
        for name in known_boards():
            print(f"{name:18}{load_board(name)[2]}")
        return
    name, board, _ = load_board(arguments.board)
    out = arguments.out or Path("build", f"{name}-camera" if arguments.camera else name)
    recipe = _choice(arguments, core="embedder")
    report = bitstream.build(
        name,
        board,
        recipe,
        out,
        seed=arguments.seed,
        clock_mhz=arguments.clock_mhz,
        baud=arguments.baud,
        camera=arguments.camera,
    )
    if "paper" in report:
        print(f"{ise.comparison(report)}\n{out}: an ISE project for the {report['part']}. {report['note']}")
    elif report["overfull"]:
        raise CheckFailed(
            f"the design does not fit the {report['part']}: it needs {', '.join(report['overfull'])}\n"
            f"Try {'a longer --interval' if recipe.keyed else '--arch folded'} or a larger board. "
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


def export(arguments: Namespace) -> None:
    if arguments.watermark is not None:
        from ..media.watermark import read_pattern

        arguments.watermark = read_pattern(arguments.watermark)
    for path in write_export(_choice(arguments), arguments.out or Path("build", "export")):
        print(path)


def selftest(arguments: Namespace) -> None:
    link = open_link(arguments.port, arguments.baud, Recipe(), SELFTEST_BLOCKS)
    with contextlib.closing(BoardEngine(link)) as board:
        result = board.selftest()
    if arguments.json:
        print(json.dumps({"design": board.recipe.describe(), **dataclasses.asdict(result)}))
    else:
        print(
            f"{board.recipe.describe()}: {result.blocks} blocks in {result.cycles} cycles, signature {result.signature}"
        )
    if not result.passed:
        raise CheckFailed(f"self-test failed: the model predicts the signature {result.expected}")
    if not arguments.json:
        print("self-test passed")
