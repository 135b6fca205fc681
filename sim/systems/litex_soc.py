"""Builds a LiteX SoC in which video flows from a sensor's port through an embedder and then a verifier.

The script writes soc.v, which litex_tb.v simulates. The CPU only idles. The testbench sets the registers
through a Wishbone port on the SoC's bus.
"""

import runpy
from pathlib import Path

from litex.build.generic_platform import GenericPlatform, Pins, Subsignal
from litex.build.io import CRG
from litex.soc.integration import export
from litex.soc.integration.soc_core import SoCCore
from litex.soc.interconnect import wishbone

JUMP_TO_SELF = 0x0000006F

host = wishbone.Interface()
pins = [
    ("clk", 0, Pins(1)),
    (
        "camera",
        0,
        Subsignal("data", Pins(8)),
        *(Subsignal(name, Pins(1)) for name in ("pclk", "vsync", "href")),
    ),
    ("screen", 0, Subsignal("data", Pins(8)), Subsignal("valid", Pins(1))),
    *host.get_ios("host"),
]
platform = GenericPlatform("", pins)
soc = SoCCore(
    platform,
    clk_freq=100e6,
    cpu_variant="minimal",
    bus_interconnect="crossbar",  # or the CPU would never let go of the bus
    integrated_rom_size=256,
    integrated_rom_init=[JUMP_TO_SELF] * 64,
    integrated_sram_size=0,
    with_uart=False,
    with_timer=False,
)
soc.crg = CRG(platform.request("clk"))
soc.bus.add_master("host", host)
soc.comb += host.connect_to_pads(platform.request("host"), mode="slave")

soc.sensor = runpy.run_path("sensor_litex.py")["Core"](platform, platform.request("camera"))
soc.marker = runpy.run_path("marker_litex.py")["Core"](platform)
soc.marker.add_to(soc, "marker", origin=0x9000_0000)
soc.guard = runpy.run_path("guard_litex.py")["Core"](platform)
soc.guard.add_to(soc, "check", origin=0x9001_0000)

screen = platform.request("screen")
soc.comb += [
    soc.sensor.source.connect(soc.marker.sink),
    soc.marker.source.connect(soc.guard.sink),
    screen.data.eq(soc.guard.source.data),
    screen.valid.eq(soc.guard.source.valid),
    soc.guard.source.ready.eq(1),
]
soc.finalize()
platform.get_verilog(soc, name="soc", regular_comb=False).write("soc.v")
Path("soc.h").write_text(export.get_mem_header(soc.mem_regions) + export.get_soc_header(soc.constants))
Path("sources.txt").write_text("".join(f"{path}\n" for path, *_ in platform.sources))
