"""The board design on a particular board's pins and clocks."""

from typing import Any

from amaranth.build import ResourceError
from amaranth.hdl import Elaboratable, Module
from amaranth.lib import io

from ..board import Board
from ..errors import InputError
from ..gateware.board.design import BoardDesign
from ..gateware.recipe import Recipe
from ..protocol import SELFTEST_BLOCKS
from ..sim.crosscheck import selftest_signature
from .clocks import add_clocks, check_rating, family_of, pll_settings


class Top(Elaboratable):
    """`link_mhz` and `core_mhz` are the clocks that the design really gets."""

    def __init__(self, board: Board, platform: Any, recipe: Recipe, *, clock_mhz: float, baud: int) -> None:
        self._board, self._recipe = board, recipe
        try:
            self.link_mhz = platform.default_clk_frequency / 1e6
            platform.lookup("uart", board.uart)
            for name, number, *_ in board.leds:
                platform.lookup(name, number)
        except (AttributeError, ResourceError) as error:
            raise InputError(f"the board lacks a clock, UART or LED that its file names: {error}") from error
        check_rating(platform, clock_mhz, block_ram=recipe.split == "rom")
        self.core_mhz, self._dividers = pll_settings(family_of(platform), self.link_mhz, clock_mhz)
        self._divisor = round(self.link_mhz * 1e6 / baud) if baud > 0 else 0
        if self._divisor < 8 or abs(self.link_mhz * 1e6 / self._divisor / baud - 1) > 0.02:
            raise InputError(
                f"{baud} baud cannot be made from a {self.link_mhz:g} MHz clock; choose another --baud"
            )

    def elaborate(self, platform: Any) -> Module:
        try:
            return self._wire_up(platform)
        except ResourceError as error:
            raise InputError(f"the board's file names pins that cannot be used together: {error}") from error

    def _wire_up(self, platform: Any) -> Module:
        m = Module()
        add_clocks(m, platform, self.core_mhz, self._dividers, pll_pad=self._board.pll_pad)
        m.submodules.design = design = BoardDesign(
            self._recipe,
            divisor=self._divisor,
            core_khz=round(1000 * self.core_mhz),
            selftest_blocks=SELFTEST_BLOCKS,
            signature=selftest_signature(self._recipe.keyed, self._recipe.overflow, SELFTEST_BLOCKS),
        )
        uart = platform.request("uart", self._board.uart, dir="-")
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.d.comb += [design.rx.eq(rx.i), tx.o.eq(design.tx)]

        resources: dict[tuple[object, object], Any] = {}
        for (name, number, *part), verdict in zip(self._board.leds, ("passed", "failed"), strict=False):
            if (name, number) not in resources:
                resources[name, number] = platform.request(name, number, dir="-")
            port = getattr(resources[name, number], str(part[0])) if part else resources[name, number]
            m.submodules[verdict] = led = io.Buffer("o", port)
            m.d.comb += led.o.eq(getattr(design, verdict))
        return m
