"""Lattice Versa ECP5, with the LFE5UM."""

from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth_boards.versa_ecp5 import VersaECP5Platform

from hntt_hw.board import Board

_X3 = ("expcon", 1)
_SENSOR = Resource(
    "dvp",
    0,
    Subsignal("data", Pins("7 8 9 10 12 13 14 15", dir="i", conn=_X3)),
    Subsignal("pclk", Pins("11", dir="i", conn=_X3)),
    Subsignal("href", Pins("16", dir="i", conn=_X3)),
    Subsignal("vsync", Pins("17", dir="i", conn=_X3)),
    Subsignal("xclk", Pins("18", dir="o", conn=_X3)),
    Subsignal("scl", Pins("19", dir="o", conn=_X3)),
    Subsignal("sda", Pins("20", dir="io", conn=_X3), Attrs(PULLMODE="UP")),
    Attrs(IO_TYPE="LVCMOS33"),
)


class Platform(VersaECP5Platform):
    """Describes the Versa ECP5 with a sensor on the header X3."""

    resources = (*VersaECP5Platform.resources, _SENSOR)


board = Board(platform=Platform)
