"""`extract`."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..media import drawing, writers
from ..media.readers import read_image
from ..media.replacing import Keeper
from ..support.errors import InputError
from ..support.outputs import check_outputs
from . import flags
from .engines import worker
from .notes import note_backups


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("marked", type=Path, metavar="MARKED")
    command.add_argument("output", type=Path, metavar="OUT")
    command.add_argument("--original", type=Path, required=True)
    flags.add_engine(command, board=False)
    flags.add_force(command)


def run(arguments: Namespace) -> None:
    check_outputs([arguments.output, arguments.vcd], [arguments.marked, arguments.original])
    writers.format_of(arguments.output, writers.IMAGE_SUFFIXES)
    marked, original = read_image(arguments.marked), read_image(arguments.original)
    if len(marked) != len(original):
        raise InputError(f"the marked file has {len(marked)} pages but the original has {len(original)}")
    keeper = Keeper(force=arguments.force)
    with worker(arguments) as work:
        pages = [
            drawing.watermark_page(work.extract(new.frame, old.frame), cmyk=old.cmyk)
            for new, old in zip(marked, original, strict=True)
        ]
        writers.write_image(arguments.output, pages, keeper.keep)
    note_backups(keeper.backups)
    print(f"{arguments.output}: the extracted watermark, with 0 black, 1 grey and 2 white")
