"""`extract` and `keygen`."""

from argparse import Namespace

from ..api import generate_key
from ..media import drawing, writers
from ..media.readers import read_image
from ..media.replacing import Keeper
from ..support.errors import InputError
from ..support.keyfile import write_key
from ..support.outputs import check_outputs
from .engines import worker
from .notes import note_backups


def extract(arguments: Namespace) -> None:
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


def keygen(arguments: Namespace) -> None:
    write_key(arguments.keyfile, generate_key())
    print(
        f"{arguments.keyfile}: a new key. Keep it secret, and keep a copy: marked files cannot be checked without it."
    )
