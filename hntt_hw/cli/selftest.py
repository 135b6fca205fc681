"""`selftest`."""

import contextlib
import dataclasses
import json
from argparse import ArgumentParser, Namespace

from ..fpga.link.board_engine import BoardEngine, open_link
from ..gateware.protocol import SELFTEST_BLOCKS
from ..gateware.recipe import Recipe
from ..support.errors import CheckFailed
from . import flags


def add_flags(command: ArgumentParser) -> None:
    flags.add_port(command, required=True)
    command.add_argument("--json", action="store_true")


def run(arguments: Namespace) -> None:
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
