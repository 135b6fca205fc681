"""Sipeed Tang Nano 9K. Needs the extra `gowin`."""

from amaranth.build import Attrs
from amaranth_boards.resources import LEDResources
from amaranth_boards.tang_nano_9k import TangNano9kPlatform

from hntt_hw.board import Board


class Platform(TangNano9kPlatform):
    """Describes the Tang Nano 9K, with its LEDs set to the 1.8 V of their I/O bank."""

    resources = (
        *(resource for resource in TangNano9kPlatform.resources if resource.name != "led"),
        *LEDResources(pins="10 11 13 14 15 16", invert=True, attrs=Attrs(IO_TYPE="LVCMOS18")),
    )


board = Board(platform=Platform, clock_mhz=108, baud=115_200)
