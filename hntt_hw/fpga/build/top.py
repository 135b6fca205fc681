"""This module connects a design to the pins and the clocks of a particular board."""

from functools import partial
from typing import Any

from amaranth.build import Platform, ResourceError
from amaranth.hdl import Elaboratable, Module, Signal, ValueLike
from amaranth.lib import io, wiring

from ...board import Board
from ...gateware.board.design import BoardDesign
from ...gateware.protocol import SELFTEST_BLOCKS
from ...gateware.recipe import Recipe
from ...support.errors import InputError
from ..sim.crosscheck import selftest_signature
from .clocks import add_clocks, check_rating, pll_settings


def has(platform: Platform, resource: str) -> bool:
    """Return whether the platform has a resource with this name and the number 0."""
    return (resource, 0) in platform.resources


def drive(m: Module, port: io.PortLike, value: ValueLike) -> None:
    """Add an output buffer that drives `port` with `value`."""
    m.submodules += (buffer := io.Buffer("o", port))
    m.d.comb += buffer.o.eq(value)


class OnBoard(Elaboratable):
    """Provides what every design on a board needs: the PLL, the UART's pins and two LEDs.

    Attributes:
        link_mhz: The rate of the board's own clock.
        core_mhz: The rate that the PLL really makes, which may be below the one that was asked for.
        clocks: The rate in MHz of each clock that nextpnr must time, by name.
        is_keyed: Whether the design has a core of the keyed scheme.
    """

    clocks: dict[str, float]
    is_keyed: bool

    def __init__(self, board: Board, platform: Platform, clock_mhz: float) -> None:
        self._board = board
        try:
            self.link_mhz = platform.default_clk_frequency / 1e6
            platform.lookup("uart", board.uart)
            for name, number, *_ in board.leds:
                platform.lookup(name, number)
        except (AttributeError, ResourceError) as error:
            raise InputError(
                f"the board lacks a clock, UART or LED that its file names: {error}; "
                "correct the arguments of `Board` in that file"
            ) from error
        self.core_mhz, self._dividers = pll_settings(platform, self.link_mhz, clock_mhz)

    @staticmethod
    def _divisor_for(mhz: float, baud: int) -> int:
        divisor = round(mhz * 1e6 / baud) if baud > 0 else 0
        if divisor < 8 or abs(mhz * 1e6 / divisor / baud - 1) > 0.02:
            raise InputError(f"{baud} baud cannot be made from a {mhz:g} MHz clock; choose another --baud")
        return divisor

    def _add_design(self, m: Module, platform: Platform) -> tuple[wiring.Component, list[Signal]]:
        """Add the design to `m`. Return the design, which has `rx` and `tx`, and the signals for the LEDs."""
        raise NotImplementedError

    def elaborate(self, platform: Platform) -> Module:
        try:
            return self._wire_up(platform)
        except ResourceError as error:
            raise InputError(
                f"the board's file names pins that cannot be used together: {error}; "
                "choose another `uart` or other `leds` in that file"
            ) from error

    def _wire_up(self, platform: Platform) -> Module:
        m = Module()
        add_clocks(m, platform, self.core_mhz, self._dividers, pll_pad=self._board.pll_pad)
        design, lights = self._add_design(m, platform)
        uart = platform.request("uart", self._board.uart, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.d.comb += design.rx.eq(rx.i)
        drive(m, uart.tx, design.tx)

        resources: dict[tuple[object, object], Any] = {}
        for (name, number, *part), light in zip(self._board.leds, lights, strict=False):
            if (name, number) not in resources:
                resources[name, number] = platform.request(name, number, dir="-")
            resource = resources[name, number]
            drive(m, getattr(resource, str(part[0])) if part else resource, light)

        # With its GPIO0 low, a ULX3S's ESP32 loads a bitstream of its own. The pin's name varies by revision.
        if has(platform, "esp32"):
            esp32 = platform.request("esp32", dir="-")
            for pin in filter(partial(hasattr, esp32), ("en", "gpio0")):
                drive(m, getattr(esp32, pin), 1)
        return m


class Top(OnBoard):
    """Puts the block design, which marks the blocks that a host sends, on a board."""

    def __init__(
        self, board: Board, platform: Platform, recipe: Recipe, *, clock_mhz: float, baud: int
    ) -> None:
        check_rating(platform, clock_mhz, block_ram=recipe.split == "rom")
        super().__init__(board, platform, clock_mhz)
        self._recipe = recipe
        self._divisor = self._divisor_for(self.link_mhz, baud)
        self.is_keyed = recipe.keyed
        self.clocks = {"link": self.link_mhz, "core": self.core_mhz}

    def _add_design(self, m: Module, platform: Platform) -> tuple[wiring.Component, list[Signal]]:
        m.submodules.design = design = BoardDesign(
            self._recipe,
            divisor=self._divisor,
            core_khz=round(1000 * self.core_mhz),
            selftest_blocks=SELFTEST_BLOCKS,
            signature=selftest_signature(self._recipe.keyed, self._recipe.overflow, SELFTEST_BLOCKS),
        )
        return design, [design.passed, design.failed]
