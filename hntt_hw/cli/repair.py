"""`repair`."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..check.repair.files import repair_file
from ..mark.scheme import Scheme
from ..media import writers
from ..media.replacing import Keeper
from ..media.source import open_source
from ..support.outputs import STANDARD, as_path, check_outputs, write_file
from ..support.progress import advancing, progress
from . import flags
from .notes import note, note_backups


def add_flags(command: ArgumentParser) -> None:
    command.epilog = "A redaction is a change like any other, so whoever has the key can undo it."
    add = command.add_argument
    add("source", type=as_path, metavar="IN", help="it is never changed; - is standard input")
    add("target", type=as_path, metavar="OUT", help=".png, .tif, .webp, .mkv or .y4m")
    add("--key", type=Path, required=True, metavar="KEYFILE")
    add("--report", type=Path, metavar="HTML", help="write a page with each region as found and as restored")
    add("--json", action="store_true", help="print one line of JSON")
    add("--first-frame", type=flags.count, default=0, metavar="N", help="where a video's numbers start")
    flags.add_force(command)


def _digest(path: Path) -> str:
    """Nothing for a pipe, which cannot be read again."""
    if path is STANDARD or not path.is_file():
        return ""
    with open_source(path) as source:
        return source.sha256()


def run(arguments: Namespace) -> int:
    scheme, page = Scheme.of(arguments.key, None), None
    check_outputs([arguments.target, arguments.report], [arguments.source, *scheme.files])
    if arguments.report:
        writers.format_of(arguments.report, (".html", ".htm"))
        from ..check.report.repair import RepairPage

        page = RepairPage()
    with progress(arguments.source.name, None, "frame") as bar:
        result = repair_file(
            arguments.source,
            arguments.target,
            scheme,
            first_frame=arguments.first_frame,
            force=arguments.force,
            witness=page.add if page else None,
            progress=advancing(bar),
        )
    for text in result.notes:
        note(f"{result.path}: {text}")
    if result.path and result.backup:
        note_backups({result.path: result.backup})
    print(
        json.dumps(result.as_dict()) if arguments.json else f"{result.path or result.file}: {result.message}",
        flush=True,
    )
    if page and result.path:
        keeper = Keeper(force=arguments.force)
        write_file(
            arguments.report,
            page.html(result, (_digest(arguments.source), _digest(result.path))),
            keeper.keep,
        )
        note_backups(keeper.backups)
    return int(not result)
