"""This module finds a core's highest clock rate, as nextpnr estimates it for the ECP5 LFE5U-25F."""

import json
from pathlib import Path

from ...support.cache import cached
from ..tools import programs
from ..tools.verilog import ports_of

SEEDS = (1, 2, 3)


def harness(verilog: str, top: str) -> str:
    """Return a Verilog module that wraps `top` behind three pins, so that a core of any width can be routed.

    A shift register feeds every input, and a signature register takes in every output. The core stays a
    module of its own, because its delay lines would otherwise merge with the shift register.
    """
    widths = {"input": 0, "output": 0}
    connections = []
    for direction, width, name in ports_of(verilog):
        if name in ("clk", "aclk"):
            connections.append(f".{name}(clk)")
            continue
        connections.append(f".{name}({direction}s[{widths[direction]} +: {width}])")
        widths[direction] += width
    return f"""\
module harness (input clk, input serial_in, output serial_out);
  reg [{widths["input"]}:0] shift;
  reg [{widths["output"]}:0] signature;
  wire [{widths["input"] - 1}:0] inputs = shift >> 1;
  wire [{widths["output"] - 1}:0] outputs;
  always @(posedge clk) begin
    shift <= {{shift, serial_in}};
    signature <= {{signature, 1'b0}} ^ outputs;
  end
  assign serial_out = signature[{widths["output"]}];
  (* keep_hierarchy *) {top} core ({", ".join(connections)});
endmodule
"""


def synthesise(verilog: str, top: str) -> Path:
    """Synthesise `top` in its harness for the ECP5, and return the folder that holds the netlist."""
    source = verilog + harness(verilog, top)
    script = "read_verilog design.v; synth_ecp5 -top harness -json netlist.json"

    def make(folder: Path) -> None:
        (folder / "design.v").write_text(source)
        programs.run("yosys", ["-q", "-p", script], folder)

    return cached("netlist", [source, script, programs.version("yosys")], make)[0]


def route(netlist: Path, seed: int, grade: int = 6) -> Path:
    """Place and route the result of `synthesise`, and return the folder with the log and the timing report."""
    arguments = (
        f"--25k --package CABGA381 --speed {grade} --freq 500 --timing-allow-fail --seed {seed}".split()
    )
    arguments += "--quiet --log nextpnr.log --report report.json --detailed-timing-report".split()

    def make(folder: Path) -> None:
        design = Path("..", "..", netlist.parent.name, netlist.name, "netlist.json")
        programs.run("nextpnr-ecp5", [*arguments, "--json", design.as_posix()], folder)

    return cached("timing", [netlist.name, *arguments, programs.version("nextpnr-ecp5")], make)[0]


def fmax(netlist: Path, seed: int, grade: int = 6) -> float:
    """Return nextpnr's estimate of the highest clock rate in MHz, for this seed and speed grade."""
    (clock,) = json.loads((route(netlist, seed, grade) / "report.json").read_text())["fmax"].values()
    return clock["achieved"]
