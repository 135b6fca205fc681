"""Verifies raw frames that a Python program passes as buffers of bytes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..media.raw.format import RawFormat
from ..media.raw.layouts import Bytes
from ..model.blocks import grid
from ..model.frame import Frame
from ..model.verdict import Verdict
from ..support.errors import InputError
from .depths import DepthFinder
from .explain.misread import Backoff, explain_frame
from .explain.raw_format import OtherFormat, at_stated_depth, find_other_format


def _bytes_of(buffer: Any) -> Bytes:
    """Return a buffer's bytes, without a copy unless they have gaps between them."""
    try:
        view = memoryview(buffer)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"a raw frame must be bytes, or have the buffer protocol, and a {type(buffer).__name__} has not"
        ) from error
    return np.frombuffer(view if view.c_contiguous else view.tobytes(), np.uint8)


class BufferJudge:
    """Verifies the raw frames of one stream, and says so if they are in a different format from `raw`."""

    def __init__(self, key: bytes, raw: RawFormat) -> None:
        self._key = key
        self._raw = raw
        self._finder = DepthFinder()
        self._backoff = Backoff()

    def _other_format(self, data: Bytes) -> OtherFormat | None:
        return find_other_format(
            self._raw, lambda count: data[:count], len(data), [self._key], is_one_frame=True
        )

    def _misread(self, data: Bytes, other: OtherFormat) -> tuple[Frame, Verdict]:
        """Return a frame that has a mark only in the `other` format, with a verdict in which every block fails."""
        explanation = other.fields | {"changed_blocks": other.verdict.tampered_blocks}
        frame = other.raw.unpack(data)
        return frame, Verdict(np.ones(grid(frame.shape), bool), explanation=explanation)

    def check(self, buffer: Any, depth: int | None) -> tuple[Frame, Verdict]:
        """Return the next frame at its true depth, and its verdict."""
        raw = self._raw
        data = _bytes_of(buffer)
        if len(data) != raw.frame_bytes:
            if other := self._other_format(data):
                return self._misread(data, other)
            raise InputError(
                f"the buffer has {len(data)} bytes, but one frame of {raw} has {raw.frame_bytes}; "
                "pass exactly one frame, or correct the size and the stride of the format"
            )

        frame = at_stated_depth(raw, data)
        if depth not in (None, frame.depth):
            if frame.depth != 16:
                raise InputError(
                    f"{raw.name} has {frame.depth} bits a sample, not {depth}; leave out `depth`"
                )
            frame = replace(frame, depth=Frame.view(frame.planes[0], depth=depth).depth)
        is_stated = depth is not None or raw.depth_in_words is not None
        placement, verdict = self._finder.verify(frame, self._key, is_depth_stated=is_stated)
        if verdict.mark_found or not self._backoff.is_due:
            self._backoff.count(is_settled=verdict.mark_found)
            return placement.samples(), verdict
        if other := self._other_format(data):
            frame, verdict = self._misread(data, other)
        else:
            verdict = replace(verdict, explanation=explain_frame(frame, self._key, is_depth_stated=is_stated))
        self._backoff.count(is_settled=verdict.explanation is not None)
        return frame, verdict
