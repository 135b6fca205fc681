"""The `extract` command, which shows the watermark of the paper's scheme as a picture."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..media import drawing, writers
from ..media.readers import read_image
from ..media.replacing import Keeper
from ..support.errors import InputError
from ..support.outputs import check_outputs
from . import flags
from .engines import worker
from .help import Example
from .notes import note_backups

DESCRIPTION = """
Recover the watermark from a picture that was marked with the paper's scheme, that is, by `hntt-hw embed` without a
key. That watermark is a repeating pattern of the digits 0, 1 and 2, which are drawn as black, grey and white.
Where the marked
picture was changed, the pattern looks disturbed.

This needs the original picture. For a verdict instead of a picture, or for a file marked with a key, use
`hntt-hw verify`.
"""
EXAMPLES = [
    Example(
        "Show the watermark that `hntt-hw embed photo.png patterned.png` added:",
        "hntt-hw extract patterned.png watermark.png --original photo.png",
    ),
]


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `extract` to its parser."""
    files = command.add_argument_group("files")
    files.add_argument("marked", type=Path, metavar="MARKED", help="the picture that has the watermark")
    files.add_argument("output", type=Path, metavar="OUT", help="the picture to write, such as watermark.png")
    files.add_argument(
        "--original", type=Path, required=True, help="the picture as it was before it was marked (required)"
    )
    flags.add_force(files)
    flags.add_engine(command, board=False)


def run(arguments: Namespace) -> None:
    """Write the watermark of each page of the marked picture."""
    check_outputs([arguments.output, arguments.vcd], [arguments.marked, arguments.original])
    writers.format_of(arguments.output, writers.IMAGE_SUFFIXES)
    marked, original = read_image(arguments.marked), read_image(arguments.original)
    if len(marked) != len(original):
        raise InputError(
            f"the marked file has {len(marked)} pages but the original has {len(original)}; "
            "give the original from which it was marked"
        )
    keeper = Keeper(force=arguments.force)
    with worker(arguments) as work:
        pages = [
            drawing.watermark_page(work.extract(new.frame, old.frame), cmyk=old.cmyk)
            for new, old in zip(marked, original, strict=True)
        ]
        writers.write_image(arguments.output, pages, keeper.keep)
    note_backups(keeper.backups)
    print(f"{arguments.output}: the extracted watermark, with 0 black, 1 grey and 2 white")
