"""Verifies a file, or a series of stills that form one recording."""

import contextlib
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path

from ..mark.scheme import Scheme
from ..media.inventory import Item, Reader
from ..media.raw.format import RawFormat
from ..media.readers import open_media, reading
from ..media.source import open_source
from ..model.frame import Frame
from ..model.verdict import Verdict
from ..support.errors import InputError
from ..support.progress import Progress
from . import judge
from .repair.forecast import Forecast
from .tally import Tally


def _verdicts(
    reader: Reader, scheme: Scheme, keyed: judge.KeyedJudge | None, raw: RawFormat | None
) -> Generator[tuple[Frame, Verdict], None, None]:
    if keyed:
        yield from keyed.frames(reader)
    elif scheme.original is None:
        raise InputError("give a key, or the original for the paper's scheme")
    else:
        with open_media(scheme.original, raw) as original:
            original.pair_with(reader)
            yield from judge.against_original(reader, original, scheme)


def examine(
    paths: list[Path],
    scheme: Scheme,
    *,
    raw: RawFormat | None = None,
    first_frame: int = 0,
    size: tuple[int, int] | None = None,
    for_report: bool = False,
    forecasts: bool = False,
    progress: Progress | None = None,
) -> Tally:
    """Verify one file, or several files that form one recording.

    If one of several files cannot be read, the recording is not authentic.

    Args:
        paths: The files, in order.
        scheme: The keys, or the watermark and the original, to verify with.
        raw: The format of the frames, if the files have no header.
        first_frame: The frame number with which a recording must start.
        size: The width and height of the original, as a hint in the search for a crop.
        for_report: Whether to keep the files' digests and some tampered frames, for an HTML report.
        forecasts: Whether to count the blocks that a repair would restore.
        progress: Called after each frame.

    Returns:
        The totals, whose `verdict` method gives the verdict.

    Raises:
        InputError: The only file cannot be read, or no file gave a frame.
    """
    tally = Tally(keyed=bool(scheme.key), first_frame=first_frame, most_samples=4 if for_report else 0)
    keyed = judge.KeyedJudge(scheme, explains=True, size=size) if scheme.key else None
    forecast = Forecast()
    for path in paths:
        try:
            with contextlib.ExitStack() as stack:
                source = stack.enter_context(open_source(path))
                if for_report:
                    tally.digests[source.name] = source.sha256()
                reader = stack.enter_context(reading(source, raw))
                judged = stack.enter_context(contextlib.closing(_verdicts(reader, scheme, keyed, raw)))
                for frame, verdict in judged:
                    tally.add(frame, verdict)
                    if keyed and forecasts:
                        forecast.add(keyed.latest, verdict.mask)
                    if progress:
                        progress(reader.expected if len(paths) == 1 else len(paths))
                for item in reader.items:
                    where = f" in {path}" if item.disqualifies and len(paths) > 1 else ""
                    tally.add_item(replace(item, what=item.what + where))
                tally.is_recording |= reader.is_video
                if keyed and len(paths) == 1:
                    tally.read_first_frame_tag(reader, keyed.key)
        except InputError as error:
            if len(paths) == 1 or (path is paths[-1] and not tally.ids):
                raise
            tally.add_item(Item(f"a file that cannot be checked: {path} ({error})", disqualifies=True))
    tally.key = keyed.key_name if keyed else None
    tally.repairable_blocks = forecast.finish()
    return tally
