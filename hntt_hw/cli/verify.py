"""The `verify` command, which says whether marked files were changed, and where."""

import contextlib
import json
from argparse import ArgumentParser, Namespace
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..check.seal import require_libraries
from ..mark import folders
from ..mark.batch import Failure
from ..mark.folders import Entry
from ..mark.keyring import Keyring
from ..mark.scheme import Scheme
from ..media import writers
from ..media.replacing import Keeper
from ..support.errors import InputError
from ..support.outputs import check_outputs, write_file
from . import complain, flags, many, raw_flags
from .checks import Checked, Options, check, digests_of, name_of
from .engines import worker
from .help import Example
from .notes import note, note_backups

DESCRIPTION = """
Check whether marked pictures and videos are still exactly as they were marked. Changes are located to blocks of 4×4
pixels. In a video that was marked with a key, frames that were dropped, repeated or reordered are found too.

One verdict is printed for each file. The exit status is 0 if all files are authentic, 1 if any is not, and 2 if a
file could not be checked.
"""
EXAMPLES = [
    Example(
        "Check a picture, and draw any changes on a copy:",
        "hntt-hw verify marked.png --key camera.key --map map.png",
    ),
    Example(
        "Check a folder, and write a report:", "hntt-hw verify marked --key camera.key --report report.html"
    ),
    Example("Check a sealed file, without the secret key:", "hntt-hw verify sealed.png --trust root.pem"),
]


def _add_what_to_check_with(command: ArgumentParser) -> None:
    group = command.add_argument_group(
        "what to check with", "Give exactly one of --key, --keys, --trust and --original."
    )
    scheme = group.add_mutually_exclusive_group(required=True)
    flags.add_key(scheme, "with which the files were marked")
    scheme.add_argument(
        "--keys",
        type=Path,
        metavar="DIR",
        help="try each key file in this folder, and name the one that fits",
    )
    scheme.add_argument(
        "--trust",
        type=Path,
        metavar="ROOTS.pem",
        help="check the signature that `hntt-hw seal` added, which needs no secret key. ROOTS.pem holds the root "
        "certificates that you trust to vouch for signers. The root of a public time-stamp authority does not "
        "belong there, but in --trust-time",
    )
    scheme.add_argument(
        "--original",
        type=Path,
        help="the unmarked original, for checking a file that was marked without a key",
    )
    flags.add_watermark(group, "with --original, the pattern that was given to `embed`")
    group.add_argument(
        "--trust-time",
        type=Path,
        metavar="ROOTS.pem",
        help="with --trust, for a seal that was made with --time-stamp: the root certificate of the time-stamp "
        "authority. Unlike a root in --trust, it cannot vouch for a signer",
    )


def _add_outputs(command: ArgumentParser) -> None:
    group = command.add_argument_group("showing the result")
    group.add_argument(
        "--map",
        type=Path,
        metavar="PNG",
        help="write a copy of the picture in which the changed blocks are red. For a video, it shows the first "
        "changed frame. This and --mask take one file at a time",
    )
    group.add_argument(
        "--mask",
        type=Path,
        metavar="PNG",
        help="write a grey picture with one pixel for each block of 4×4 pixels: 255 if the block was changed, else 0",
    )
    group.add_argument(
        "--report",
        type=Path,
        metavar="HTML",
        help="write one web page with the verdicts and changes of all the files",
    )
    group.add_argument("--json", action="store_true", help="print each verdict as one line of JSON")
    flags.add_force(group)


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `verify` to its parser."""
    command.usage = (
        "%(prog)s FILE|DIR... --key KEYFILE [options]\n"
        "       %(prog)s FILE|DIR... --trust ROOTS.pem [options]"
    )
    files = command.add_argument_group("files")
    files.add_argument(
        "files",
        nargs="+",
        metavar="FILE|DIR",
        help="the files to check. A folder is searched to any depth, and a lone - stands for standard input",
    )
    files.add_argument(
        "--sequence",
        action="store_true",
        help="check numbered pictures as the frames of one recording, as `embed --sequence` or a core marked them",
    )
    flags.add_first_frame(files)
    files.add_argument(
        "--size",
        type=flags.size,
        metavar="WxH",
        help="width and height in pixels of the picture when it was marked. If the file is a crop of that picture, "
        "this lets the verdict give its position in that picture, and what else was changed. A crop is never authentic "
        "(default: try common sizes)",
    )
    _add_what_to_check_with(command)
    _add_outputs(command)
    raw_flags.add_flags(command)
    flags.add_interval(flags.add_engine(command))


def _report_method(arguments: Namespace) -> str:
    """Return the name of the method by which the files are checked, for the HTML report."""
    if arguments.trust:
        return "seal"
    if arguments.keys:
        return "keys"
    return "key" if arguments.key else "pattern"


def _scheme(arguments: Namespace) -> Scheme:
    keyed = arguments.key or arguments.keys
    if arguments.watermark is not None and not arguments.original:
        raise InputError("--watermark goes with --original; the keyed scheme needs only --key")
    if arguments.sequence and not keyed:
        raise InputError("--sequence needs --key, because only the keyed scheme numbers frames")
    if arguments.size and not (
        keyed and max(arguments.size) <= 1 << 16 and arguments.size[0] * arguments.size[1] <= 5e8
    ):
        raise InputError("--size goes with --key or --keys, and is at most 65536 a side and 500 megapixels")
    if arguments.trust and (
        arguments.map or arguments.mask or arguments.first_frame or arguments.engine != "model"
    ):
        raise InputError(
            "--trust checks a seal, and locates nothing; --map, --mask, --first-frame and --engine need --key"
        )
    if arguments.trust and arguments.raw:
        raise InputError("raw frames cannot be sealed, so --raw does not go with --trust; give --key")
    if not arguments.keys:
        return Scheme.of(arguments.key, arguments.watermark, original=arguments.original)
    ring = Keyring.of(arguments.keys)
    if ring.skipped:
        names = many.some_of(ring.skipped)
        note(f"passed over {len(ring.skipped)} that are not key files: {names}")
    return replace(
        Scheme.of(ring.keys[0], None), ring=ring, files=tuple(Path(name) for name in ring.names if name)
    )


def _options(arguments: Namespace, *, lone: bool) -> Options:
    for path in filter(None, (arguments.map, arguments.mask)):
        if not lone:
            raise InputError("--map and --mask describe one file; verify the files one at a time")
        writers.format_of(path, (".png", ".tif", ".tiff"))
    if arguments.report:
        writers.format_of(arguments.report, (".html", ".htm"))
    given = {
        name: getattr(arguments, name) for name in ("first_frame", "sequence", "map", "mask", "size", "force")
    }
    options = Options(**given, report=bool(arguments.report), lone=lone, raw=raw_flags.raw_format(arguments))
    if not arguments.trust:
        return options
    require_libraries()
    from ..check.seal.credentials import Roots  # loads C2PA

    return replace(options, roots=Roots.read(arguments.trust, arguments.trust_time))


def _print(group: list[Entry], outcome: Checked | Failure, arguments: Namespace) -> None:
    if isinstance(outcome, Failure):
        if arguments.json:
            unknown = {"authentic": False, "blocks": None, "tampered_blocks": None}
            print(json.dumps({"file": name_of(group), **unknown, "error": outcome.message}), flush=True)
        return
    note_backups(outcome.backups)
    verdict, files = outcome.verdict, {"files": [entry.name for entry in group]} if arguments.sequence else {}
    key = f" (key: {verdict.key})" if arguments.keys and verdict.key else ""
    print(
        json.dumps(verdict.as_dict() | files)
        if arguments.json
        else f"{verdict.file}: {verdict.message}{key}",
        flush=True,
    )


def run(arguments: Namespace) -> int:
    """Check each file, print its verdict, and return the worst exit status."""
    scheme, listing = _scheme(arguments), folders.find(arguments.files, are_raw=bool(arguments.raw))
    groups = (
        many.recordings(listing.entries) if arguments.sequence else [[entry] for entry in listing.entries]
    )
    options, page = _options(arguments, lone=len(groups) == 1), None
    check_outputs(
        [arguments.map, arguments.mask, arguments.vcd, arguments.report],
        [*(entry.path for entry in listing.entries), *scheme.files, arguments.trust, arguments.trust_time],
    )
    if arguments.report:
        from ..check.report.page import Page, Section

        page = Page(_report_method(arguments))

    status, counts = 0, Counter({"authentic": 0, "not authentic": 0})
    with worker(arguments) as work:
        jobs = [partial(check, group, replace(scheme, worker=work), options) for group in groups]
        with contextlib.closing(
            many.outcomes(jobs, listing.entries, software=arguments.engine == "model")
        ) as outcomes:
            for group, outcome in zip(groups, outcomes, strict=True):
                _print(group, outcome, arguments)
                if not isinstance(outcome, Failure):
                    counts["authentic" if outcome.verdict else "not authentic"] += 1
                    status = max(status, int(not outcome.verdict))
                    if page and outcome.section:
                        page.add(outcome.section)
                    continue
                failure = replace(outcome, message=many.with_file_name(group[0], outcome.message))
                if len(groups) == 1:
                    raise failure.error()
                complain(failure.message)
                counts["could not be checked"] += 1
                status = max(status, failure.status)
                if page:
                    page.add(Section(name_of(group), digests_of(group), error=failure.message))
    many.summarise(counts, listing)
    if page:
        keeper = Keeper(force=arguments.force)
        write_file(arguments.report, page.html(listing.skipped), keeper.keep)
        note_backups(keeper.backups)
    return status
