"""`keygen`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..api import generate_key
from ..support.keyfile import write_key


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("keyfile", type=Path, metavar="KEYFILE")


def run(arguments: Namespace) -> None:
    write_key(arguments.keyfile, generate_key())
    print(
        f"{arguments.keyfile}: a new key. Keep it secret, and keep a copy: marked files cannot be checked without it."
    )
