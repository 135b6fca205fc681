"""Makes a board's clock domains: `sync` from its oscillator for the serial link, and `core` from a PLL."""

from typing import Any

from amaranth.build import Platform
from amaranth.hdl import ClockDomain, ClockSignal, Const, Instance, Module, ResetSignal, Signal
from amaranth.lib import cdc
from amaranth.vendor import GowinPlatform, LatticeICE40Platform, LatticePlatform, XilinxPlatform

from ...support.errors import InputError
from . import gowin
from .ratings import rating

#: The highest core clock in MHz, for the families whose own ratings are not known here.
_MAX_MHZ = {"ice40": 250, "virtex4": 250, "gowin": gowin.MAX_MHZ}


def family_of(platform: Platform) -> str:
    """Return the platform's FPGA family: "ecp5", "ice40", "gowin" or "virtex4"."""
    if isinstance(platform, LatticeICE40Platform):
        return "ice40"
    if isinstance(platform, GowinPlatform):
        return "gowin"
    if isinstance(platform, LatticePlatform | XilinxPlatform) and platform.family in ("ecp5", "virtex4"):
        return platform.family
    raise InputError(
        f"{type(platform).__name__} is not an ECP5, iCE40, Gowin or Virtex-4 platform; "
        "for another FPGA, use `hntt-hw export` and the tools of its vendor"
    )


def check_rating(platform: Platform, mhz: float, *, block_ram: bool) -> None:
    """Raise `InputError` if the part is not rated for `mhz`. A design with `block_ram` has a lower rating."""
    if (family := family_of(platform)) != "ecp5":
        limit, reason = _MAX_MHZ[family], ""
    else:
        limit = rating(grade := int(str(platform.speed).lstrip("-")), block_ram=block_ram)
        reason = f"; the {'block RAM' if block_ram else 'clock tree'} of a -{grade} ECP5 is rated for {limit}"
    if not 16 <= mhz <= limit:
        raise InputError(f"the core's clock must be from 16 to {limit} MHz, not {mhz:g}{reason}")


def _lattice_options(family: str, source_mhz: float) -> list[tuple[float, dict[str, int]]]:
    """Return each clock in MHz that an ECP5's or an iCE40's PLL can make, with its dividers.

    The limits are those of the PLL's phase detector and VCO, from each family's data sheet.
    """
    options = []
    for divide in range(1, int(source_mhz // 10) + 1):  # both phase detectors need 10 MHz
        reference = source_mhz / divide
        for multiply in range(1, 81 if family == "ecp5" else 129):
            if family == "ecp5":
                mhz = reference * multiply
                post = max(1, round(600 / mhz))
                if 400 <= mhz * post <= 800:
                    settings = {"CLKI_DIV": divide, "CLKFB_DIV": multiply, "CLKOP_DIV": post}
                    options.append((mhz, settings | {"CLKOP_CPHASE": post - 1}))
            elif 533 <= reference * multiply <= 1066 and divide <= 16:
                loop_filter = 1 + sum(reference >= edge for edge in (17, 26, 44, 66, 101))
                settings = {"DIVR": divide - 1, "DIVF": multiply - 1, "FILTER_RANGE": loop_filter}
                options += [
                    (reference * multiply / 2**post, settings | {"DIVQ": post}) for post in range(1, 7)
                ]
    return options


def pll_settings(platform: Platform, source_mhz: float, target_mhz: float) -> tuple[float, dict[str, int]]:
    """Return the fastest clock up to `target_mhz` that the part's PLL can make, and its dividers."""
    family = family_of(platform)
    if family == "virtex4":
        if target_mhz != source_mhz:
            raise InputError(
                f"on Virtex-4 the core runs on the board's own {source_mhz:g} MHz clock; "
                "leave out --clock-mhz"
            )
        return source_mhz, {}
    if family == "gowin":
        options = gowin.pll_options(platform, source_mhz)
    else:
        options = _lattice_options(family, source_mhz)
    usable = [option for option in options if option[0] <= target_mhz + 1e-6]
    if not usable:
        raise InputError(
            f"the PLL cannot make {target_mhz:g} MHz or less from {source_mhz:g} MHz; "
            "ask for a higher --clock-mhz"
        )
    return max(usable, key=lambda option: option[0])


def add_clocks(m: Module, platform: Platform, mhz: float, dividers: dict[str, int], *, pll_pad: bool) -> None:
    """Create the `core` domain, which a PLL drives.

    The platform usually creates `sync`. On an iCE40 whose clock comes in on the PLL's own pin, which `pll_pad` says,
    this function creates `sync` too.
    """
    m.domains.core = ClockDomain()
    family = family_of(platform)
    if family == "virtex4":
        m.d.comb += [
            ClockSignal("core").eq(ClockSignal()),
            ResetSignal("core").eq(ResetSignal(allow_reset_less=True)),
        ]
        return

    clock, locked = Signal(name="core_clock"), Signal()
    settings: dict[str, Any] = {f"p_{name}": value for name, value in dividers.items()}
    if family == "gowin":
        m.submodules.pll = gowin.pll(platform, settings, clock, locked)
    elif family == "ecp5":
        unused = ("RST", "STDBY", "PHASESEL0", "PHASESEL1", "PLLWAKESYNC", "ENCLKOP")
        m.submodules.pll = Instance(
            "EHXPLLL",
            **settings,
            **{f"i_{pin}": Const(0) for pin in unused},
            **{f"i_{pin}": Const(1) for pin in ("PHASEDIR", "PHASESTEP", "PHASELOADREG")},
            p_FEEDBK_PATH="CLKOP",
            p_CLKOP_ENABLE="ENABLED",
            a_ICP_CURRENT="12",
            a_LPF_RESISTOR="8",
            a_MFG_ENABLE_FILTEROPAMP="1",
            a_MFG_GMCREF_SEL="2",
            i_CLKI=ClockSignal(),
            i_CLKFB=clock,
            o_CLKOP=clock,
            o_LOCK=locked,
        )
    else:
        settings |= {
            "p_FEEDBACK_PATH": "SIMPLE",
            "i_RESETB": Const(1),
            "i_BYPASS": Const(0),
            "o_LOCK": locked,
        }
        if pll_pad:
            # This form of the PLL owns the pin, and passes the oscillator on through its port A.
            source = Signal(name="link_clock")
            pin = platform.request(platform.default_clk, dir="-")
            m.domains.sync = ClockDomain()
            m.submodules.pll = Instance(
                "SB_PLL40_2_PAD",
                **settings,
                p_PLLOUT_SELECT_PORTB="GENCLK",
                i_PACKAGEPIN=pin.io,
                o_PLLOUTGLOBALA=source,
                o_PLLOUTGLOBALB=clock,
            )
            m.d.comb += ClockSignal().eq(source)
            m.submodules.link_reset = cdc.ResetSynchronizer(~locked)
            platform.add_clock_constraint(source, platform.default_clk_frequency)
        else:
            m.submodules.pll = Instance(
                "SB_PLL40_CORE", **settings, i_REFERENCECLK=ClockSignal(), o_PLLOUTGLOBAL=clock
            )
    m.d.comb += ClockSignal("core").eq(clock)
    m.submodules.core_reset = cdc.ResetSynchronizer(~locked, domain="core")
    platform.add_clock_constraint(clock, mhz * 1e6)
