"""The board design and the host share these constants of the serial link. docs/link.md explains them."""

import enum

#: The special bytes of SLIP, which frames the packets.
END = 0xC0
ESCAPE = 0xDB
ESCAPED_END = 0xDC
ESCAPED_ESCAPE = 0xDD
PAYLOAD_BYTES = 20
BODY_BYTES = 2 + PAYLOAD_BYTES  # with the command and the sequence number
CRC_BYTES = 4
BUFFER_BYTES = 2048

MAGIC = b"HNTT"
VERSION = 1
#: The `struct` format of the reply to `IDENTIFY`. Its fields are the magic, the version, the flags, the interval,
#: the self-test's verdict, the core's clock in kHz, the number of self-test blocks, and the latency.
IDENTITY = "<4s4B3I"
VERDICT_BYTE = 7

SELFTEST_BLOCKS = 1_000_000
SELFTEST_SEED = b"hntt-hw self-test \x00\xff"

CAMERA_HZ = 125_000_000
#: The camera's widest picture, and the most pixels in one of its packets.
WIDEST, LONGEST_SEGMENT = 1920, 720
#: The length of a video packet's headers: Ethernet, IPv4, UDP, RTP, and RFC 4175 for one segment.
HEADER_BYTES = 14 + 20 + 8 + 12 + 8
#: The clocks that the preamble, the frame check sequence and the gap add to a packet.
FRAMING_CLOCKS = 8 + 4 + 12


class Command(enum.IntEnum):
    """Says what a request asks for. It is the request's first byte, and the reply repeats it."""

    IDENTIFY = 1
    MARK = 2
    SELFTEST = 3
    SET_KEY = 4
    SET_FRAME = 5
    SET_ROUTE = 6
    SET_PACE = 7
    START = 8
    STOP = 9
    STATUS = 10
    SENSOR = 11


#: The `struct` format of a camera's status. Its fields are the frames begun, the frames sent, the packets sent,
#: the `State`, RGMII's four bits of link status, and the length in clocks of the sensor's latest frame.
STATUS = "<3I2BI"
#: A camera answers these commands with its status.
CAMERA_COMMANDS = range(Command.SET_ROUTE, Command.SENSOR + 1)


class Flags(enum.IntFlag):
    """Says how a board's design was built. The board sends these flags when it identifies itself."""

    KEYED = 1
    FOLDED = 2
    ROM = 4
    WRAP = 8
    CAMERA = 16
    SENSOR = 32
    LINK_STATE = 64
    REPAIRABLE = 128


class State(enum.IntFlag):
    """Says what a camera is doing and what has gone wrong, as part of its status.

    `OVERFLOW`, `MALFORMED`, `BAD_SIZE` and `PCLK_GATED` stay set until the camera is stopped.
    """

    OVERFLOW = 1
    MALFORMED = 2
    BAD_SIZE = 4
    RUNNING = 8
    ARMED = 16
    PCLK_STOPPED = 32
    PCLK_GATED = 64
