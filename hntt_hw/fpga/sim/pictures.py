"""These functions pass whole pictures through a simulated or real core, and compare every block with the model."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from ...model import keyed, paper
from ...model.blocks import bands, from_blocks, grid, to_blocks
from ...model.fast import identity, pattern
from ...model.fast.keyed import verify
from ...model.frame import Frame
from ...model.options import Colour
from ...model.verdict import Verdict
from ...support.errors import CheckFailed, InputError
from ...support.progress import progress
from .engine import Engine


def compare(got: NDArray, expected: NDArray, name: Callable[[int], str]) -> None:
    """Raise `CheckFailed` at the first block that differs. `name` turns a block's index into words."""
    (wrong,) = np.nonzero((got != expected).reshape(len(got), -1).any(axis=1))
    if len(wrong):
        hardware, model = (" ".join(map(str, blocks[wrong[0]].ravel())) for blocks in (got, expected))
        raise CheckFailed(
            f"the hardware differs from the model at {name(wrong[0])}:\n{hardware} instead of {model}"
        )


class _Band:
    """Holds some rows of blocks from one plane, which go through the engine together."""

    def __init__(self, index: int, plane: NDArray, rows: slice) -> None:
        self.index = index
        self.rows = rows
        self.samples = plane[rows]
        self.pixels = to_blocks(self.samples).reshape(-1, 4, 4)
        row, column = np.divmod(np.arange(len(self.pixels)), grid(plane.shape)[1])
        self.position = {"column": column, "row": row + rows.start // 4, "plane": np.full(len(row), index)}

    def name(self, n: int) -> str:
        """Return words that say where block `n` lies, for a message."""
        return (
            f"block row {self.position['row'][n]}, column {self.position['column'][n]} of plane {self.index}"
        )

    def store(self, blocks: NDArray) -> None:
        """Write `blocks` over the band."""
        self.samples[...] = from_blocks(blocks, self.samples.shape)


def _walk(frame: Frame, engine: Engine) -> Iterator[_Band]:
    total = sum(int(np.prod(grid(plane.shape))) for plane in frame.planes)
    with progress("hardware", total, "block") as bar:
        for index, plane in enumerate(frame.planes):
            for rows in bands(plane.shape, 16 * engine.batch):
                yield (band := _Band(index, plane, rows))
                bar.update(len(band.pixels))


def embed(frame: Frame, watermark: NDArray, overflow: str, engine: Engine) -> None:
    """Mark `frame` in place by the paper's scheme."""
    frame.check_range()
    for band in _walk(frame, engine):
        w = pattern.watermark_blocks(watermark, band.rows, band.samples.shape[1]).reshape(-1, 4, 4)
        marked = engine.process("pixels", pixels=band.pixels, watermark=w)
        compare(marked, paper.embed(band.pixels, w, depth=frame.depth, overflow=overflow), band.name)
        band.store(marked)


def extract(marked: Frame, original: Frame, engine: Engine) -> list[NDArray[np.uint8]]:
    """Return the watermark that each plane of `marked` carries, by the paper's scheme."""
    results = [np.empty(plane.shape, np.uint8) for plane in original.planes]
    for band in _walk(pattern.comparable(marked, original), engine):
        before = to_blocks(original.planes[band.index][band.rows]).reshape(-1, 4, 4)
        w = engine.process("watermark", pixels=band.pixels, original=before)
        compare(w, paper.extract(band.pixels, before), band.name)
        results[band.index][band.rows] = from_blocks(w, band.samples.shape)
    return results


def require_keyed_hardware(frame: Frame) -> None:
    """Raise `InputError` for a frame that only the software can handle under the keyed scheme."""
    keyed.require_size(frame)
    if frame.alpha is not None and (frame.alpha != frame.white).any():
        raise InputError(
            "the keyed cores do not hash alpha, and this picture has transparency; use --engine model"
        )
    if any(size % 4 for plane in frame.planes for size in plane.shape):
        raise InputError(
            f"the keyed cores take whole 4×4 blocks, and {frame.describe()} has a ragged edge; use --engine model"
        )
    if max(frame.shape) > 0xFFFF:
        raise InputError("the keyed cores take sides up to 65535 pixels; use --engine model")


def _load(frame: Frame, key: bytes, image_id: int, engine: Engine) -> keyed.Signer:
    """Give the core the key and the frame's header, and return the model that marks blocks in the same way."""
    header = keyed.Header.of(frame, image_id)
    engine.load(key, header)
    return keyed.Signer(key, header)


def embed_keyed(frame: Frame, key: bytes, image_id: int, engine: Engine) -> None:
    """Mark `frame` in place by the keyed scheme."""
    frame.check_range()
    signer = _load(frame, key, image_id, engine)
    for band in _walk(frame, engine):
        marked = engine.process("pixels", pixels=band.pixels, **band.position)
        compare(marked, signer.mark_blocks(band.pixels, **band.position), band.name)
        band.store(marked)


def verify_keyed(frame: Frame, key: bytes, engine: Engine) -> Verdict:
    """Check `frame` by the keyed scheme. Software finds the image ID, and the core judges every block."""
    verdict = verify(frame, key)
    if verdict.stream_id is None or verdict.frame is None:
        image_id = next(identity.candidates(frame))
    else:
        image_id = keyed.image_id(verdict.stream_id, verdict.frame)
    if frame.colour == Colour.RGB and not frame.coloured().any():
        frame = frame.as_grey()
    signer = _load(frame, key, image_id, engine)
    for band in _walk(frame, engine):
        tampered = engine.process("tampered", pixels=band.pixels, **band.position)
        compare(
            tampered,
            (signer.mark_blocks(band.pixels, **band.position) != band.pixels).any(axis=(1, 2)),
            band.name,
        )
    return verdict
