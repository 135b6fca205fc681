"""`reproduce`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..studies.reproduce import reproduce as run_experiment


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("image", nargs="?", type=Path, metavar="IMAGE", help="default: a sample photograph")
    command.add_argument("--out", type=Path, metavar="DIR", help="default build/reproduce")
    command.add_argument("--engine", choices=("amaranth", "verilator"), default="amaranth")


def run(arguments: Namespace) -> None:
    out = arguments.out or Path("build", "reproduce")
    print(f"{run_experiment(arguments.image, out, arguments.engine)}\nThe figure is {out / 'figure.png'}.")
