"""The verdicts on one file's frames, at whatever depth they were marked."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

from ..errors import InputError
from ..fast import keyed
from ..media.inventory import Reader
from ..model import packing
from ..model.frame import Frame
from ..model.packing import Packing
from ..model.verdict import Verdict
from .scheme import BAND_FRAMES, Scheme
from .workers import Model


def _with_misfits(verdict: Verdict, way: Packing, stored: Frame) -> Verdict:
    return (
        verdict
        if way.depth == stored.depth
        else replace(verdict, mask=verdict.mask | way.misfit_blocks(stored))
    )


def _search(frame: Frame, key: bytes, known: Packing | None) -> tuple[Packing, Verdict]:
    """The packing under which most blocks verify. Once one is `known`, no frame may go dark by using another."""
    whole = Packing(frame.depth)
    ways = (
        [whole]
        if frame.depth != 16
        else [known.refitted(frame)]
        if known
        else [*packing.plausible(frame), whole]
    )
    results = []
    for way in ways:
        verdict = _with_misfits(keyed.verify(way.unpack(frame), key), way, frame)
        results.append((way, verdict))
        if 2 * verdict.tampered_blocks < verdict.blocks:
            break
    way, verdict = min(results, key=lambda result: result[1].tampered_blocks)
    return (way, verdict) if verdict.mark_found else (whole, Verdict(verdict.mask))


def under_key(reader: Reader, scheme: Scheme) -> Iterator[tuple[Frame, Verdict]]:
    """Each frame at its true depth, with its verdict."""
    assert scheme.key is not None
    known = None
    for stored in reader.frames():
        way, verdict = _search(stored, scheme.key, known)
        if verdict.mark_found and stored.depth == 16:
            known = way
        frame = way.unpack(stored)
        if not isinstance(scheme.worker, Model):
            scheme.worker.verify_keyed(frame, scheme.key)  # raises unless it agrees with the model
        if frame.alpha is not None and verdict.frame is not None and verdict.frame in BAND_FRAMES:
            verdict = replace(verdict, frame=verdict.frame - BAND_FRAMES.start)
            if not frame.alpha_is_band:
                reader.found("alpha that was marked as a plain band", spoils=True)
        yield frame, verdict


def against_original(reader: Reader, original: Reader, scheme: Scheme) -> Iterator[tuple[Frame, Verdict]]:
    """The same by the paper's scheme."""
    originals = original.frames()
    for frame in reader.frames():
        if (before := next(originals, None)) is None:
            raise InputError(f"{reader.name} has more frames than the original {original.name}")
        best = frame, scheme.worker.verify(frame, before, scheme.watermark)
        for depth in packing.NARROW_DEPTHS if frame.depth == 16 and not best[1].authentic else ():
            with contextlib.suppress(InputError):
                way = packing.exact(before, depth)
                verdict = scheme.worker.verify(way.unpack(frame), way.unpack(before), scheme.watermark)
                if (verdict := _with_misfits(verdict, way, frame)).tampered_blocks < best[1].tampered_blocks:
                    best = way.unpack(frame), verdict
        if before.alpha_is_band and frame.alpha is not None and not frame.alpha_is_band:
            reader.found("alpha where the original has a plain band")
        yield best
    if next(originals, None) is not None:
        raise InputError(f"{reader.name} has fewer frames than the original {original.name}")
