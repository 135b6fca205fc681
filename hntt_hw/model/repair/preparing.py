"""Adds repair data to frames before they are marked.

This is the fast version of `literal.py`, which follows docs/repair-format.md one sample at a time. In the picture
layout, a frame holds its own repair data. In the stream layout, which the cores write, a sample's repair data is in
the samples that follow it, which may belong to the next frame.
"""

import numpy as np
from numpy.typing import NDArray

from ..blocks import grid
from ..fast import erasures, kernel
from ..frame import Frame
from ..keyed import Header, require_size, state_after
from . import layout, levels, pads
from .layout import BEACONS, CONTINUING, MOST_BEACONS, OPENING


def _prepare_plane(
    plane: NDArray, depth: int, block_pads: NDArray, beacons: NDArray, beacon_parities: NDArray
) -> None:
    shape = grid(plane.shape)
    delays = layout.picture_delays(*shape)

    def on_grid(upper: NDArray) -> NDArray:
        return np.pad(
            upper, [(0, whole - part) for whole, part in zip(shape, upper.shape, strict=True)]
        ).ravel()

    last = upper = levels.floor_table(depth).take(plane[3::4, 3::4])
    for lane in range(16):
        samples = plane[lane // 4 :: 4, lane % 4 :: 4]
        parity = block_pads[:, lane].copy()
        erasures.add_terms_around(parity, on_grid(upper), delays, layout.parity_bits(depth))
        parity[beacons] = block_pads[beacons, lane] ^ beacon_parities[:, lane]
        parity = parity.reshape(shape)[: samples.shape[0], : samples.shape[1]]
        upper = last if lane == 15 else levels.nearest(samples, parity, depth)
        samples[...] = levels.join(upper, parity, depth)


def prepare_picture(frame: Frame, key: bytes, image_id: int) -> None:
    """Add repair data in the picture layout to `frame`, in place. The frame must be marked afterwards."""
    require_size(frame)
    frame.check_range()
    header = Header.of(frame, image_id)
    state = state_after(key, header)
    words = kernel.pad(state, layout.pad_message_word(BEACONS, 0), MOST_BEACONS)
    beacons = np.array(layout.beacons(frame.shape, words.tolist()))
    parities = pads.beacon_parities(layout.alpha_code(key, header, frame.alpha), len(beacons))
    for number, plane in enumerate(frame.planes):
        rows, columns = grid(plane.shape)
        block_pads = pads.of_blocks(
            kernel.pad(state, layout.pad_message_word(number, 0), rows * columns), frame.depth
        )
        own = 0 if number else len(beacons)
        _prepare_plane(plane, frame.depth, block_pads, beacons[:own], parities[:own])


class Stream:
    """Adds repair data in the stream layout to the consecutive frames of one run, exactly as a core does."""

    def __init__(self) -> None:
        self._past: dict[int, NDArray[np.uint8]] = {}

    def prepare(self, frame: Frame, key: bytes, image_id: int) -> None:
        """Add repair data to the run's next frame, in place. The frame must be marked afterwards."""
        assert layout.suits_a_stream(frame)
        first = layout.pad_message_word(CONTINUING if self._past else OPENING, 0)
        count = -(-sum(plane.size for plane in frame.planes) // 64)
        words = kernel.pad(state_after(key, Header.of(frame, image_id)), first, count)
        for number, plane in enumerate(frame.planes):
            delays = layout.stream_delays(frame.colour, number)
            samples = plane.ravel()
            step, reach = delays[0], delays[-1]
            past = self._past.get(number, np.zeros(reach, np.uint8))
            upper = np.concatenate([past, np.empty_like(samples)])
            parities = pads.of_samples(words, pads.share(frame.colour, number))[: plane.size]
            for start in range(0, plane.size, step):
                part = slice(start, start + step)
                window = upper[start : start + reach + step]
                erasures.add_terms(parities[part], window, delays, 1)
                window[reach:] = levels.nearest(samples[part], parities[part], 8)
            plane[...] = levels.join(upper[reach:], parities, 8).reshape(plane.shape)
            self._past[number] = upper[-reach:]
