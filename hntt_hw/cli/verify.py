"""`verify`."""

import contextlib
import json
from argparse import Namespace
from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..errors import InputError
from ..files import folders
from ..files.batch import Failure
from ..files.folders import Entry
from ..files.scheme import Scheme
from ..files.verify import examine
from ..findings.verdict import FileVerdict
from ..media import drawing, writers
from ..outputs import check_outputs
from ..progress import Progress
from . import complain, many
from .engines import worker


def _name(group: list[Entry]) -> str:
    if len(group) == 1:
        return group[0].name
    return str(group[0].folder) if group[0].folder else f"{group[0].name} to {group[-1].name}"


def _check(
    group: list[Entry], scheme: Scheme, arguments: Namespace, progress: Progress | None = None
) -> FileVerdict:
    if group[0].error:
        raise InputError(group[0].error)
    tally = examine(
        [entry.path for entry in group], scheme, first_frame=arguments.first_frame, progress=progress
    )
    tally.is_recording |= arguments.sequence
    if arguments.map and tally.shown:
        writers.write_image(arguments.map, [drawing.map_page(*tally.shown)])
    if arguments.mask and tally.mask is not None:
        writers.write_image(arguments.mask, [drawing.mask_page(tally.mask)])
    return tally.verdict(_name(group))


def verify(arguments: Namespace) -> int:
    if arguments.key and arguments.watermark is not None:
        raise InputError("--watermark goes with --original; the keyed scheme needs only --key")
    if arguments.sequence and not arguments.key:
        raise InputError("--sequence needs --key, because the paper's scheme does not number frames")
    scheme = Scheme.of(arguments.key, arguments.watermark, original=arguments.original)
    listing = folders.find(arguments.files)
    groups = (
        folders.recordings(listing.entries) if arguments.sequence else [[entry] for entry in listing.entries]
    )
    drawings: list[Path] = [path for path in (arguments.map, arguments.mask) if path]
    if drawings and len(groups) > 1:
        raise InputError("--map and --mask describe one file; verify the files one at a time")
    check_outputs([*drawings, arguments.vcd], [*(entry.path for entry in listing.entries), *scheme.files])
    for path in drawings:
        writers.format_of(path, (".png", ".tif", ".tiff"))

    status, counts = 0, Counter({"authentic": 0, "not authentic": 0})
    settings = Namespace(
        **{name: getattr(arguments, name) for name in ("first_frame", "sequence", "map", "mask")}
    )
    with worker(arguments) as work:
        jobs = [partial(_check, group, replace(scheme, worker=work), settings) for group in groups]
        with contextlib.closing(
            many.outcomes(jobs, listing.entries, software=arguments.engine == "model")
        ) as outcomes:
            for group, outcome in zip(groups, outcomes, strict=True):
                if not isinstance(outcome, Failure):
                    files = {"files": [entry.name for entry in group]} if arguments.sequence else {}
                    text = (
                        json.dumps(outcome.as_dict() | files)
                        if arguments.json
                        else f"{outcome.file}: {outcome.message}"
                    )
                    print(text, flush=True)
                    counts["authentic" if outcome.authentic else "not authentic"] += 1
                    status = max(status, int(not outcome.authentic))
                    continue
                if arguments.json:
                    unknown = {"authentic": False, "blocks": None, "tampered_blocks": None}
                    print(json.dumps({"file": _name(group), **unknown, "error": outcome.message}), flush=True)
                failure = replace(outcome, message=many.naming(group[0], outcome.message))
                if len(groups) == 1:
                    raise failure.error()
                complain(failure.message)
                counts["could not be checked"] += 1
                status = max(status, failure.status)
    many.summarise(counts, listing)
    return status
