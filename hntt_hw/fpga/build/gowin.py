"""This module adapts Amaranth's Gowin platform, which was written for an older nextpnr, and sets up the PLL."""

import re
from typing import Any

from amaranth.build import Platform
from amaranth.build.run import BuildPlan
from amaranth.hdl import ClockSignal, Const, Instance, Signal

from ...support.errors import InputError
from ..tools import programs

NEXTPNR = "nextpnr-himbaechel-gowin"
#: Our own cap on the core's clock, because no rating is known here.
MAX_MHZ = 162
#: The range in MHz that the oscillator of every PLL in a series allows, from Project Apicula's tables.
_OSCILLATOR = {"GW1": (400, 800), "GW2": (500, 1250)}
_LEAST_REFERENCE_MHZ = 3
_POST_DIVIDERS = (2, 4, 8, 16, 32, 48, 64)


def require_tools(platform: Platform) -> None:
    """Raise an `InputError` that says what to install or change, unless the open Gowin tools can be used."""
    if platform.toolchain != "Apicula":
        raise InputError("the board's file chooses Gowin's own tools; leave its `toolchain` as Apicula")
    for tool in NEXTPNR, "gowin_pack":
        if not programs.is_available(tool):
            raise InputError("Gowin boards need the open Gowin tools: `pip install 'hntt-hw[gowin]'`")


def pll_options(platform: Platform, source_mhz: float) -> list[tuple[float, dict[str, int]]]:
    """Return each clock in MHz that the PLL can make, with its dividers."""
    lowest, highest = _OSCILLATOR[platform.series[:3]]
    options = []
    for divide in range(1, int(source_mhz // _LEAST_REFERENCE_MHZ) + 1):
        for multiply in range(1, 65):
            mhz = source_mhz * multiply / divide
            for post in _POST_DIVIDERS:
                if lowest <= mhz * post <= highest:
                    options.append(
                        (mhz, {"IDIV_SEL": divide - 1, "FBDIV_SEL": multiply - 1, "ODIV_SEL": post})
                    )
    return options


def pll(platform: Platform, settings: dict[str, Any], clock: Signal, locked: Signal) -> Instance:
    """Return the PLL's cell, which drives `clock` and `locked`. In the GW1NS series the cell has another name."""
    widths = {"RESET": 1, "RESET_P": 1, "CLKFB": 1, "FBDSEL": 6, "IDSEL": 6, "ODSEL": 6}
    widths |= {"PSDA": 4, "DUTYDA": 4, "FDLY": 4}
    ports: dict[str, Any] = {f"i_{pin}": Const(0, width) for pin, width in widths.items()}
    kind = "rPLL"
    if platform.series.startswith("GW1NS"):
        kind, ports["i_VREN"] = "PLLVR", Const(1)
    return Instance(
        kind,
        **settings,
        **ports,
        p_DEVICE=platform.family,
        p_FCLKIN=f"{platform.default_clk_frequency / 1e6:g}",
        i_CLKIN=ClockSignal(),
        o_CLKOUT=clock,
        o_LOCK=locked,
    )


def adapt(plan: BuildPlan, clocks: dict[str, float]) -> None:
    """Make the plan's scripts call the current nextpnr, and add a timing constraint for the core's clock."""
    plan.add_file(
        "top.sdc", f"create_clock -name core -period {1000 / clocks['core']:.4f} [get_nets core_clock]\n"
    )
    for name in "build_top.sh", "build_top.bat", "build_top.json":
        script = str(plan.files[name]).replace("nextpnr-gowin", NEXTPNR)
        script = script.replace("NEXTPNR_GOWIN", programs.variable(NEXTPNR))
        plan.files[name] = re.sub(r'--(family|cst)(", "| )', r"--vopt\2\1=", script)
