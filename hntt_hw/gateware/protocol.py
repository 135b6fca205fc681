"""Constants of the serial link, shared by the board design and the host. docs/link.md explains them."""

import enum

END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE = 0xC0, 0xDB, 0xDC, 0xDD
PAYLOAD_BYTES = 20
BODY_BYTES = 2 + PAYLOAD_BYTES  # with the command and the sequence number
CRC_BYTES = 4
BUFFER_BYTES = 2048

MAGIC = b"HNTT"
VERSION = 1
#: Magic, version, flags, interval, self-test verdict, core clock in kHz, self-test blocks, latency.
IDENTITY = "<4s4B3I"
VERDICT_BYTE = 7

SELFTEST_BLOCKS = 1_000_000
SELFTEST_SEED = b"hntt-hw self-test \x00\xff"

CAMERA_HZ = 125_000_000
#: The camera's widest picture, and the most pixels in one of its packets.
WIDEST, LONGEST_SEGMENT = 1920, 720
#: Ethernet, IPv4, UDP, RTP, and RFC 4175 for one segment.
HEADER_BYTES = 14 + 20 + 8 + 12 + 8
#: What the preamble, the frame check sequence and the gap add to a packet.
FRAMING_CLOCKS = 8 + 4 + 12


class Command(enum.IntEnum):
    """The first byte of a request, which its reply repeats."""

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


#: Frames begun and sent, packets, `State`, RGMII's four bits on the link, and clocks in the sensor's latest frame.
STATUS = "<3I2BI"
#: A camera answers these with its status.
CAMERA_COMMANDS = range(Command.SET_ROUTE, Command.SENSOR + 1)


class Flags(enum.IntFlag):
    """How the core was built."""

    KEYED = 1
    FOLDED = 2
    ROM = 4
    WRAP = 8
    CAMERA = 16
    SENSOR = 32
    LINK_STATE = 64
    REPAIRABLE = 128


class State(enum.IntFlag):
    """The flags of a camera's status. `OVERFLOW`, `MALFORMED`, `BAD_SIZE` and `PCLK_GATED` stay until it is stopped."""

    OVERFLOW = 1
    MALFORMED = 2
    BAD_SIZE = 4
    RUNNING = 8
    ARMED = 16
    PCLK_STOPPED = 32
    PCLK_GATED = 64
