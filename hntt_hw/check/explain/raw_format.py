"""Finds the true format, size and stride of raw frames that have no mark as the user described them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, NamedTuple

from ...media.raw.format import RawFormat
from ...media.raw.layouts import Bytes, Layout
from ...model import identity
from ...model.fast import kernel
from ...model.fast.identity import candidates
from ...model.frame import Frame
from ...model.keyed import Header, state_after
from ...model.options import KEYED_MIN_SIZE
from ...model.packing import Packing
from ...model.verdict import Verdict
from ...support.errors import InputError
from ..depths import DepthFinder, likely_placements
from .probe import ENOUGH_BLOCKS, LOOKS, fitting_keys, spread
from .raw_guesses import Guess, guesses
from .search import TOLERATED, chance_of

KIND = "raw-format"
#: A guess is first tried on a top left corner of at most this many pixels and lines.
_CORNER_WIDTH, _CORNER_HEIGHTS = 256, (128, 64, KEYED_MIN_SIZE)
#: These limit the search to a few seconds: the tries on a corner, for all keys together, and on a whole frame.
_MOST_TRIES, _MOST_WHOLE_CHECKS = 50_000, 24

#: Returns the first so many bytes of the input, or as many as there are.
Peek = Callable[[int], Bytes]


@dataclass(frozen=True)
class OtherFormat:
    """A format under which the first frame has a mark.

    Attributes:
        raw: That format.
        verdict: The verdict on the first frame when it is read so.
        fields: The explanation, as the JSON has it, apart from `changed_blocks`.
    """

    raw: RawFormat
    verdict: Verdict
    fields: dict[str, Any]


class _Match(NamedTuple):
    """A format under which the first frame has a mark, and the verdict on that frame."""

    raw: RawFormat
    verdict: Verdict


def at_stated_depth(raw: RawFormat, data: Bytes) -> Frame:
    """Return the frame in `data`. If its name puts fewer bits in 16, the frame has that depth."""
    frame = raw.unpack(data)
    return replace(frame, depth=raw.depth_in_words or frame.depth)


def _verdict_under(raw: RawFormat, peek: Peek, keys: Sequence[bytes]) -> Verdict | None:
    """Return the verdict on the whole first frame, if that is there and has a mark under one of the keys."""
    if len(data := peek(raw.frame_bytes)) < raw.frame_bytes or min(raw.width, raw.height) < KEYED_MIN_SIZE:
        return None
    frame = at_stated_depth(raw, data)
    is_stated = raw.depth_in_words is not None
    if len(keys) > 1:
        views = (each.samples() for each in likely_placements(frame, is_depth_stated=is_stated))
        keys = [keys[place] for view in views for place in fitting_keys(view, keys, LOOKS[-1])]
    verdicts = (DepthFinder().verify(frame, key, is_depth_stated=is_stated)[1] for key in keys)
    return next((verdict for verdict in verdicts if verdict.mark_found), None)


class _Corners:
    """Tries guesses on the top left corner of the first frame. Guesses at many sizes share one corner."""

    def __init__(self, data: Bytes, keys: Sequence[bytes]) -> None:
        self._data = data
        self._keys = keys
        self._known: dict[tuple[Layout, int, int, int], list[tuple[Frame, int]]] = {}
        self.tries = 0

    def _readings(self, layout: Layout, width: int, height: int, stride: int) -> Iterator[tuple[Frame, int]]:
        """Yield the corner, with its samples at either end if they are in words, and each image ID it may have."""
        stored = layout.unpack(self._data[: layout.frame_bytes(height, stride)], width, height, stride)
        stored = replace(stored, planes=stored.planes[:1])
        for fill in (None, "zeros") if layout.depth < stored.depth else (None,):
            corner = Packing(layout.depth, fill).unpack(stored)
            for image_id in set(islice(candidates(corner), 2)):
                yield corner, image_id

    def has_mark(self, guess: Guess) -> bool:
        """Return whether more blocks of the corner verify than chance allows."""
        layout = guess.entry.layout
        stride = guess.stride or layout.usual_stride(guess.width)
        heights = (
            n
            for n in _CORNER_HEIGHTS
            if n <= guess.height and layout.frame_bytes(n, stride) <= len(self._data)
        )
        if (height := next(heights, None)) is None or guess.width < KEYED_MIN_SIZE:
            return False
        place = layout, min(guess.width, _CORNER_WIDTH) // KEYED_MIN_SIZE * KEYED_MIN_SIZE, height, stride
        if place not in self._known:
            self._known[place] = list(self._readings(*place))
        rows = spread(height // 4, LOOKS[0]).tolist()
        for corner, image_id in self._known[place]:
            self.tries += len(self._keys)
            header = replace(Header.of(corner, image_id), width=guess.width, height=guess.height)
            states = (state_after(key, header) for key in self._keys)
            tile = identity.encode(image_id).tobytes()
            counts = kernel.count_verified(states, tile, corner.depth, corner.planes[0], corner.alpha, rows)
            if max(counts) >= ENOUGH_BLOCKS:
                return True
        return False


def _fields(stated: RawFormat, found: RawFormat) -> dict[str, Any]:
    flags = f"--raw {found.name} --frame-size {found.width}x{found.height}"
    flags += f" --stride {found.stride}" if found.stride else " and no --stride"
    return {
        "kind": KIND,
        "format": found.name,
        "width": found.width,
        "height": found.height,
        "stride": found.line_stride,
        "message": f"it has no mark as {stated}, but has one as {found}; give {flags}",
    }


def find_other_format(
    stated: RawFormat, peek: Peek, length: int | None, keys: Sequence[bytes], *, is_one_frame: bool = False
) -> OtherFormat | None:
    """Return the format under which most of the first frame verifies, unless it has a mark as it was stated.

    Args:
        stated: The format that the user gave.
        peek: Gives the start of the input. A live pipe is not asked for more than one frame of the stated
            format, until a guess has shown a mark.
        length: The size of the whole input, or None for a pipe.
        keys: The keys to try.
        is_one_frame: Whether the input is exactly one frame, so that a guess must have its length.
    """
    if _verdict_under(stated, peek, keys) is not None:
        return None
    wanted = stated.frame_bytes if length is None else max(stated.frame_bytes, 1 << 24)
    corners = _Corners(peek(wanted), keys)
    whole_checks = 0
    best: _Match | None = None
    for guess in guesses(stated, length):
        # The mark holds the frame's size. So once a guess has a mark, only guesses of that size can do better.
        if best and (
            best.verdict.authentic or (guess.width, guess.height) != (best.raw.width, best.raw.height)
        ):
            break
        if corners.tries > _MOST_TRIES or whole_checks == _MOST_WHOLE_CHECKS:
            break
        if not corners.has_mark(guess):
            continue
        try:
            raw = guess.as_format(stated)
        except InputError:  # it is too large
            continue
        if is_one_frame and raw.frame_bytes != length:
            continue
        whole_checks += 1
        verdict = _verdict_under(raw, peek, keys)
        if verdict is not None and (best is None or verdict.tampered_blocks < best.verdict.tampered_blocks):
            best = _Match(raw, verdict)
    if best is None:
        return None
    raw, verdict = best
    chance = chance_of(corners.tries, verdict.blocks, verdict.blocks - verdict.tampered_blocks)
    fields = _fields(stated, raw) | {"guesses": corners.tries, "chance": chance}
    return OtherFormat(raw, verdict, fields) if chance < TOLERATED else None
