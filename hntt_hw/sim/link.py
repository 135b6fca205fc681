"""The host's end of the serial link: framing, a window of requests in flight, and retries."""

import time
import zlib
from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol

from ..errors import InputError
from ..protocol import (
    BODY_BYTES,
    BUFFER_BYTES,
    CRC_BYTES,
    END,
    ESCAPE,
    ESCAPED_END,
    ESCAPED_ESCAPE,
    PAYLOAD_BYTES,
    Command,
)

_END, _ESCAPE = bytes([END]), bytes([ESCAPE])
_ESCAPED_END, _ESCAPED_ESCAPE = bytes([ESCAPE, ESCAPED_END]), bytes([ESCAPE, ESCAPED_ESCAPE])

#: Seconds without a good reply before sending again, and before giving up.
RETRY_AFTER, GIVE_UP_AFTER = 0.4, 3.0


class Port(Protocol):
    """The part of `serial.Serial` that the link uses. `read` returns early after a short time-out."""

    @property
    def in_waiting(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> int | None: ...
    def close(self) -> None: ...


def encode(body: bytes) -> bytes:
    """`body` as it goes on the wire."""
    packet = body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")
    return packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


def decode(wire: bytes) -> bytes | None:
    """The body of the packet between two END bytes, or None if it is damaged."""
    packet = wire.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    body = packet[:BODY_BYTES]
    return body if packet[BODY_BYTES:] == zlib.crc32(body).to_bytes(CRC_BYTES, "little") else None


class Link:
    """Requests and replies over `port`. Every command is safe to repeat, so whatever is lost is sent again."""

    def __init__(self, port: Port, name: str, clock: Callable[[], float] = time.monotonic) -> None:
        self.port, self.name, self._clock = port, name, clock
        self.retries = 0
        self._sequence = 0
        self._partial = b""
        self._answered = False

    def exchange(self, command: Command, payloads: Sequence[bytes], *, takes: float = 0) -> list[bytes]:
        """The reply to each payload. `takes` is the seconds that the board needs for one."""
        try:
            return self._exchange(command, payloads, takes)
        except OSError as error:
            raise InputError(f"lost the connection to {self.name} ({error}); check the cable") from error

    def _exchange(self, command: Command, payloads: Sequence[bytes], takes: float) -> list[bytes]:
        replies: dict[int, bytes] = {}
        waiting = deque(range(len(payloads)))
        flying: dict[int, tuple[int, int]] = {}  # sequence number: payload index and bytes on the wire
        answered = prodded = self._clock()
        noise = False
        self.port.write(_END)  # ends any fragment that the board is holding

        while len(replies) < len(payloads):
            # Never more in flight than the board can buffer, even if a packet is escaped throughout.
            burst, room = (
                b"",
                BUFFER_BYTES - 2 * (BODY_BYTES + CRC_BYTES + 1) - sum(n for _, n in flying.values()),
            )
            while waiting and len(burst) < room:
                index, self._sequence = waiting.popleft(), (self._sequence + 1) % 256
                wire = encode(bytes([command, self._sequence]) + payloads[index].ljust(PAYLOAD_BYTES, b"\0"))
                flying[self._sequence] = index, len(wire)
                burst += wire
            if burst:
                self.port.write(burst)

            received = self.port.read(max(1, self.port.in_waiting))
            noise |= bool(received)
            *packets, rest = (self._partial + received).split(_END)
            self._partial = rest[-256:]
            for body in filter(None, map(decode, packets)):
                # The replies come in order, so whatever was sent before this one has been lost.
                while body[0] == command and body[1] in flying:
                    sequence = next(iter(flying))
                    index, _ = flying.pop(sequence)
                    if sequence == body[1]:
                        replies[index] = body[2:]
                        answered = prodded = self._clock()
                        self._answered, noise = True, False
                    else:
                        waiting.appendleft(index)
                        self.retries += 1

            if self._clock() - answered > GIVE_UP_AFTER + 2 * takes:
                raise InputError(self._diagnosis(noise))
            if self._clock() - prodded > RETRY_AFTER + takes:
                self.retries += len(flying)
                waiting.extendleft(index for index, _ in reversed(flying.values()))
                flying.clear()
                self.port.write(_END)
                prodded = self._clock()
        return [replies[index] for index in range(len(payloads))]

    def _diagnosis(self, noise: bool) -> str:
        if self._answered:
            return f"the board on {self.name} stopped answering; check its cable and power"
        problem = "answers, but not as an hntt-hw board" if noise else "does not answer"
        return f"{self.name} {problem}; check the port and --baud, and load the design with `hntt-hw build --program`"
