"""This module starts, monitors and stops a camera over the serial link."""

import contextlib
import secrets
import socket
import struct
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...gateware.protocol import STATUS, Command, Flags, State
from ...support.errors import CheckFailed, InputError
from ..sim.camera_board import SimulatedCamera
from ..sim.phy import Datagram
from . import ov7670
from .serial import Link
from .stream import Stream

#: The seconds between two requests for the status.
_POLL = 0.05
#: The seconds for which the camera may send no packet before that counts as a fault.
_STALL_SECONDS = 3.0

#: The seconds to wait for the Ethernet link, which takes a few seconds to come up after the PHY's reset.
_LINK_WAIT = 10.0
#: The share by which a sensor's frame rate may differ from the announced one.
_RATE_TOLERANCE = 0.02

_FAULT_MESSAGES = {
    State.PCLK_STOPPED: "the sensor's clock, PCLK, is not running; check its wiring and power, XCLK, RESET and PWDN",
    State.PCLK_GATED: "the sensor's clock, PCLK, is gated or has paused; it must run between lines too",
    State.OVERFLOW: "pixels were lost, as they came faster than they could be sent; set --rate to the sensor's",
    State.MALFORMED: "the sensor sent lines or frames of another size; check --size and its wiring",
    State.BAD_SIZE: "the camera refused the size",
}


class Status(NamedTuple):
    """Holds what a camera reports about its stream.

    Attributes:
        begun: The number of frames that have begun.
        sent: The number of frames that have been sent to their end.
        packets: The number of packets that have been sent.
        state: The camera's flags.
        link: The Ethernet link's status. Bit 0 means link up, bits 1 and 2 are the speed, and bit 3 means full duplex.
        frame_clocks: The sensor's frame period in clocks, or 0 if it is not known.
    """

    begun: int
    sent: int
    packets: int
    state: State
    link: int
    frame_clocks: int

    @property
    def faults(self) -> list[str]:
        """A message for each fault that the camera's flags show."""
        return [words for flag, words in _FAULT_MESSAGES.items() if flag in self.state]

    @property
    def link_fault(self) -> str:
        """A message that says why the Ethernet link cannot carry a stream, or "" if it can."""
        is_up, speed = self.link & 1, self.link >> 1 & 3
        if speed == 3:
            return "the Ethernet PHY does not answer"
        if not is_up:
            return "no cable: the Ethernet link is down"
        if speed < 2:
            return f"the link is {10 ** (speed + 1)} Mbit/s, and the camera needs a gigabit port and cable"
        return ""


class Camera:
    """Controls the camera at the other end of a serial link.

    Args:
        link: The serial link.
        stream: What the camera is to send.
        requires_link: Whether to wait for a gigabit Ethernet link, and to fail if it is lost.
    """

    def __init__(self, link: Link, stream: Stream, *, requires_link: bool = True) -> None:
        self.link = link
        self._stream = stream
        flags, *_ = link.identify()
        self._requires_link = requires_link and Flags.LINK_STATE in flags
        if Flags.CAMERA not in flags:
            raise InputError(
                f"wrong bitstream: {link.name} has no camera; "
                "load one with `hntt-hw build --board NAME --camera --program`"
            )
        if stream.from_sensor and Flags.SENSOR not in flags:
            raise InputError(f"the camera on {link.name} has no port for a sensor; use --source pattern")
        if stream.repairable and Flags.REPAIRABLE not in flags:
            raise InputError(
                f"the camera on {link.name} was built without repair data; "
                "load one with `hntt-hw build --board NAME --camera --repairable --program`"
            )

    def ask(self, command: Command, payload: bytes = b"") -> Status:
        """Send one of the camera's commands, and return the status with which it answers."""
        status = Status._make(struct.unpack_from(STATUS, self.link.exchange(command, [payload])[0]))
        return status._replace(state=State(status.state))

    def faults(self, status: Status) -> list[str]:
        """Return a message for each fault in `status`, and one if the sensor's frame rate differs from `--rate`."""
        stream = self._stream
        if not status.frame_clocks or abs(stream.frame_clocks / status.frame_clocks - 1) <= _RATE_TOLERANCE:
            return status.faults
        rate = stream.rate * stream.frame_clocks / status.frame_clocks
        return [
            *status.faults,
            f"the sensor sends {rate:.4g} frames/s, but {stream.rate:.4g} are announced; give --rate {rate:.4g}",
        ]

    def _wait_for_link(self) -> None:
        deadline = self.link.clock() + _LINK_WAIT
        while self._requires_link and (fault := self.ask(Command.STATUS).link_fault):
            if self.link.clock() > deadline:
                raise CheckFailed(f"{fault} (waited {_LINK_WAIT:g} s; --ignore-link streams all the same)")
            self.link.sleep(_POLL)

    def _set_up_sensor(self) -> None:
        self.ask(Command.SENSOR, bytes([ov7670.ADDRESS, *ov7670.RESET]))
        self.link.sleep(0.01)
        for setting in ov7670.SETTINGS:
            self.ask(Command.SENSOR, bytes([ov7670.ADDRESS, *setting]))

    def start(self, key: bytes) -> int:
        """End any earlier stream, start this one, and return its new random stream ID."""
        stream, stream_id = self._stream, secrets.randbits(64)
        self.halt()
        self._wait_for_link()
        route = stream.receiver_mac, stream.address.packed, stream.camera_address.packed, stream.port
        self.ask(Command.SET_ROUTE, struct.pack("<6s4s4sH", *route))
        self.ask(
            Command.SET_PACE, struct.pack("<3I", stream.frame_clocks, stream.packet_clocks, stream.ticks)
        )
        if stream.from_sensor:
            self._set_up_sensor()
        self.link.exchange(Command.SET_KEY, [key])
        choices = stream.from_sensor | stream.repairable << 1
        start = struct.pack("<Q2HIB", stream_id, stream.width, stream.height, stream.frames, choices)
        if State.RUNNING not in self.ask(Command.START, start).state:
            raise CheckFailed(
                f"the camera on {self.link.name} did not start; load its bitstream again, and retry"
            )
        return stream_id

    def follow(self) -> Iterator[Status]:
        """Yield the status repeatedly until all frames have been sent. Raise `CheckFailed` if the stream fails."""
        packets, since = 0, self.link.clock()
        while True:
            yield (status := self.ask(Command.STATUS))
            if State.RUNNING not in status.state:
                raise CheckFailed("the camera has been reset, and has forgotten its key; start it again")
            if self._requires_link and status.link_fault:
                raise CheckFailed(f"{status.link_fault}, after {status.sent} frames")
            if 0 < self._stream.frames <= status.sent:
                return
            if status.packets != packets:
                packets, since = status.packets, self.link.clock()
            elif self.link.clock() - since > _STALL_SECONDS:
                causes = self.faults(status)
                if not causes and self._stream.from_sensor:
                    causes = ["check the sensor's wiring and power"]
                raise CheckFailed(
                    "; ".join([f"the camera has sent nothing for {_STALL_SECONDS:g} s", *causes])
                )
            self.link.sleep(_POLL)

    def finish(self) -> Status:
        """Stop new frames from starting, wait until those under way have been sent, and return the last status."""
        status, deadline = self.ask(Command.STOP, b"\0"), self.link.clock() + _STALL_SECONDS
        while status.sent < status.begun and not status.faults and self.link.clock() < deadline:
            self.link.sleep(_POLL)
            status = self.ask(Command.STATUS)
        return status

    def halt(self) -> None:
        """Stop the stream after the present packet, and erase the camera's key."""
        self.ask(Command.STOP, b"\1")


def simulate(stream: Stream, deliver: Callable[[Datagram], object]) -> Link:
    """Return a link to a simulated camera whose sensor fits `stream`. `deliver` is given each datagram."""
    board = SimulatedCamera(deliver, second=max(200_000, stream.frame_clocks), repairable=stream.repairable)
    board.attach_sensor(stream.width, stream.height, stream.frame_clocks)
    return Link(board, "the simulated port", board.clock, board.sleep)


@contextlib.contextmanager
def forwarding(stream: Stream) -> Iterator[Callable[[Datagram], None]]:
    """Provide a function that sends a simulated camera's datagrams to their address, at the stream's rate."""
    due = 0.0

    def forward(datagram: Datagram) -> None:
        nonlocal due
        if (early := due - time.monotonic()) > 0.002:
            time.sleep(early)
        due = max(due, time.monotonic() - 0.002) + 1 / (stream.rate * stream.packets)
        try:
            sender.sendto(datagram.payload, (datagram.address, datagram.port))
        except OSError as error:
            raise InputError(
                f"cannot send to {datagram.address}: {error.strerror}; check the address in --to"
            ) from error

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        yield forward
