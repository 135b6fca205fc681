"""LambdaConcept ECPIX-5 with the 85F, up to revision r02."""

from amaranth.build import Attrs, Pins, Resource, Subsignal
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


class Platform(ECPIX585Platform):
    """With a sensor on PMOD 0 and 1."""

    resources = (*ECPIX585Platform.resources, _SENSOR)


board = Board(platform=Platform, leds=(("rgb_led", 0, "g"), ("rgb_led", 1, "r")), rgmii_delay_ns=2)
