"""The flags that describe frames without a header, which `embed`, `verify`, `repair` and `watch` share."""

import argparse
from typing import Any

from ..media.raw import names
from ..media.raw.format import RawFormat
from ..support.errors import InputError
from . import flags
from .notes import note


class _NameOrHelp(argparse.Action):
    """Stores a format's name. For the word `help` it lists the formats and exits, as `--help` does."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        name: Any,
        flag: str | None = None,
    ) -> None:
        if name.lower() == "help":
            print(names.listing())
            parser.exit()
        setattr(namespace, self.dest, name)


def add_flags(command: argparse.ArgumentParser) -> None:
    """Add `--raw`, `--frame-size` and `--stride`."""
    group = command.add_argument_group("raw frames", "These flags describe input that has no header.")
    group.add_argument(
        "--raw",
        action=_NameOrHelp,
        metavar="FORMAT",
        help="pixel format, as V4L2, libcamera, GenICam or FFmpeg names it, such as SRGGB10P, Mono12p or nv12. "
        "`--raw help` lists the formats",
    )
    group.add_argument(
        "--frame-size", type=flags.size, metavar="WxH", help="width and height of a frame, in pixels"
    )
    group.add_argument(
        "--stride",
        type=flags.count,
        metavar="BYTES",
        help="bytes from the start of one line to the start of the next (default: lines are not padded)",
    )


def raw_format(arguments: argparse.Namespace) -> RawFormat | None:
    """Return the format that the flags describe, or None if they were left out."""
    if arguments.raw is None:
        if arguments.frame_size or arguments.stride is not None:
            raise InputError("--frame-size and --stride describe raw frames, so give --raw FORMAT too")
        return None
    names.find_entry(arguments.raw)
    if not arguments.frame_size:
        raise InputError("raw frames do not hold their size, so give --frame-size too, such as 1920x1080")
    if text := names.note_on(arguments.raw):
        note(text)
    width, height = arguments.frame_size
    return RawFormat(arguments.raw, width, height, arguments.stride)
