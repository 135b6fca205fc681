"""The paper's Virtex-4 SX35, on a Xilinx ML402. Writes an ISE project."""

from amaranth.build import Attrs, Clock, Pins, PinsN, Resource
from amaranth.vendor import XilinxPlatform
from amaranth_boards.resources import LEDResources, UARTResource

from hntt_hw.board import Board


class ML402Platform(XilinxPlatform):
    """Describes the ML402, with the pins from GRLIB's and Milkymist's constraint files for the ML40x boards."""

    device, package, speed = "xc4vsx35", "ff668", "10"
    default_clk, default_rst = "clk100", "rst"
    resources = (
        Resource("clk100", 0, Pins("AE14", dir="i"), Clock(100e6), Attrs(IOSTANDARD="LVCMOS33")),
        Resource("rst", 0, PinsN("D6", dir="i"), Attrs(IOSTANDARD="LVCMOS25", PULLUP="TRUE")),
        *LEDResources(pins="G5 G6 A11 A12", attrs=Attrs(IOSTANDARD="LVCMOS25")),
        UARTResource(0, rx="W2", tx="W1", attrs=Attrs(IOSTANDARD="LVCMOS33")),
    )
    connectors = ()


# The serial port is RS-232, which is slower than the USB bridges of the other boards.
board = Board(platform=ML402Platform, clock_mhz=100, baud=115_200)
