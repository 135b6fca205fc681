"""Colorlight 5A-75B, revision 8.0."""

from amaranth.build import Attrs, Clock, Pins, Resource, Subsignal
from amaranth_boards.colorlight_5a75b_r7_0 import Colorlight_5A75B_R70Platform
from amaranth_boards.resources import UARTResource

from hntt_hw.board import Board

_LEVELS = Attrs(IO_TYPE="LVCMOS33")


class Platform(Colorlight_5A75B_R70Platform):
    """Describes revision 8.0, with the pins from the chubby75 project's notes.

    The board's clock comes from an Ethernet PHY, so that PHY's reset pin is left out.
    """

    resources = (
        Resource("clk25", 0, Pins("P6", dir="i"), Clock(25e6), _LEVELS),
        UARTResource(0, tx="T6", rx="R7", attrs=_LEVELS),
        Resource(
            "eth_rgmii",
            0,
            Subsignal("tx_clk", Pins("L1", dir="o")),
            Subsignal("tx_ctl", Pins("L2", dir="o")),
            Subsignal("tx_data", Pins("M2 M1 P1 R1", dir="o")),
            Subsignal("rx_ctl", Pins("J2", dir="i")),
            Subsignal("rx_data", Pins("K2 J3 K1 K3", dir="i")),
            _LEVELS,
        ),
    )
    connectors = ()


board = Board(platform=Platform, leds=(), baud=9600)
