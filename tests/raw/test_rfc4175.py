"""RGB and 4:4:4 in packets, at every depth, with the groups of pixels that RFC 4175 gives."""

import struct

import numpy as np
import pytest

from hntt_hw.check.live.monitor import Monitor
from hntt_hw.check.live.repairer import LiveRepairer
from hntt_hw.media.rtp.sdp import Session
from hntt_hw.model.fast import keyed
from hntt_hw.model.frame import Frame
from hntt_hw.model.options import Colour
from hntt_hw.model.repair.preparing import prepare_picture
from tests.helpers.raw_frames import KEY

WIDTH, HEIGHT = 130, 128
#: For each sampling, its colour and the planes in the order in which they are sent.
SAMPLINGS = {
    "RGB": (Colour.RGB, (0, 1, 2)),
    "BGR": (Colour.RGB, (2, 1, 0)),
    "YCbCr-4:4:4": (Colour.YCBCR, (1, 0, 2)),
}
#: For each depth, the pixels and the bytes in a group, from section 4.3 of the RFC.
GROUPS = {8: (1, 3), 10: (4, 15), 12: (2, 9), 16: (1, 6)}


def packets_of(frame, order, number):
    """Return two packets for each line. The last group of a line is filled up with zeros."""
    pixels, size = GROUPS[frame.depth]
    samples = np.pad(np.dstack([frame.planes[n] for n in order]), ((0, 0), (0, -WIDTH % pixels), (0, 0)))
    bits = samples[..., None] >> np.arange(frame.depth)[::-1] & 1
    lines, cut = np.packbits(bits.reshape(HEIGHT, -1).astype("u1"), axis=1), 64 // pixels * size
    return [
        struct.pack(">2BH2I4H", 0x80, 96, 0, 1500 * (number + 1), 1, 0, len(part), y, offset) + part.tobytes()
        for y, line in enumerate(lines)
        for offset, part in ((0, line[:cut]), (64, line[cut:]))
    ]


@pytest.mark.parametrize("depth", GROUPS)
@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_frames_are_checked_and_a_lost_packet_is_repaired(sampling, depth):
    (colour, order), random, frames, sent = SAMPLINGS[sampling], np.random.default_rng(depth), [], []
    for number in range(3):
        planes = random.integers(1 << depth, size=(3, HEIGHT, WIDTH), dtype="u1" if depth == 8 else "u2")
        frames.append(frame := Frame(tuple(planes), depth, colour))
        prepare_picture(frame, KEY, 7 | number << 64)
        keyed.embed(frame, KEY, 7 | number << 64)
        sent.append(packets_of(frame, order, number))
    del sent[1][41]
    sent[2][9] = sent[2][9][:30] + bytes([sent[2][9][30] ^ 1]) + sent[2][9][31:]

    monitor = Monitor(
        Session(address="", port=0, width=WIDTH, height=HEIGHT, depth=depth, sampling=sampling), KEY
    )
    seen = [
        *monitor.take([packet for frame in sent for packet in frame], 0),
        *monitor.finish(stream_ended=True),
    ]
    assert [(each.state, each.missing_blocks, each.tampered_blocks) for each in seen] == [
        ("authentic", 0, 0),
        ("incomplete", 17, 0),
        ("tampered", 0, 1),
    ]
    repaired = list(LiveRepairer(monitor, KEY, lambda: False).frames(seen))[1]
    assert repaired.state == "repaired"
    assert np.array_equal(repaired.picture.planes, frames[1].planes)


def test_a_packet_that_starts_within_a_group_is_malformed():
    frame = Frame(tuple(np.zeros((3, HEIGHT, WIDTH), "u2")), 10, Colour.RGB)
    packet = packets_of(frame, (0, 1, 2), 0)[0]
    monitor = Monitor(Session(address="", port=0, width=WIDTH, height=HEIGHT, depth=10, sampling="RGB"), KEY)
    assert (
        list(monitor.take([packet[:18] + struct.pack(">H", offset) + packet[20:] for offset in (2, 4)], 0))
        == []
    )
    assert monitor.assembler.strays.malformed == 1
