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


class Command(enum.IntEnum):
    """The first byte of a request, which its reply repeats."""

    IDENTIFY = 1
    MARK = 2
    SELFTEST = 3
    SET_KEY = 4
    SET_FRAME = 5


class Flags(enum.IntFlag):
    """How the core was built."""

    KEYED = 1
    FOLDED = 2
    ROM = 4
    WRAP = 8
