"""LambdaConcept ECPIX-5 with the 85F, up to revision r02."""

from amaranth.build import Attrs, Pins, PinsN, Resource, Subsignal
from amaranth_boards.ecpix5 import ECPIX585Platform

from hntt_hw.board import Board

_SENSOR = Resource(
    "dvp",
    0,
    Subsignal("data", Pins("1 2 3 4 7 8 9 10", dir="i", conn=("pmod", 0))),
    Subsignal("pclk", Pins("1", dir="i", conn=("pmod", 1))),
    Subsignal("href", Pins("2", dir="i", conn=("pmod", 1))),
    Subsignal("vsync", Pins("3", dir="i", conn=("pmod", 1))),
    Subsignal("xclk", Pins("4", dir="o", conn=("pmod", 1))),
    Subsignal("scl", Pins("7", dir="o", conn=("pmod", 1))),
    Subsignal("sda", Pins("8", dir="io", conn=("pmod", 1)), Attrs(PULLMODE="UP")),
    Attrs(IO_TYPE="LVCMOS33"),
)
# The PHY reads its mode from its four receive pins as its reset ends. All high is RGMII, at every speed.
_PHY = Resource(
    "eth_rgmii",
    0,
    Subsignal("rst", PinsN("C13", dir="o")),
    Subsignal("tx_clk", Pins("A12", dir="o")),
    Subsignal("tx_ctl", Pins("C9", dir="o")),
    Subsignal("tx_data", Pins("D8 C8 B8 A8", dir="o")),
    Subsignal("rx_ctl", Pins("A11", dir="i")),
    Subsignal("rx_data", Pins("B11 A10 B10 A9", dir="i"), Attrs(PULLMODE="UP")),
    Attrs(IO_TYPE="LVCMOS33"),
)


class Platform(ECPIX585Platform):
    """Describes the ECPIX-5 with a sensor on PMOD 0 and PMOD 1.

    No PMOD has a pin that feeds the clock tree directly, so the sensor's PCLK is on an ordinary pin.
    """

    resources = (*(r for r in ECPIX585Platform.resources if r.name != _PHY.name), _PHY, _SENSOR)


board = Board(platform=Platform, leds=(("rgb_led", 0, "g"), ("rgb_led", 1, "r")), rgmii_delay_ns=2)
