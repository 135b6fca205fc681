"""`hntt-hw export`: ports, lint, packaging, and a synthesised netlist against the model."""

import ctypes
import re
import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from hntt_hw.fpga.sim.bits import pack
from hntt_hw.fpga.tools import programs, verilator
from hntt_hw.fpga.tools.verilog import ports_of
from hntt_hw.model import paper

VIDEO = {
    f"{side}_axis_video_t{name}": 8 if name == "data" else 1
    for side in "sm"
    for name in ("data", "valid", "ready", "user", "last")
}
BLOCKS = {"clk": 1, "rst": 1, "i_valid": 1, "i_pixels": 128, "o_valid": 1, "o_pixels": 128}


@pytest.mark.parametrize(
    ("arguments", "ports"),
    [
        ("embedder", BLOCKS | {"i_watermark": 32}),
        ("embedder --arch folded --watermark 0000010211112121", BLOCKS),
        ("video-embedder", {"aclk": 1, "aresetn": 1} | VIDEO),
        ("embedder --split rom", None),
        ("embedder --arch folded --lanes 2 --depth 14", None),
        ("embedder --keyed --interval 16", None),
        ("transform", None),
        ("dvp-input --colour ycbcr422", None),
        ("dvp-input --colour bayer --depth 12 --target ecp5", None),
        ("extractor", None),
        ("verifier", None),
        ("video-embedder --keyed --colour ycbcr422 --depth 10 --pixels-per-clock 2 --max-width 64", None),
        ("video-embedder --keyed --repairable --colour ycbcr422 --max-width 64", None),
        ("video-verifier --colour rgb --depth 10 --pixels-per-clock 2 --max-width 64", None),
    ],
)
def test_exports_are_documented_and_pass_lint_and_their_testbench(cli, tool, tmp_path, arguments, ports):
    assert cli("export", *arguments.split(), "--out", ".").status == 0
    module = "hntt_" + arguments.split()[0].replace("-", "_")
    text = Path(f"{module}.v").read_text()
    top, *parts = re.findall(r"^module (\w+)", text, re.MULTILINE)
    assert top == module and parts and all(part.startswith(f"{module}__") for part in parts)
    assert len(text) < 200_000
    assert not re.search(
        r"\b_\d+_\b|\bsignal(_\d+)?\b(?!:)|full_case|\(\* init|^ +\w+\[\d+\] = ", text, re.MULTILINE
    )
    found = {port.name: port.width for port in ports_of(text)}
    assert found == (ports or found)
    header = text.partition("\n\n")[0]
    assert all(re.search(rf" {name} +\w", header) for name in found)
    assert re.search(r"Latency: \d", header)
    assert str(tmp_path) not in text
    lint = ["--lint-only", "-Wall", "--default-language", "1364-2005", f"{module}.v"]
    assert "%Warning" not in verilator.run(lint, tmp_path)

    assert cli(*re.search("Command: hntt-hw (.*)", header)[1].split(), "--out", "again").status == 0
    assert Path(f"again/{module}.v").read_text() == text

    tool("iverilog", "-g2005", "-o", "tb", f"{module}_tb.v", f"{module}.v")
    assert tool("vvp", "-n", "tb").startswith("PASS")


@pytest.mark.parametrize("core", ["embedder", "video-verifier --pixels-per-clock 16"])
def test_a_testbench_fails_a_broken_core(cli, tool, core):
    cli("export", *core.split(), "--name", "mark", "--out", ".")
    Path("mark.v").write_text(Path("mark.v").read_text().replace("16'hA492", "16'hA493"))
    tool("iverilog", "-o", "tb", "mark_tb.v", "mark.v")
    result = subprocess.run(["vvp", "-n", "tb"], capture_output=True, text=True)
    assert (result.returncode, result.stdout[:4]) == (1, "FAIL")


def test_two_exports_share_a_folder_and_a_design(cli, tool):
    first = cli("export", "video-embedder", "--keyed", "--name", "left", "--out", "ip").out.split()
    before = [Path(name).read_text() for name in first]
    cli("export", "video-embedder", "--keyed", "--colour", "rgb", "--name", "left_framer", "--out", "ip")
    assert [Path(name).read_text() for name in first] == before
    tool("iverilog", "-o", "both", *Path("ip").glob("*.v"))


def test_a_small_image_can_be_the_fixed_pattern(cli, photo):
    Image.fromarray(np.uint8([[0, 128], [255, 0]])).save("tile.png")
    assert cli("export", "video-embedder", "--watermark", "tile.png", "--out", ".").status == 0
    assert "--watermark 0101202001012020 " in Path("hntt_video_embedder.v").read_text()
    assert "repeats every 4×4" in cli("export", "embedder", "--watermark", photo).err


def test_fusesoc_and_a_c_compiler_accept_the_packaging(cli, tmp_path):
    verilator.require()
    cli(
        "export",
        *[
            "video-verifier",
            "--colour",
            "rgb",
            "--depth",
            "10",
            "--pixels-per-clock",
            "2",
            "--max-width",
            "64",
            "--out",
            "ip",
        ],
    )
    fusesoc = [Path(sysconfig.get_path("scripts"), "fusesoc"), "--cores-root", "ip", "core", "show"]
    shown = subprocess.run(
        [*fusesoc, "hntt-hw:cores:hntt_video_verifier"], capture_output=True, text=True, check=True
    )
    assert "hntt_video_verifier.core" in shown.stdout
    Path("use.cpp").write_text(
        '#include "ip/hntt_video_regs.h"\nstatic_assert(HNTT_KEY + 4 * HNTT_KEY_WORDS == HNTT_FRAME);'
    )
    subprocess.run(["g++", "-std=c++17", "-Wall", "-Werror", "-fsyntax-only", "use.cpp"], check=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["transform", "--keyed"], "--keyed does not apply"),
        (["embedder", "--keyed", "--lanes", "2"], "--lanes does not apply"),
        (["embedder", "--pixels-per-clock", "4"], "--pixels-per-clock does not apply"),
        (["embedder", "--watermark", "0*/ module evil; /*"], "16 digits"),
        (["video-embedder", "--watermark", ""], "16 digits"),
        (["embedder", "--lanes", "1000000"], "from 1 to 64"),
        *(
            (["embedder", "--name", name], "identifier")
            for name in ("", "2d", "a-b", "../a", "module", "logic", "é")
        ),
        (["video-verifier", "--max-width", "16"], "width"),
    ],
)
def test_bad_options_write_nothing(cli, tmp_path, arguments, cause):
    result = cli("export", *arguments)
    assert (result.status, list(tmp_path.iterdir())) == (2, [])
    assert cause in result.err


HARNESS = """
#include <cstring>
#include "Vtop.h"
extern "C" int run(const char* in, int count, char* out) {
  VerilatedContext context;
  Vtop top{&context};
  int given = 0;
  for (int n = 0; n < count + 20; n++) {
    top.i_valid = n < count;
    if (n < count) std::memcpy(&top.i_pixels, in + 20 * n, 16), std::memcpy(&top.i_watermark, in + 20 * n + 16, 4);
    top.clk = 0, top.eval(), top.clk = 1, top.eval();
    if (top.o_valid && given < count) std::memcpy(out + 16 * given++, &top.o_pixels, 16);
  }
  return given;
}
"""


@pytest.mark.long
def test_the_synthesised_ecp5_netlist_against_the_model(cli, tmp_path):
    """The LUT4s and flip-flops that Yosys maps the exported file to, with Yosys's own models of those cells."""
    verilator.require()
    cli("export", "embedder", "--out", ".")
    script = (
        "read_verilog hntt_embedder.v; synth_ecp5 -top hntt_embedder; tee -o cells.txt stat; rename -top top; "
        "rename -hide w:* i:* o:* %u %d; delete =A:blackbox =A:whitebox; design -stash netlist; "
        "read_verilog -defer -D NO_INCLUDES +/lattice/cells_sim_ecp5.v; design -copy-from netlist top; "
        "hierarchy -top top; proc; setattr -mod -unset whitebox -unset blackbox =*; "
        "flatten -wb -noscopeinfo; opt -purge; write_verilog -noattr netlist.v"
    )
    programs.run("yosys", ["-q", "-p", script], tmp_path)
    assert {"LUT4", "TRELLIS_FF"} <= set(Path("cells.txt").read_text().split())
    library = ctypes.CDLL(str(verilator.shared_library(Path("netlist.v").read_text(), HARNESS, trace=False)))

    random = np.random.default_rng(0)
    x, w = random.integers(256, size=(20_000, 4, 4)), random.integers(3, size=(20_000, 4, 4))
    out = ctypes.create_string_buffer(x.size)
    assert library.run(np.hstack([pack(x, 8), pack(w, 2)]).tobytes(), len(x), out) == len(x)
    assert out.raw == paper.embed(x, w).astype(np.uint8).tobytes()
