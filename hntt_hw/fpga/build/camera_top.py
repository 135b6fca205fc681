"""This module connects the camera design to the pins of a particular board."""

from typing import Any

from amaranth.build import Platform
from amaranth.hdl import Cat, ClockDomain, DomainRenamer, Instance, Module, Signal
from amaranth.lib import io

from ...board import Board
from ...gateware.camera.design import CameraDesign
from ...gateware.protocol import CAMERA_HZ
from ...support.errors import InputError
from .clocks import family_of
from .top import OnBoard, drive, has

#: The clock of a sensor that sends 720p60 in 4:2:2 over eight pins.
PIXEL_MHZ = 148.5
_DELAY_STEP_NS, _DELAY_STEPS = 0.025, 127


def _control(phy: Any, direction: str) -> Any:
    """Return the PHY's control pin for "tx" or "rx". amaranth-boards spells its name in two ways."""
    return (
        getattr(phy, f"{direction}_ctl")
        if hasattr(phy, f"{direction}_ctl")
        else getattr(phy, f"{direction}_ctrl")
    )


class CameraTop(OnBoard):
    """Puts the camera design on a board, with its Ethernet PHY and, if the board has one, its sensor.

    The board's own clock only feeds the PLL and the reset.
    """

    def __init__(self, board: Board, platform: Platform, *, baud: int, repairable: bool = False) -> None:
        if family_of(platform) != "ecp5" or not has(platform, "eth_rgmii"):
            raise InputError(
                "--camera needs an ECP5 board with gigabit Ethernet: an ECPIX-5, Versa or Colorlight"
            )
        super().__init__(board, platform, CAMERA_HZ / 1e6)
        if abs(1e6 * self.core_mhz - CAMERA_HZ) > 1:
            raise InputError(
                f"the PLL cannot make Ethernet's 125 MHz from {self.link_mhz:g} MHz; "
                "the camera needs a board clock such as 25 or 100 MHz"
            )
        self.is_keyed = True
        self._repairable = repairable
        self._delay_steps = round(board.rgmii_delay_ns / _DELAY_STEP_NS)
        if not 0 <= self._delay_steps <= _DELAY_STEPS:
            raise InputError(f"rgmii_delay_ns must be from 0 to 3.175, not {board.rgmii_delay_ns}")
        self.sensor = has(platform, "dvp")
        self._divisor = self._divisor_for(self.core_mhz, baud)
        self.clocks = {"board": self.link_mhz, "core": self.core_mhz}
        if self.sensor:
            self.clocks["pixel"] = PIXEL_MHZ

    def _add_phy(self, m: Module, phy: Any, design: CameraDesign) -> None:
        clock = design.rgmii.clk
        if self._delay_steps:
            delayed = Signal(name="tx_clock_delayed")
            m.submodules.clock_delay = Instance(
                "DELAYG", p_DEL_MODE="USER_DEFINED", p_DEL_VALUE=self._delay_steps, i_A=clock, o_Z=delayed
            )
            clock = delayed
        drive(m, phy.tx_clk, clock)
        drive(m, _control(phy, "tx"), design.rgmii.ctl)
        drive(m, phy.tx_data, design.rgmii.data)
        if hasattr(phy, "rst") and self._board.resets_phy:
            drive(m, phy.rst, design.phy_reset)
        if hasattr(phy, "rx_data"):
            m.submodules.rx_data = data = io.DDRBuffer("i", phy.rx_data, i_domain="core")
            m.submodules.rx_ctl = ctl = io.DDRBuffer("i", _control(phy, "rx"), i_domain="core")
            m.d.comb += design.rgmii_in.eq(Cat(Cat(data.i[edge], ctl.i[edge]) for edge in range(2)))

    def _add_sensor(self, m: Module, platform: Platform, design: CameraDesign) -> None:
        pins = platform.request("dvp", dir="-")
        m.domains.pixel_pins = domain = ClockDomain(reset_less=True)
        m.submodules.pclk = pclk = io.Buffer("i", pins.pclk)
        m.d.comb += [domain.clk.eq(pclk.i), design.dvp.pclk.eq(pclk.i)]
        platform.add_clock_constraint(pins.pclk.io, PIXEL_MHZ * 1e6)
        # A pad's own register makes the input's timing the same in every build.
        for name in "vsync", "href", "data":
            m.submodules[name] = pad = io.FFBuffer("i", getattr(pins, name), i_domain="pixel_pins")
            m.d.comb += getattr(design.dvp, name).eq(pad.i)
        drive(m, pins.xclk, design.xclk)
        drive(m, pins.scl, design.scl)
        m.submodules.sda = sda = io.Buffer("o", pins.sda)
        m.d.comb += [sda.o.eq(0), sda.oe.eq(~design.sda)]

    def _add_design(self, m: Module, platform: Platform) -> tuple[CameraDesign, list[Signal]]:
        phy = platform.request("eth_rgmii", dir="-")
        design = CameraDesign(
            divisor=self._divisor,
            sensor=self.sensor,
            link_state=hasattr(phy, "rx_data"),
            repairable=self._repairable,
        )
        m.submodules.design = DomainRenamer("core")(design)
        self._add_phy(m, phy, design)
        if self.sensor:
            self._add_sensor(m, platform, design)
        return design, [design.running, design.has_fault]
