"""The `keygen` command, which creates a secret key file."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..api import generate_key
from ..support.keyfile import write_key
from .help import Example

DESCRIPTION = """
Create a file that holds a new random 128-bit key. The same key marks files and checks them, so anyone who has it can
also make a forgery that verifies. Keep it secret, and keep a copy, because marked files cannot be checked without it.
"""
EXAMPLES = [Example("Create a key:", "hntt-hw keygen my.key")]


def add_flags(command: ArgumentParser) -> None:
    """Add the one argument of `keygen` to its parser."""
    command.add_argument_group("files").add_argument(
        "keyfile",
        type=Path,
        metavar="KEYFILE",
        help="the file to create, which only you can read. An existing file is never overwritten",
    )


def run(arguments: Namespace) -> None:
    """Write a new key file."""
    write_key(arguments.keyfile, generate_key())
    print(
        f"{arguments.keyfile}: a new key. Keep it secret, and keep a copy: marked files cannot be checked without it."
    )
