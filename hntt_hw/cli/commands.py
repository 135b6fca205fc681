"""The list of commands. Each is a module of this package, with its flags in `add_flags` and its work in `run`."""

import argparse
import importlib
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..support.errors import InputError
from ..support.windows import expand_wildcards

COMMANDS = {
    "embed": "mark images and videos",
    "extract": "recover the watermark of the paper's scheme as a picture",
    "verify": "say whether, and where, files were changed",
    "repair": "give back what was changed in a file that was marked with --repairable",
    "seal": "sign an authentic file, for people who have no key",
    "keygen": "create a key file",
    "build": "build a board's bitstream",
    "selftest": "run a board's full-speed self-test",
    "camera": "start a board's camera, or a simulated one",
    "watch": "check a live stream, frame by frame",
    "export": "write a core as Verilog",
    "bench": "measure speed and area",
    "reproduce": "repeat the paper's experiment",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(**settings, allow_abbrev=False)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """File names may stand on both sides of a flag, as in `embed IN --key KEYFILE OUT`."""
        arguments, rest = super().parse_known_args(args, namespace)
        if "files" in arguments:
            flags, names = (
                (rest[: rest.index("--")], rest[rest.index("--") + 1 :]) if "--" in rest else (rest, [])
            )
            rest = [word for word in flags if word.startswith("-") and word != "-"]
            arguments.files += [word for word in flags if word not in rest] + names
            if sys.platform == "win32":  # its shells leave wildcards to the program
                arguments.files = expand_wildcards(arguments.files)
        return arguments, rest

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """The arguments, with the command's function in `run`. Only that command is imported, so start-up is quick."""
    top = _Parser(
        prog="hntt-hw", description="Fragile watermarks for images and video, on an FPGA or a laptop."
    )
    top.add_argument("--version", action="version", version=f"hntt-hw {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    chosen = next((word for word in words if word in COMMANDS), None)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = importlib.import_module(f".{name}", __package__)
            module.add_flags(command)
            command.set_defaults(run=module.run, command=name)
    return top.parse_args(words)
