"""Every kind of core gives the model's results under Amaranth's control modifiers, in both of its forms.

One design has all of them at once: `EnableInserter`, `ResetInserter`, `DomainRenamer` and a domain with an
asynchronous reset. Its work is cut off by each of the two resets, and must be right when it is started again.
"""

from functools import partial

import numpy as np
import pytest
from amaranth.back import rtlil
from amaranth.hdl import Cat, ClockDomain, DomainRenamer, EnableInserter, Module, ResetInserter
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from hntt_hw import gateware
from hntt_hw.fpga.build import synthesis
from hntt_hw.fpga.tools.readable import modules
from hntt_hw.fpga.tools.verilog import FlatPorts, flat_ports, rtlil_to_verilog
from hntt_hw.gateware import VideoFormat
from hntt_hw.gateware.primitives import BlockRam, Ecp5
from tests.helpers import scripts

GREY, FOUR = VideoFormat(), VideoFormat(pixels_per_clock=4)
CORES = {
    "systolic": (gateware.Embedder, scripts.embedder),
    "systolic-rom": (partial(gateware.Embedder, split="rom"), scripts.embedder),
    "systolic-lean": (partial(gateware.Embedder, pipeline="lean"), scripts.embedder),
    "folded": (partial(gateware.Embedder, arch="folded"), scripts.embedder),
    "extractor": (gateware.Extractor, scripts.extractor),
    "transform": (gateware.Transform, scripts.transform),
    "keyed-embedder": (partial(gateware.KeyedEmbedder, interval=16), scripts.keyed_blocks),
    "keyed-verifier": (
        partial(gateware.KeyedVerifier, interval=5),
        partial(scripts.keyed_blocks, verifies=True),
    ),
    "fixed-video": (partial(gateware.VideoEmbedder, GREY), scripts.fixed_video),
    "keyed-video-axi": (
        lambda: gateware.AxiVideo(gateware.KeyedVideoEmbedder(FOUR, max_width=32)),
        partial(scripts.axi_video, pixels_per_clock=4),
    ),
    "keyed-video-repairable": (
        partial(gateware.KeyedVideoEmbedder, GREY, max_width=32, repairable=True),
        partial(scripts.keyed_video, pixels_per_clock=1, repairable=True),
    ),
    "keyed-video-verifier": (
        partial(gateware.KeyedVideoVerifier, FOUR, max_width=32),
        partial(scripts.video_verifier, pixels_per_clock=4),
    ),
    "sensor": (partial(gateware.DvpInput, GREY, max_width=32), scripts.sensor),
}
#: The ready port of each input that can be held up.
HANDSHAKES = {
    "i_valid": "i_ready",
    "s_axis_video_tvalid": "s_axis_video_tready",
    "s_axi_ctrl_awvalid": "s_axi_ctrl_awready",
}

# A row stays until it is taken. On a clock that is not enabled, the inputs are noise, and nothing is logged.
# The row's top two bits are the resets. The asynchronous one is a pulse between two edges of the clock.
TESTBENCH = """module tb;
  reg clock = 0, enable = 0, reset = 0, async_reset = 0;
  reg [{inputs} + 1:0] rows [0:{rows} - 1];
  reg [{inputs} - 1:0] inputs = 0;
  wire [{outputs} - 1:0] outputs;
  wire takes;
  integer row = 0, clocks, seed = 1;
  top top (.clock(clock), .enable(enable), .reset(reset), .async_reset(async_reset),
           .inputs(inputs), .outputs(outputs), .takes(takes));
  initial begin
    $readmemh("rows.hex", rows);
    for (clocks = 0; clocks < 20 * {rows} && row < {rows}; clocks = clocks + 1) begin
      enable = $unsigned($random(seed)) % 10 < 6;
      inputs = enable || !{noisy} ? rows[row] : {{16{{$random(seed)}}}};
      reset = rows[row][{inputs}];
      #1 async_reset = rows[row][{inputs} + 1];
      #1 async_reset = 0;
      #1 if (enable) $display("%0d %b", row, outputs);
      if (enable && takes) row = row + 1;
      #1 clock = 1;
      #1 clock = 0;
    end
    $finish;
  end
endmodule
"""


class Modified(wiring.Component):
    """`core` under all the modifiers, with its inputs on one bus and its outputs on another."""

    def __init__(self, core):
        self._core = core
        self.ins, self.outs = (
            {name: port for name, flow, port in flat_ports(core) if flow == way} for way in (In, Out)
        )
        members = {name: In(1) for name in ("clock", "enable", "reset", "async_reset")}
        members |= {"inputs": In(len(Cat(self.ins.values()))), "outputs": Out(len(Cat(self.outs.values())))}
        super().__init__(members | {"takes": Out(1)})

    def elaborate(self, platform):
        m = Module()
        m.domains.video = video = ClockDomain(async_reset=True)
        m.submodules.core = DomainRenamer("video")(
            ResetInserter(self.reset)(EnableInserter(self.enable)(self._core))
        )
        waits = [self.ins[v] & ~self.outs[r] for v, r in HANDSHAKES.items() if r in self.outs]
        m.d.comb += [
            video.clk.eq(self.clock),
            video.rst.eq(self.async_reset),
            Cat(self.ins.values()).eq(self.inputs),
            self.outputs.eq(Cat(self.outs.values())),
            self.takes.eq(~Cat(waits).any()),
        ]
        return m


def as_number(row, ports):
    """Every sink is always ready."""
    number = row.get("reset", 0) | row.get("async_reset", 0) << 1
    for name, port in reversed(ports.items()):
        number = number << len(port) | int(row.get(name, name.endswith("ready")))
    return number


def as_ports(bits, ports):
    """A port that has an unknown bit is None."""
    values = {}
    for name, port in ports.items():
        bits, text = bits[: -len(port)], bits[-len(port) :]
        values[name] = None if "x" in text else int(text, 2)
    return values


def wrong_runs(name, platform, folder, tool):
    """The runs whose results are not the model's."""
    make, script = CORES[name]
    top, rows, runs = Modified(make()), [], {}
    random = np.random.default_rng(0)
    for reset in "reset", "async_reset":
        interrupted, _ = script(random)
        rows += [*interrupted[: len(interrupted) // 3], {reset: 1}]
        if name == "sensor":  # its own side has no reset, and takes some clocks to empty
            rows += [*interrupted[-24:], {reset: 1}]
        work, expected = script(random)
        runs[reset] = range(len(rows), len(rows) + len(work)), expected
        rows += work

    (folder / "rows.hex").write_text("".join(f"{as_number(row, top.ins):x}\n" for row in rows))
    sizes = {"inputs": len(top.inputs), "outputs": len(top.outputs), "rows": len(rows)}
    (folder / "tb.v").write_text(TESTBENCH.format(**sizes, noisy=int(name != "sensor")))
    (folder / "top.v").write_text(
        rtlil_to_verilog(rtlil.convert(top, platform=platform, emit_src=False), "top")
    )
    tool("iverilog", "-s", "tb", "-o", "tb", "tb.v", "top.v", *scripts.write_cell_models(folder))
    log = [line.split() for line in tool("vvp", "-n", "tb").splitlines() if line[0].isdigit()]

    wrong = []
    for reset, (span, expected) in runs.items():
        clocks = [as_ports(bits, top.outs) for row, bits in log if int(row) in span]
        for (valid, *ports), results in expected.items():
            if [tuple(clock[port] for port in ports) for clock in clocks if clock[valid] != 0] != results:
                wrong.append(reset)
    return wrong


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("platform", [None, Ecp5()], ids=["portable", "ecp5"])
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] if "keyed" in name else []) for name in CORES]
)
def test_the_results_are_the_models(name, platform, folder, tool):
    assert wrong_runs(name, platform, folder, tool) == []


def test_a_block_ram_that_ignores_the_enable_is_caught(folder, tool, sabotage):
    sabotage("enable:EnableFollower.elaborate", "toggle == toggle_if_enabled", "1")
    assert wrong_runs("systolic-rom", Ecp5(), folder, tool) == ["reset", "async_reset"]


def test_following_the_enable_costs_nothing_where_there_is_none():
    verilog = modules.write(FlatPorts(BlockRam(18, 1024)), "ram", platform=Ecp5())
    assert synthesis.area(verilog, "ram", "ecp5") == {"luts": 0, "ffs": 0, "brams": 1}


def test_a_block_ram_refuses_the_falling_edge():
    m = Module()
    m.domains.sync = ClockDomain(clk_edge="neg")
    m.submodules.core = core = gateware.RomSplit()
    with pytest.raises(Exception, match="posedge clock is required"):
        rtlil.convert(m, ports=[core.sample, core.residue], platform=Ecp5())
