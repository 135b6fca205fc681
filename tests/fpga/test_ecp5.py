"""`--target ecp5` against the portable form. The models of LUT4 and CCU2C are Yosys's."""

import re
from pathlib import Path

import pytest

from hntt_hw.fpga.export import module_of
from hntt_hw.fpga.export.catalogue import Choice
from hntt_hw.fpga.tools import programs
from hntt_hw.fpga.tools.readable import modules
from hntt_hw.fpga.tools.verilog import FlatPorts
from hntt_hw.gateware.primitives import BlockRam, BlockRom, Ecp5
from tests.helpers.equivalence import equal
from tests.helpers.scripts import write_cell_models


@pytest.fixture
def models(tmp_path):
    return write_cell_models(tmp_path)


@pytest.mark.parametrize(
    "choice",
    [
        Choice(core="embedder", pipeline="lean", target="ecp5"),
        Choice(core="verifier", interval=5, target="ecp5"),
    ],
    ids=Choice.command,
)
@pytest.mark.long
def test_luts_and_carry_cells_are_proved_equal(choice, models, tmp_path, tool):
    verilog = module_of(choice)[0]
    assert "LUT4 #" in verilog and ("CCU2C #" in verilog) == choice.is_keyed
    assert equal(choice, verilog + models[0].read_text(), tmp_path, tool)


def test_a_wrong_lut_is_found(models, tmp_path, tool):
    choice = Choice(core="embedder", pipeline="lean", target="ecp5")
    verilog, changes = re.subn(r"(LUT4 #\(\s*\.INIT\()", r"\1~", module_of(choice)[0], count=1)
    assert changes == 1
    assert not equal(choice, verilog + models[0].read_text(), tmp_path, tool)


@pytest.mark.parametrize(
    "arguments",
    [
        "embedder --split rom",
        "embedder --keyed --depth 10",
        "video-embedder --keyed --pixels-per-clock 4 --max-width 1920",
        "video-embedder --keyed --pixels-per-clock 8 --max-width 8192",
        "video-verifier --pixels-per-clock 4",
    ],
)
def test_the_portable_cores_vectors_pass(cli, tool, models, arguments):
    cli("export", *arguments.split(), "--target", "ecp5", "--name", "core", "--out", ".")
    tool("iverilog", "-DYOSYS", "-o", "tb", "core_tb.v", "core.v", *models)
    assert tool("vvp", "-n", "tb").startswith("PASS")
    assert re.search('"(LUT4|DP16KD)"', Path("tb").read_text())


@pytest.mark.parametrize(
    "arguments", ["embedder --split rom --pipeline lean", "embedder --keyed --interval 16"]
)
def test_only_yosys_is_given_the_cells(cli, tool, tmp_path, arguments):
    """So the documented command needs no models, and Lattice's tools cannot misread a parameter."""
    cli("export", *arguments.split(), "--target", "ecp5", "--name", "core", "--out", ".")
    tool("iverilog", "-o", "tb", "core_tb.v", "core.v")
    assert tool("vvp", "-n", "tb").startswith("PASS")
    assert "LUT4" in programs.run("yosys", ["-p", "read_verilog core.v; stat"], tmp_path)


BENCH = """module tb;
  reg clk = 0; reg [63:0] noise = 1; integer n, known = 0;
  wire [79:0] portable, mapped, ours;
  always #1 clk = !clk;
  always @(posedge clk) noise <= {{$random, $random}};
  {instances}
  initial begin
    for (n = 0; n < {clocks}; n = n + 1) @(negedge clk) if (^portable[{top}:0] !== 1'bx && n > 2) begin
      known = known + 1;
      if (mapped[{top}:0] !== portable[{top}:0] || ours[{top}:0] !== portable[{top}:0]) $fatal;
    end
    $display(known); $finish;
  end
endmodule
"""


@pytest.mark.parametrize("depth", [256, 512, 1024, 2048, 4096, 8192])
def test_block_ram_in_each_shape(depth, models, tmp_path, tool):
    """No free model of DP16KD exists. Ours must also run what Yosys maps the portable form to."""
    bits = depth.bit_length() - 1
    make, width = (
        (lambda: BlockRom(13, range(7, 8000, 31)[:256]), 26)
        if depth == 256
        else (lambda: BlockRam(36, depth), 36)
    )
    for name, platform in ("portable", None), ("mapped", None), ("ours", Ecp5()):
        (tmp_path / f"{name}.v").write_text(modules.write(FlatPorts(make()), name, platform=platform))
    script = "read_verilog mapped.v; synth_ecp5 -run :map_ffram; opt_clean; write_verilog -noattr mapped.v"
    programs.run("yosys", ["-q", "-p", script], tmp_path)
    assert "DP16KD" in (tmp_path / "mapped.v").read_text()

    # The address that is read is never the one that is written.
    written = f"noise[40 +: {bits}]"
    links = f".write({{noise[35:0], {written}, noise[63]}}), .address({written} ^ {bits}'d5), .data(@[35:0])"
    if depth == 256:
        links = ".address_0(noise[7:0]), .address_1(noise[15:8]), .data_0(@[12:0]), .data_1(@[25:13])"
    instances = "".join(
        f"{name} {name}_ram (.clk(clk), {links.replace('@', name)});"
        for name in ("portable", "mapped", "ours")
    )
    (tmp_path / "tb.v").write_text(BENCH.format(instances=instances, top=width - 1, clocks=2 * depth))
    tool(
        "iverilog",
        "-o",
        tmp_path / "tb",
        *(tmp_path / f"{name}.v" for name in ("tb", "portable", "mapped", "ours")),
        models[1],
    )
    assert int(tool("vvp", "-n", tmp_path / "tb").split()[0]) > depth // 4
