"""This module receives from the simulated camera's RGMII pins, checks each frame, and extracts its datagram."""

import socket
import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...support.errors import CheckFailed

_PREAMBLE, _GAP = b"\x55" * 7 + b"\xd5", 12


class Datagram(NamedTuple):
    """Holds a UDP datagram's destination and payload. `clock` is the time at which its preamble began."""

    clock: int
    address: str
    port: int
    payload: bytes


def _require(holds: object, fault: str) -> None:
    if not holds:
        raise CheckFailed(f"the simulated camera sent an Ethernet frame with {fault}")


def unwrap(clock: int, wire: bytes) -> Datagram:
    """Check the bytes of one Ethernet frame, from its preamble to its check sequence, and return its datagram."""
    frame, packet = wire[8:-4], wire[22:-4]
    _require(wire.startswith(_PREAMBLE), "a bad preamble")
    _require(60 <= len(frame) <= 1514, f"a length of {len(frame)}")
    _require(zlib.crc32(frame).to_bytes(4, "little") == wire[-4:], "a wrong check sequence")
    _require((frame[12:15], packet[9]) == (b"\x08\x00\x45", socket.IPPROTO_UDP), "no UDP over IPv4")
    words = struct.unpack_from(">14H", packet)
    _require(sum(words[:10]) % 0xFFFF == 0, "a wrong IP checksum")
    _require(
        (words[1], words[12], words[13]) == (len(packet), len(packet) - 20, 0), "a wrong IP or UDP header"
    )
    return Datagram(clock, socket.inet_ntoa(packet[16:20]), words[11], packet[28:])


class Phy:
    """Decodes the camera's RGMII pins piece by piece, and keeps an unfinished frame for the next piece."""

    def __init__(self) -> None:
        self._clock = 0
        self._quiet_since = -_GAP
        self._unfinished: NDArray[np.uint8] = np.empty((0, 2), np.uint8)

    def receive(self, pins: NDArray[np.uint8]) -> Iterator[Datagram]:
        """Yield the datagram of each frame that ends within this piece of the recording.

        `pins` has a row for each clock, with a byte for each edge. From the low end, that byte has four bits
        of data, the control pin, and a flag for a fault of the clock.
        """
        pins = np.concatenate([self._unfinished, pins])
        _require(
            (pins[:, 0] >> 4 == pins[:, 1] >> 4).all() and (pins < 32).all(), "an error signal or no clock"
        )
        data = (pins[:, 0] & 15 | pins[:, 1] << 4).tobytes()
        edges = np.flatnonzero(np.diff(pins[:, 0] >> 4, prepend=np.uint8(0))).tolist()
        done = edges.pop() if len(edges) % 2 else len(pins)
        _require(len(pins) - done <= 1526, "no end")
        for start, end in zip(edges[::2], edges[1::2], strict=True):
            _require(self._clock + start - self._quiet_since >= _GAP, "too short a gap before it")
            self._quiet_since = self._clock + end
            yield unwrap(self._clock + start, data[start:end])
        self._clock = self._clock + done
        self._unfinished = pins[done:]
