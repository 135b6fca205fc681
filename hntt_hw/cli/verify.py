"""`verify`."""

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
from .notes import note, note_backups


def add_flags(command: ArgumentParser) -> None:
    command.add_argument("files", nargs="+", metavar="FILE|DIR", help="- is standard input")
    command.add_argument("--sequence", action="store_true", help="check numbered stills as one recording")
    scheme = command.add_mutually_exclusive_group(required=True)
    scheme.add_argument("--key", type=Path, metavar="KEYFILE", help="use the keyed scheme")
    scheme.add_argument("--original", type=Path, help="use the paper's scheme")
    scheme.add_argument("--keys", type=Path, metavar="DIR", help="use whichever key in this folder fits")
    scheme.add_argument(
        "--trust",
        type=Path,
        metavar="ROOTS.pem",
        help="check the file's seal, which needs no key. These root certificates may vouch for signers and for "
        "time authorities",
    )
    command.add_argument(
        "--trust-time",
        type=Path,
        metavar="ROOTS.pem",
        help="with --trust, more root certificates that may vouch for time authorities, but never for a signer",
    )
    command.add_argument(
        "--size", type=flags.size, metavar="WxH", help="of the original, if this may be a crop"
    )
    command.add_argument("--report", type=Path, metavar="HTML", help="write one page about all the files")
    command.add_argument("--watermark", metavar="W", help=flags.WATERMARK)
    command.add_argument(
        "--map", type=Path, metavar="PNG", help="write the picture with tampered blocks highlighted"
    )
    command.add_argument(
        "--mask", type=Path, metavar="PNG", help="write one pixel per block, 255 where tampered"
    )
    command.add_argument("--json", action="store_true", help="print one line of JSON per file")
    command.add_argument(
        "--first-frame", type=flags.count, default=0, metavar="N", help="where a video's numbers start"
    )
    command.add_argument(
        "--interval", type=flags.count, default=1, metavar="N", help="of the simulated keyed core"
    )
    flags.add_engine(command)
    flags.add_force(command)
    raw_flags.add_flags(command)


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

        page = Page(
            "seal" if arguments.trust else "keys" if arguments.keys else "key" if arguments.key else "pattern"
        )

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
                failure = replace(outcome, message=many.naming(group[0], outcome.message))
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
