"""This module makes the vectors that an exported testbench sends, and the model's results that it expects."""

import copy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...gateware.video.format import VideoFormat, colour_and_subsampling, components, locate
from ...gateware.video.registers import REGISTERS
from ...model import keyed, paper
from ...model.fast import pattern
from ...model.frame import Frame
from ...model.hntt import special_hntt_2d
from ...model.options import DEFAULT_PATTERN, KEYED_MIN_SIZE
from ...model.repair import literal
from .catalogue import Choice

_KEY, _IMAGE_ID = bytes(range(16)), keyed.image_id(0x0123_4567_89AB_CDEF, 7)
_SIDE, _BLOCKS = KEYED_MIN_SIZE, 24

#: A column of numbers for each port of a stream, without the stream's prefix.
Columns = dict[str, list[int]]


@dataclass
class Test:
    """Holds the vectors of one testbench.

    Attributes:
        sent: The values to send on each input stream, by the prefix of its ports.
        expected: The values to expect on each output stream, by the prefix of its ports.
        settings: The value of each port that stays steady.
        writes: The address and the data of each write that sets up the registers.
    """

    sent: dict[str, Columns]
    expected: dict[str, Columns]
    settings: dict[str, int] = field(default_factory=dict)
    writes: list[tuple[int, int]] = field(default_factory=list)


def _packed(rows: NDArray, bits: int) -> list[int]:
    return [sum(int(value) << bits * n for n, value in enumerate(row.ravel())) for row in rows]


def _noise(random: np.random.Generator, depth: int, *shape: int) -> NDArray:
    """Return random samples, among which plenty are pure white or pure black."""
    white = (1 << depth) - 1
    return (
        random.integers(-white // 8, white * 9 // 8, shape)
        .clip(0, white)
        .astype("u1" if depth == 8 else "u2")
    )


def _blocks(choice: Choice, random: np.random.Generator) -> Test:
    depth, shape = choice.depth, (_BLOCKS, choice.lanes, 4, 4)
    x, w = _noise(random, depth, *shape), random.integers(3, size=shape)
    if choice.core == "transform":
        return Test({"i_": {"trits": _packed(w, 2)}}, {"o_": {"trits": _packed(special_hntt_2d(w), 2)}})
    if choice.core == "extractor":
        sent = {"pixels": _packed(paper.embed(x, w, depth=depth), depth), "original": _packed(x, depth)}
        return Test({"i_": sent}, {"o_": {"watermark": _packed(w, 2)}})
    sent = {"pixels": _packed(x, depth)} | ({} if choice.watermark else {"watermark": _packed(w, 2)})
    w[:] = pattern.as_watermark(choice.watermark) if choice.watermark else w
    return Test(
        {"i_": sent},
        {"o_": {"pixels": _packed(paper.embed(x, w, depth=depth, overflow=choice.overflow), depth)}},
    )


def _keyed_blocks(choice: Choice, random: np.random.Generator) -> Test:
    depth = choice.depth
    x = _noise(random, depth, _BLOCKS, 4, 4)
    at = {
        name: random.integers(limit, size=_BLOCKS)
        for name, limit in (("column", 480), ("row", 270), ("plane", 3))
    }
    marked = keyed.Signer(_KEY, keyed.Header(_IMAGE_ID, 1920, 1080, depth, 1)).mark_blocks(x, **at)
    places = {name: column.tolist() for name, column in at.items()}
    settings = {"key": int.from_bytes(_KEY, "little"), "image_id": _IMAGE_ID, "width": 1920, "height": 1080}
    settings |= {"colour": 1, "subsampling": 0}
    if choice.core == "embedder":
        return Test(
            {"i_": {"pixels": _packed(x, depth), **places}},
            {"o_": {"pixels": _packed(marked, depth)}},
            settings,
        )
    marked[:, 1, 2] ^= (changed := np.arange(_BLOCKS) % 3 == 0)
    verdicts = {"tampered": changed.astype(int).tolist(), **places}
    return Test({"i_": {"pixels": _packed(marked, depth), **places}}, {"o_": verdicts}, settings)


def _beats(video: VideoFormat, frames: list[Frame]) -> Columns:
    places = [locate(video, index) for index in range(_SIDE * components(video))]
    lines = np.vstack(
        [np.stack([frame.planes[plane][:, x] for plane, x in places], axis=1) for frame in frames]
    )
    per_line = _SIDE // video.pixels_per_clock
    beats = range(len(lines) * per_line)
    return {
        "data": _packed(lines.reshape(len(beats), -1), video.depth),
        "user": [int(n % (_SIDE * per_line) == 0) for n in beats],
        "last": [int(n % per_line == per_line - 1) for n in beats],
    }


def _video(choice: Choice, random: np.random.Generator) -> Test:
    video, (colour, subsampling) = choice.video, colour_and_subsampling(choice.video)
    chroma_width = _SIDE >> subsampling
    widths = [_SIDE, chroma_width, chroma_width] if colour else [_SIDE]
    plain = Frame(
        tuple(_noise(random, video.depth, _SIDE, w) for w in widths),
        video.depth,
        colour,
        None,
        (subsampling, 0),
    )
    marked = copy.deepcopy(plain)
    if not choice.is_keyed:
        pattern.embed(marked, pattern.as_watermark(choice.watermark or DEFAULT_PATTERN), choice.overflow)
        return Test({"s_axis_video_t": _beats(video, [plain])}, {"m_axis_video_t": _beats(video, [marked])})

    if choice.repairable:
        literal.Stream().prepare(marked, _KEY, _IMAGE_ID)
    keyed.embed(marked, _KEY, _IMAGE_ID)
    values = {"width": _SIDE, "height": _SIDE, "key": int.from_bytes(_KEY, "little"), "stream_id": _IMAGE_ID}
    values |= {"frame": _IMAGE_ID >> 64, "control": 1}
    writes = [
        (REGISTERS[name].offset + 4 * word, value >> 32 * word & 0xFFFF_FFFF)
        for name, value in values.items()
        for word in range(REGISTERS[name].words)
    ]
    if choice.core == "video-embedder":
        return Test(
            {"s_axis_video_t": _beats(video, [plain])},
            {"m_axis_video_t": _beats(video, [marked])},
            writes=writes,
        )
    keyed.embed(plain, _KEY, _IMAGE_ID + (1 << 64))
    plain.planes[0][9, 22] ^= 1
    beats, reports = _beats(video, [marked, plain]), {"data": [0, 2 << 14 | 5, 1], "last": [1, 0, 1]}
    return Test(
        {"s_axis_video_t": beats}, {"m_axis_video_t": beats, "m_axis_report_t": reports}, writes=writes
    )


def for_core(choice: Choice) -> Test:
    """Return the test vectors for a core. They are random, but the same every time."""
    random = np.random.default_rng(1)
    if choice.is_video:
        return _video(choice, random)
    if choice.is_keyed:
        return _keyed_blocks(choice, random)
    return _blocks(choice, random)
