"""This module turns a component into one flat Verilog-2005 module with conventional port names."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from amaranth.back import rtlil
from amaranth.hdl import Const, Module, Value
from amaranth.lib import data, wiring

from ...support.cache import cached
from . import programs

# No queue here reads the address that it is writing. Saying so (no_rw_check) spares a bypass multiplexer
# behind every block RAM, on the slowest path of the video cores.
_SCRIPT = """\
read_rtlil design.il
hierarchy -top {name}
proc -norom -noopt
{keep}
flatten -noscopeinfo
memory_collect
setattr -set no_rw_check 1 t:$mem_v2
pmuxtree
opt_clean
techmap -map widths.v
opt_clean {purge}
rename -hide w:*$*
setattr -unset src -unset hdlname -unset unused_bits -unset amaranth.hierarchy
setattr -mod -unset src -unset top -unset generator -unset amaranth.hierarchy
write_verilog design.v
"""


def flat_ports(component: wiring.Component) -> Iterator[tuple[str, wiring.Flow, Value]]:
    """Yield each port's Verilog name, direction and value.

    A stream's payload is split into its fields, so `i.payload.pixels` becomes `i_pixels`.
    """
    for path, member, value in component.signature.flatten(component):
        if isinstance(value, Const):
            continue
        if path[-1] == "payload" and isinstance(member.shape, data.StructLayout):
            for field, _ in member.shape:
                yield "_".join((*path[:-1], field)), member.flow, Value.cast(value[field])
        else:
            yield "_".join(map(str, path)), member.flow, Value.cast(value)


class FlatPorts(wiring.Component):
    """Wraps `core` in plain vector ports, which are those of its Verilog module apart from clock and reset."""

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        super().__init__({name: flow(len(value)) for name, flow, value in flat_ports(core)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self._core
        for name, flow, inner in flat_ports(self._core):
            outer = getattr(self, name)
            m.d.comb += inner.eq(outer) if flow == wiring.In else outer.eq(inner)
        return m


def to_rtlil(component: wiring.Component, name: str) -> str:
    """Return the design in Yosys's RTLIL, as text that does not depend on where the source files are."""
    return rtlil.convert(component, name=name, emit_src=False)


def rtlil_to_verilog(design: str, name: str, *, all_names: bool = False, lut_layers: bool = False) -> str:
    """Return the Verilog of the RTLIL module `name`, with all its submodules flattened into it.

    `all_names` keeps every name that a wire has on its way through the design, for waveforms.
    `lut_layers` leaves each `LutLayer` a module, for synthesis.
    """
    keep = 'setattr -mod -set keep_hierarchy "yes" *_luts' if lut_layers else ""
    script = _SCRIPT.format(name=name, keep=keep, purge="" if all_names else "-purge")
    rules = Path(__file__).with_name("widths.v").read_text()

    def make(folder: Path) -> None:
        (folder / "design.il").write_text(design)
        (folder / "widths.v").write_text(rules)
        (folder / "convert.ys").write_text(script)
        programs.run("yosys", ["-q", "convert.ys"], folder)
        (folder / "design.il").unlink()

    folder, _ = cached("verilog", [design, script, rules, programs.version("yosys")], make)
    return re.sub(r"\A/\*.*?\*/\s*", "", (folder / "design.v").read_text(), flags=re.DOTALL)


class Port(NamedTuple):
    """Describes a port of a Verilog module. `direction` is "input" or "output"."""

    direction: str
    width: int
    name: str


def ports_of(verilog: str) -> list[Port]:
    """Return the ports of a module that this project wrote: clock and reset first, and then the rest by name."""
    top = verilog.partition("\n`else\n")[0]
    found = re.findall(r"^  (input|output) (?:\[(\d+):0\] )?(\w+);", top, re.MULTILINE)
    ports = [Port(direction, int(high or 0) + 1, name) for direction, high, name in found]
    return sorted(ports, key=lambda port: (port.name not in ("clk", "rst", "aclk", "aresetn"), port.name))


def to_verilog(component: wiring.Component, name: str) -> str:
    """Return `component` as one flat Verilog module called `name`."""
    return rtlil_to_verilog(to_rtlil(component, name), name)
