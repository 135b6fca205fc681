"""This module describes the stream that a camera is asked to send, and checks that the camera can send it."""

import re
import socket
from dataclasses import dataclass
from ipaddress import IPv4Address

from ...gateware.protocol import CAMERA_HZ, FRAMING_CLOCKS, HEADER_BYTES, LONGEST_SEGMENT, WIDEST
from ...model.options import KEYED_MIN_SIZE, RTP_HZ
from ...support.errors import InputError, require_choice

_TALLEST = 4096


def parse_address(text: str) -> IPv4Address:
    """Return the IPv4 address for a host name or a dotted quad."""
    try:
        return IPv4Address(text if re.fullmatch(r"[\d.]*", text) else socket.gethostbyname(text))
    except (OSError, ValueError) as error:
        raise InputError(
            f"{text!r} is not an IPv4 address, or a name that has one; give one such as 192.168.1.10"
        ) from error


def parse_destination(text: str) -> tuple[IPv4Address, int]:
    """Return the address and the port for text of the form HOST:PORT."""
    host, _, port = text.strip().rpartition(":")
    if not (host and re.fullmatch("[0-9]{1,5}", port) and 0 < int(port) < 1 << 16):
        raise InputError(
            f"--to takes HOST:PORT with a port from 1 to 65535, as in 192.168.1.10:5004; got {text!r}"
        )
    if (address := parse_address(host)).is_unspecified:
        raise InputError("--to needs the address of the receiver, not 0.0.0.0")
    return address, int(port)


def parse_mac(text: str) -> bytes:
    """Return the Ethernet address for twelve hexadecimal digits, with any of the usual separators."""
    if not re.fullmatch("[0-9a-fA-F]{12}", digits := re.sub("[-:.]", "", text.strip())):
        raise InputError(f"--mac takes an Ethernet address, as in 3c:52:82:01:02:03; got {text!r}")
    return bytes.fromhex(digits)


@dataclass(frozen=True, kw_only=True)
class Stream:
    """Describes the video that a camera is to send, and where to.

    Attributes:
        address: The receiver's IP address, or a multicast group.
        port: The receiver's UDP port.
        width: The width in pixels.
        height: The height in pixels.
        rate: The frames a second.
        from_sensor: Whether the video comes from the sensor, and not from the test pattern.
        frames: The number of frames to send, or 0 for no end.
        mac: The receiver's Ethernet address, if it is known.
        source: The camera's own IP address, or None for the default of `camera_address`.
        back_to_back: Whether frames follow one another closely, whatever `rate` says, to shorten a simulation.
        repairable: Whether the frames carry repair data.
    """

    address: IPv4Address
    port: int
    width: int
    height: int
    rate: float = 60
    from_sensor: bool = False
    frames: int = 0
    mac: bytes | None = None
    source: IPv4Address | None = None
    back_to_back: bool = False
    repairable: bool = False

    def __post_init__(self) -> None:
        require_choice("the width", self.width, range(KEYED_MIN_SIZE, WIDEST + 1))
        require_choice("the height", self.height, range(KEYED_MIN_SIZE, _TALLEST + 1))
        if self.width % 8 or self.height % 4:
            raise InputError(
                f"the width must be a multiple of 8 and the height of 4, not {self.width}×{self.height}"
            )
        if not 1 <= self.rate <= 240:
            raise InputError(f"--rate must be from 1 to 240 frames a second, not {self.rate:g}")
        if self.rate > (most := 0.98 * CAMERA_HZ / self._wire_clocks):
            raise InputError(
                f"{self.width}×{self.height} at {self.rate:g} frames/s does not fit gigabit Ethernet; "
                f"give --rate {int(most)} or less, or a smaller --size"
            )

    @property
    def packets(self) -> int:
        """The number of packets in a frame."""
        return self.height * next(n for n in (1, 2, 4) if self.width <= n * LONGEST_SEGMENT)

    @property
    def _wire_clocks(self) -> int:
        return 2 * self.width * self.height + self.packets * (HEADER_BYTES + FRAMING_CLOCKS)

    @property
    def frame_clocks(self) -> int:
        """The camera's clocks from the start of one frame to the start of the next."""
        clocks = round(CAMERA_HZ / self.rate)
        return min(clocks, 2 * self._wire_clocks) if self.back_to_back else clocks

    @property
    def packet_clocks(self) -> int:
        """The least number of clocks from one packet to the next.

        Packets are spread over the frame's period. A sensor cannot wait, so its packets are closer together,
        to allow for the time that it spends in blanking.
        """
        return int(self.frame_clocks * (0.75 if self.from_sensor else 0.96) / self.packets)

    @property
    def ticks(self) -> int:
        """The step of the RTP timestamp from one frame to the next."""
        return round(RTP_HZ / self.rate)

    @property
    def receiver_mac(self) -> bytes:
        """The Ethernet address to send to, which the camera cannot look up for itself.

        Unless `mac` is given, this is a multicast group's own address, or else the broadcast address.
        """
        if self.mac is None and self.address.is_multicast:
            return (0x01005E_000000 | int(self.address) & 0x7F_FFFF).to_bytes(6)
        return self.mac or b"\xff" * 6

    @property
    def camera_address(self) -> IPv4Address:
        """The camera's IP address. Unless `source` is given, it is number 250 in the receiver's network."""
        if self.source is None and self.address.is_multicast:
            return IPv4Address("192.168.1.250")
        return self.source or IPv4Address(
            int(self.address) & ~0xFF | (249 if self.address.packed[3] == 250 else 250)
        )
