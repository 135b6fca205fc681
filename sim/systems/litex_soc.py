"""A LiteX SoC with an exported embedder and verifier in a row. It writes soc.v, for litex_tb.v.

The testbench stands in for the CPU, on a Wishbone port of the SoC's bus.
"""

import runpy

from litex.build.generic_platform import GenericPlatform, Pins, Subsignal
from litex.build.io import CRG
from litex.soc.integration.soc_core import SoCMini
from litex.soc.interconnect import wishbone

STREAM = [
    Subsignal("data", Pins(8)),
    *(Subsignal(name, Pins(1)) for name in ("valid", "ready", "first", "last")),
]

cpu = wishbone.Interface()
pins = [
    ("clk", 0, Pins(1)),
    ("irq", 0, Pins(1)),
    ("camera", 0, *STREAM),
    ("screen", 0, *STREAM),
    *cpu.get_ios("cpu"),
]
platform = GenericPlatform("", pins)
soc = SoCMini(platform, clk_freq=100e6)
soc.crg = CRG(platform.request("clk"))
soc.bus.add_master("cpu", cpu)
soc.comb += cpu.connect_to_pads(platform.request("cpu"), mode="slave")

soc.marker = runpy.run_path("marker_litex.py")["Core"](platform)
soc.marker.add_to(soc, "marker", origin=0x9000_0000)
soc.guard = runpy.run_path("guard_litex.py")["Core"](platform)
soc.guard.add_to(soc, "guard", origin=0x9001_0000)

camera, screen = platform.request("camera"), platform.request("screen")
for name in "data", "valid", "first", "last":
    soc.comb += getattr(soc.marker.sink, name).eq(getattr(camera, name))
    soc.comb += getattr(screen, name).eq(getattr(soc.guard.source, name))
soc.comb += [
    camera.ready.eq(soc.marker.sink.ready),
    soc.marker.source.connect(soc.guard.sink),
    soc.guard.source.ready.eq(screen.ready),
    platform.request("irq").eq(soc.guard.irq),
]
soc.finalize()
platform.get_verilog(soc, name="soc", regular_comb=False).write("soc.v")
