"""The keyed video cores keep the shape that lets them meet 148.5 MHz. The benchmark has the clock rates themselves."""

import pytest

from hntt_hw.fpga.build import timing
from hntt_hw.fpga.build.depth import Netlist
from hntt_hw.fpga.export import module_of
from hntt_hw.fpga.export.catalogue import Choice

#: In LUTs. At about 1.4 ns each, a fifth one does not fit the clock.
DEEPEST = 4.5
#: The path to this counter has five LUTs. They all lie within the reporter, where the wires are short enough.
LOCAL, DEEPEST_LOCAL = "u_reporter.u_fifo.level", 5
#: An enable of this many flip-flops spends half of the clock on its wire, so it has time for two LUTs.
WIDE, DEEPEST_WIDE = 72, 2


def deepest_allowed(path):
    return DEEPEST_LOCAL if "u_reporter." in path.start and path.end.endswith(LOCAL) else DEEPEST


def too_deep(core):
    choice = Choice(core=core, keyed=True, colour="ycbcr422", depth=10, pixels_per_clock=4, target="ecp5")
    netlist = Netlist(timing.synthesise(module_of(choice)[0], choice.module) / "netlist.json", choice.module)
    paths = [path for path in netlist.paths() if path.depth > deepest_allowed(path)]
    return paths + [path for path in netlist.wide_enables(WIDE) if path.depth > DEEPEST_WIDE]


@pytest.mark.long
@pytest.mark.parametrize("core", ["video-embedder", "video-verifier"])
def test_no_path_is_too_deep(core):
    assert too_deep(core) == []


def test_depths_of_a_known_design():
    verilog = """\
module known(clk, i, held, near, far);
  input clk;
  input [99:0] i;
  output [79:0] held;
  output near;
  output far;
  reg [99:0] given;
  reg [79:0] held;
  reg near, far;
  always @(posedge clk) begin
    given <= i;
    near <= ^given[3:0];
    far <= ^given[19:4];
    if (^given[99:84]) held <= given[79:0];
  end
endmodule
"""
    netlist = Netlist(timing.synthesise(verilog, "known") / "netlist.json", "known")
    depths = {path.end: path.depth for path in reversed(netlist.paths())}
    assert depths["near"] == 1
    assert depths["far"] >= 2
    (enable,) = netlist.wide_enables(WIDE)
    assert (enable.start, enable.end, enable.depth >= 2) == ("given", "held", True)
    assert netlist.wide_enables(81) == []
