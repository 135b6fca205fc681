"""`embed`, `extract` and `keygen`."""

import secrets
from argparse import Namespace

from ..api import generate_key
from ..errors import InputError, require_choice
from ..keyfile import read_key, write_key
from ..media import drawing, files, image
from ..model import keyed
from ..model.frame import Frame
from ..options import DEFAULT_PATTERN, INTERVALS
from ..outputs import check_outputs
from .engines import worker


def embed(arguments: Namespace) -> None:
    require_choice("--interval", arguments.interval, INTERVALS)
    if arguments.key and arguments.overflow == "wrap":
        raise InputError("--overflow wrap belongs to the paper's scheme; leave it out with --key")
    text = DEFAULT_PATTERN if arguments.watermark is None else arguments.watermark
    check_outputs(
        [arguments.output, arguments.vcd], [arguments.input, arguments.key, files.watermark_file(text)]
    )
    watermark = files.read_watermark(text)
    key, stream_id = arguments.key and read_key(arguments.key), secrets.randbits(64)

    with worker(arguments) as work:

        def mark(frame: Frame, number: int) -> None:
            if key:
                work.embed_keyed(frame, key, keyed.image_id(stream_id, number))
            else:
                work.embed(frame, watermark, arguments.overflow)

        count = files.rewrite(arguments.input, arguments.output, mark)
    frames = f", {count} frames" if count > 1 else ""
    checked = (
        ""
        if arguments.engine == "model"
        else f"; the {arguments.engine} engine matches the model on every block"
    )
    print(f"{arguments.output}: marked with {'the key' if key else 'the pattern'}{frames}{checked}")


def extract(arguments: Namespace) -> None:
    check_outputs([arguments.output, arguments.vcd], [arguments.marked, arguments.original])
    image.check_suffix(arguments.output, image.SUFFIXES)
    marked, original = image.read_image(arguments.marked), image.read_image(arguments.original)
    if len(marked) != len(original):
        raise InputError(f"the marked file has {len(marked)} pages but the original has {len(original)}")
    with worker(arguments) as work:
        pages = [
            drawing.watermark_page(work.extract(new.frame, old.frame), cmyk=old.cmyk)
            for new, old in zip(marked, original, strict=True)
        ]
        image.write_image(arguments.output, pages)
    print(f"{arguments.output}: the extracted watermark, with 0 black, 1 grey and 2 white")


def keygen(arguments: Namespace) -> None:
    write_key(arguments.keyfile, generate_key())
    print(
        f"{arguments.keyfile}: a new key. Keep it secret, and keep a copy: marked files cannot be checked without it."
    )
