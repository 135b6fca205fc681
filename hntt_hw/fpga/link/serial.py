"""This module frames the serial link's packets, keeps several requests in flight, and repeats lost ones."""

import contextlib
import struct
import time
import zlib
from collections import deque
from collections.abc import Callable, Sequence
from typing import Protocol

import serial

from ...gateware.protocol import (
    BODY_BYTES,
    BUFFER_BYTES,
    CRC_BYTES,
    END,
    ESCAPE,
    ESCAPED_END,
    ESCAPED_ESCAPE,
    IDENTITY,
    MAGIC,
    PAYLOAD_BYTES,
    VERSION,
    Command,
    Flags,
)
from ...support.errors import InputError

_END, _ESCAPE = bytes([END]), bytes([ESCAPE])
_ESCAPED_END, _ESCAPED_ESCAPE = bytes([ESCAPE, ESCAPED_END]), bytes([ESCAPE, ESCAPED_ESCAPE])

#: The seconds without a good reply after which the requests are sent again.
RETRY_AFTER = 0.4
#: The seconds without a good reply after which the link gives up.
GIVE_UP_AFTER = 3.0
#: The rates of the boards that come with the package.
USUAL_BAUDS = (1_000_000, 115_200, 9600)


class Port(Protocol):
    """Lists the members of `serial.Serial` that the link uses, so that a simulation can stand in for a port."""

    @property
    def in_waiting(self) -> int:
        """The number of bytes that can be read at once."""

    def read(self, size: int, /) -> bytes:
        """Return up to `size` bytes. After a short time-out, return fewer or none."""

    def write(self, data: bytes, /) -> int | None:
        """Send the bytes."""

    def close(self) -> None:
        """Release the port."""


def encode(body: bytes) -> bytes:
    """Return a packet's bytes on the wire: `body` and its CRC, with SLIP's escapes and END byte."""
    packet = body + zlib.crc32(body).to_bytes(CRC_BYTES, "little")
    return packet.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(_END, _ESCAPED_END) + _END


def decode(wire: bytes) -> bytes | None:
    """Return the body of the packet that came between two END bytes, or None if it is damaged."""
    packet = wire.replace(_ESCAPED_END, _END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    body = packet[:BODY_BYTES]
    return body if packet[BODY_BYTES:] == zlib.crc32(body).to_bytes(CRC_BYTES, "little") else None


class Link:
    """Exchanges requests and replies with a board.

    Every command is safe to repeat, so whatever is lost is simply sent again.

    Attributes:
        port: The serial port.
        name: What to call the port in messages.
        clock: Returns the time in seconds. A simulated board supplies its own time.
        sleep: Waits for a number of those seconds.
        retries: The number of requests that had to be sent again.
    """

    def __init__(
        self,
        port: Port,
        name: str,
        clock: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.port = port
        self.name = name
        self.clock = clock
        self.sleep = sleep
        self.retries = 0
        self._sequence = 0
        self._partial = b""
        self._answered = False

    def identify(self) -> tuple[Flags, int, int, int, int]:
        """Return the design's flags, interval, self-test verdict, clock in kHz and number of self-test blocks."""
        (reply,) = self.exchange(Command.IDENTIFY, [b""])
        magic, version, flags, interval, verdict, khz, blocks, _ = struct.unpack(IDENTITY, reply)
        if (magic, version) != (MAGIC, VERSION) or not khz:
            raise InputError(
                f"{self.name} has a design that does not speak hntt-hw's link version {VERSION}; "
                "load this release's with `hntt-hw build --program`"
            )
        return Flags(flags), interval, verdict, khz, blocks

    def exchange(self, command: Command, payloads: Sequence[bytes], *, takes: float = 0) -> list[bytes]:
        """Send `command` once with each payload, and return the payloads of the replies in the same order.

        `takes` is the number of seconds that the board needs for one request, which lengthens the time-outs.
        """
        try:
            return self._exchange(command, payloads, takes)
        except OSError as error:
            raise InputError(f"lost the connection to {self.name} ({error}); check the cable") from error

    def _exchange(self, command: Command, payloads: Sequence[bytes], takes: float) -> list[bytes]:
        replies: dict[int, bytes] = {}
        waiting = deque(range(len(payloads)))
        in_flight: dict[int, tuple[int, int]] = {}  # sequence number: payload index and bytes on the wire
        answered = last_activity = self.clock()
        noise = False
        self.port.write(_END)  # ends any fragment that the board is holding

        while len(replies) < len(payloads):
            # Never more in flight than the board can buffer, even if a packet is escaped throughout.
            burst = b""
            room = BUFFER_BYTES - 2 * (BODY_BYTES + CRC_BYTES + 1) - sum(n for _, n in in_flight.values())
            while waiting and len(burst) < room:
                index = waiting.popleft()
                self._sequence = (self._sequence + 1) % 256
                wire = encode(bytes([command, self._sequence]) + payloads[index].ljust(PAYLOAD_BYTES, b"\0"))
                in_flight[self._sequence] = index, len(wire)
                burst += wire
            if burst:
                self.port.write(burst)

            received = self.port.read(max(1, self.port.in_waiting))
            noise |= bool(received)
            *packets, rest = (self._partial + received).split(_END)
            self._partial = rest[-256:]
            for body in filter(None, map(decode, packets)):
                # The replies come in order, so whatever was sent before this one has been lost.
                while body[0] == command and body[1] in in_flight:
                    sequence = next(iter(in_flight))
                    index, _ = in_flight.pop(sequence)
                    if sequence == body[1]:
                        replies[index] = body[2:]
                        answered = last_activity = self.clock()
                        self._answered = True
                        noise = False
                    else:
                        waiting.appendleft(index)
                        self.retries += 1

            if self.clock() - answered > GIVE_UP_AFTER + 2 * takes:
                raise InputError(self._diagnosis(noise))
            if self.clock() - last_activity > RETRY_AFTER + takes:
                self.retries += len(in_flight)
                waiting.extendleft(index for index, _ in reversed(in_flight.values()))
                in_flight.clear()
                self.port.write(_END)
                last_activity = self.clock()
        return [replies[index] for index in range(len(payloads))]

    def _diagnosis(self, noise: bool) -> str:
        if self._answered:
            return f"the board on {self.name} stopped answering; check its cable and power"
        problem = "answers, but not as an hntt-hw board" if noise else "does not answer"
        return f"{self.name} {problem}; check the port and --baud, and load the design with `hntt-hw build --program`"


def _answers(port: serial.Serial, baud: int) -> bool:
    try:
        port.baudrate = baud
    except (OSError, ValueError):  # an adapter that is too slow for it
        return False
    port.reset_input_buffer()
    port.write(_END + encode(bytes([Command.IDENTIFY, 0]).ljust(BODY_BYTES, b"\0")))
    received, deadline = b"", time.monotonic() + RETRY_AFTER
    while time.monotonic() < deadline:
        received += port.read(max(1, port.in_waiting))
        if any(map(decode, received.split(_END))):
            return True
    return False


def open_serial(name: str, baud: int | None) -> Link:
    """Open a link at `baud`. If that is None, use the first of the usual rates at which a board answers."""
    try:
        port = serial.Serial(
            name, USUAL_BAUDS[-1] if baud is None else baud, timeout=0.05, write_timeout=3, exclusive=True
        )
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot open the port {name} ({error}); check its name, cable and permissions"
        ) from error
    with contextlib.suppress(OSError, ValueError):  # the first request reports a broken port
        if baud is None and not any(_answers(port, rate) for rate in USUAL_BAUDS):
            port.baudrate = USUAL_BAUDS[0]
    return Link(port, name)
