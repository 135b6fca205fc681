"""The `selftest` command, which checks the core on a board."""

import contextlib
import dataclasses
import json
from argparse import ArgumentParser, Namespace

from ..fpga.link.board_engine import BoardEngine, open_link
from ..gateware.protocol import SELFTEST_BLOCKS
from ..gateware.recipe import Recipe
from ..support.errors import CheckFailed
from . import flags
from .help import Example

DESCRIPTION = """
Check that the core on a board works at its full clock rate. The board marks pseudo-random blocks and reports a
checksum of the results, called its signature, which must equal the one that the software model computes.

First load a design with `hntt-hw build --board NAME --program`. The exit status is 1 if the test fails.
"""
EXAMPLES = [
    Example("Try the self-test on a simulated board:", "hntt-hw selftest --port sim"),
    Example("Test a real board:", "hntt-hw selftest --port /dev/ttyUSB0"),
]


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `selftest` to its parser."""
    flags.add_port(command.add_argument_group("the board"), required=True)
    results = command.add_argument_group("showing the result")
    results.add_argument("--json", action="store_true", help="print the result as one line of JSON")


def run(arguments: Namespace) -> None:
    """Run the self-test and print its result. Raise `CheckFailed` if the signature is wrong."""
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
        raise CheckFailed(
            f"self-test failed: the model predicts the signature {result.expected}; "
            "build with a lower --clock-mhz, and check the power supply"
        )
    if not arguments.json:
        print("self-test passed")
