"""The list of commands, and the parser of the command line.

Each command is a module of this package. It has its help in `DESCRIPTION` and `EXAMPLES`, its flags in `add_flags`,
and its work in `run`.
"""

import argparse
import importlib
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .. import __version__
from ..support.errors import InputError
from ..support.windows import expand_wildcards
from .help import Formatter, list_commands, list_examples

_GROUPS = {
    "To mark and check files and streams": {
        "keygen": "create a secret key file",
        "embed": "put a watermark into pictures and videos",
        "verify": "find out whether marked files were changed, and where",
        "repair": "undo changes to a file that `embed --repairable` marked",
        "seal": "sign an authentic file, so that anyone can check it",
        "watch": "check a live video stream, frame by frame",
    },
    "To put a core into an FPGA": {
        "export": "write a core as Verilog, for your own design",
        "build": "build a complete design for a supported board",
        "selftest": "check that the core on a board gives the right results",
        "camera": "start the Ethernet camera on a board or in simulation",
    },
    "To reproduce the paper (arXiv:2206.01146) and our benchmark": {
        "reproduce": "repeat the paper's experiment in simulated hardware",
        "extract": "show the watermark of the paper's scheme as a picture",
        "bench": "measure the speed and area of the cores and the software",
    },
}
COMMANDS = [name for group in _GROUPS.values() for name in group]

_DESCRIPTION = f"""
hntt-hw puts an invisible, fragile watermark into pictures and video, in software or in an FPGA. Any later change
breaks the watermark in that place, so the change can be detected and located.

There are two schemes. The keyed scheme uses a secret key, and is the one to use. The paper's scheme adds a fixed
pattern, as the paper that this project implements does, and does not stop a forger.

{list_commands(_GROUPS)}
"""
_EPILOG = """
To begin, run `hntt-hw keygen camera.key`, and then read `hntt-hw embed --help`. Every command has such a page.

The exit status is 0 for success or an authentic file, 1 if a check failed, and 2 for bad usage or unreadable input.
"""


class _Parser(argparse.ArgumentParser):
    """A parser that raises `InputError` for bad usage, where argparse would print its usage and exit."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(**settings, allow_abbrev=False, formatter_class=Formatter)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Parse the words, and allow file names on both sides of a flag, as in `embed IN --key KEYFILE OUT`."""
        arguments, rest = super().parse_known_args(args, namespace)
        if "files" in arguments:
            end_of_flags = rest.index("--") if "--" in rest else len(rest)
            flags, names = rest[:end_of_flags], rest[end_of_flags + 1 :]
            rest = [word for word in flags if word.startswith("-") and word != "-"]
            arguments.files += [word for word in flags if word not in rest] + names
            if sys.platform == "win32":  # its shells leave wildcards to the program
                arguments.files = expand_wildcards(arguments.files)
        return arguments, rest

    def error(self, message: str) -> NoReturn:
        """Refuse the command line, and point to the help."""
        raise InputError(f"{message}; see `{self.prog} --help`")


def parse(words: Sequence[str]) -> argparse.Namespace:
    """Return the parsed arguments, with the function that carries out the command in `run`."""
    return make_parser(next((word for word in words if word in COMMANDS), None)).parse_args(words)


def make_parser(chosen: str | None) -> argparse.ArgumentParser:
    """Return a parser that knows the flags of the `chosen` command. Importing only that one keeps start-up quick."""
    top = _Parser(prog="hntt-hw", description=_DESCRIPTION, epilog=_EPILOG)
    top.add_argument("--version", action="version", version=f"hntt-hw {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND", help="one of the commands above")
    for name in COMMANDS:
        command = commands.add_parser(name)
        if name == chosen:
            module = importlib.import_module(f".{name}", __package__)
            command.description = module.DESCRIPTION
            command.epilog = list_examples(module.EXAMPLES)
            module.add_flags(command)
            command.set_defaults(run=module.run, command=name)
    return top
