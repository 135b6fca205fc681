"""`verify`."""

import json
from argparse import Namespace
from collections.abc import Callable, Iterator
from itertools import zip_longest
from pathlib import Path

from ..errors import InputError
from ..keyfile import read_key
from ..media import drawing, files, image
from ..model.findings import Findings
from ..model.frame import Frame
from ..model.verdict import Verdict
from ..options import DEFAULT_PATTERN
from ..outputs import check_outputs
from . import complain
from .engines import Worker, worker

Judge = Callable[[Path], Iterator[tuple[Frame, Verdict]]]


def _judge(arguments: Namespace, text: str, work: Worker) -> Judge:
    if arguments.key:
        key = read_key(arguments.key)
        return lambda path: ((frame, work.verify_keyed(frame, key)) for frame in files.read_frames(path))
    watermark = files.read_watermark(text)

    def against_original(path: Path) -> Iterator[tuple[Frame, Verdict]]:
        for frame, original in zip_longest(files.read_frames(path), files.read_frames(arguments.original)):
            if frame is None or original is None:
                raise InputError(
                    f"{path} has {'more' if frame else 'fewer'} frames than the original {arguments.original}"
                )
            yield frame, work.verify(frame, original, watermark)

    return against_original


def _examine(path: Path, judge: Judge, arguments: Namespace) -> Findings:
    findings = Findings(keyed=bool(arguments.key), first_frame=arguments.first_frame)
    for frame, verdict in judge(path):
        findings.add(frame, verdict)
    if len(findings.ids) == 1 and not files.is_video(path):
        findings.first_frame = None
    if arguments.map and findings.shown:
        image.write_image(arguments.map, [drawing.map_page(*findings.shown)])
    if arguments.mask and findings.mask is not None:
        image.write_image(arguments.mask, [drawing.mask_page(findings.mask)])
    return findings


def verify(arguments: Namespace) -> int:
    if arguments.key and arguments.watermark is not None:
        raise InputError("--watermark goes with --original; the keyed scheme needs only --key")
    drawings = [path for path in (arguments.map, arguments.mask) if path]
    if drawings and len(arguments.files) > 1:
        raise InputError("--map and --mask describe one file; verify the files one at a time")
    text = DEFAULT_PATTERN if arguments.watermark is None else arguments.watermark
    inputs = [*map(Path, arguments.files), arguments.key, arguments.original, files.watermark_file(text)]
    check_outputs([*drawings, arguments.vcd], inputs)
    for path in drawings:
        image.check_suffix(path, (".png", ".tif", ".tiff"))

    status = 0
    with worker(arguments) as work:
        judge = _judge(arguments, text, work)
        for name in arguments.files:
            try:
                result = _examine(Path(name), judge, arguments).summary()
            except InputError as error:
                if arguments.json:
                    unknown = {"authentic": False, "blocks": None, "tampered_blocks": None}
                    print(json.dumps({"file": name, **unknown, "error": str(error)}), flush=True)
                named = error if str(Path(name)) in str(error) else InputError(f"{name}: {error}")
                if len(arguments.files) == 1:
                    raise named from None
                complain(named)
                status = 2
                continue
            print(
                json.dumps({"file": name, **result}) if arguments.json else f"{name}: {result['message']}",
                flush=True,
            )
            status = max(status, int(not result["authentic"]))
    return status
