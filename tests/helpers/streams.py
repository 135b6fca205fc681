"""Makes marked frames, and packs them as RTP packets of uncompressed video (RFC 4175)."""

import socket
import struct

import numpy as np

from hntt_hw.model.fast import keyed
from hntt_hw.model.frame import Frame
from hntt_hw.model.options import Colour

KEY = bytes(range(16))
WIDTH, HEIGHT = 64, 48


def picture(number, stream_id=7, key=KEY, depth=8, width=WIDTH, height=HEIGHT):
    """Return a 4:2:2 frame of noise that is marked as frame `number`."""
    random, chroma = np.random.default_rng(number), (width + 1) // 2
    planes = (
        random.integers(1 << depth, size=(height, w), dtype="u1" if depth == 8 else "u2")
        for w in (width, chroma, chroma)
    )
    keyed.embed(
        frame := Frame(tuple(planes), depth, Colour.YCBCR, subsampling=(1, 0)), key, stream_id | number << 64
    )
    return frame


def packets(frame, time, source=1):
    """Return one RTP packet for each line of a frame. `time` is counted in frames."""
    luma, cb, cr = frame.planes
    luma = np.pad(luma, ((0, 0), (0, luma.shape[1] % 2)))
    lines = np.dstack([cb, luma[:, ::2], cr, luma[:, 1::2]]).reshape(len(cb), -1)
    bits = (lines[..., None] >> np.arange(frame.depth)[::-1] & 1).reshape(len(cb), -1)
    return [
        struct.pack(
            ">2BH2I4H",
            0x80,
            96 | 0x80 * (y == len(cb) - 1),
            (len(cb) * time + y) % 65536,
            1500 * time % 2**32,
            source,
            0,
            len(line),
            y,
            0,
        )
        + line.tobytes()
        for y, line in enumerate(np.packbits(bits.astype("u1"), axis=1))
    ]


def frames(*numbers, start=1, source=1, **how):
    """Return a list of packets for each of these frame numbers, with consecutive timestamps."""
    return [packets(picture(number, **how), time, source) for time, number in enumerate(numbers, start)]


def free_port():
    """Return a free UDP port on the loopback address. It is an even one, as RTP likes."""
    while True:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            if (port := probe.getsockname()[1]) % 2 == 0:
                return port


def changed(packet):
    """Return a copy of a packet with one bit of its samples flipped."""
    return packet[:40] + bytes([packet[40] ^ 1]) + packet[41:]
