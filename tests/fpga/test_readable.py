"""Our Verilog writer against Amaranth's own: ABC proves the two equal for all time."""

import re

import pytest
from amaranth.back import rtlil

from hntt_hw.fpga.export import module_of
from hntt_hw.fpga.export.catalogue import Choice
from hntt_hw.fpga.tools import programs
from hntt_hw.fpga.tools.verilog import FlatPorts

TO_AIGER = (
    "design -reset; {read}; hierarchy -top {top}; setattr -mod -unset keep_hierarchy; "
    "proc; flatten; memory_collect; memory_map; "
    "setundef -zero -init -undriven; "
    "techmap; dffunmap; aigmap; opt_clean; write_aiger -symbols {name}.aig"
)


def equal(choice, verilog, folder, tool):
    (folder / "ours.v").write_text(verilog)
    (folder / "theirs.il").write_text(rtlil.convert(FlatPorts(choice.component()), name=choice.module))
    reads = {"ours": "read_verilog -nomem2reg ours.v", "theirs": "read_rtlil theirs.il"}
    script = "; ".join(
        TO_AIGER.format(read=read, top=choice.module, name=name) for name, read in reads.items()
    )
    programs.run("yosys", ["-q", "-p", script], folder)
    answer = tool("berkeley-abc", "-c", f'dsec -r "{folder}/ours.aig" "{folder}/theirs.aig"')
    return re.search("Networks are (equivalent|NOT EQUIVALENT)|not equivalent", answer)[1] == "equivalent"


@pytest.mark.parametrize(
    "choice",
    [
        Choice(core="embedder", split="rom"),
        Choice(core="embedder", arch="folded", depth=12),
        Choice(core="verifier", interval=4),
        Choice(core="video-embedder", colour="ycbcr422", pixels_per_clock=2),
        Choice(core="video-embedder", keyed=True, pixels_per_clock=8, max_width=32),
        Choice(core="video-verifier", colour="ycbcr422", max_width=32),
    ],
    ids=Choice.command,
)
@pytest.mark.long
def test_equal_to_amaranths_netlist(choice, tmp_path, tool, monkeypatch):
    # Few spare words keep the RAMs small, and so the proof short.
    monkeypatch.setattr("hntt_hw.gateware.video.schedule.PIPELINE_CLOCKS", 2)
    assert equal(choice, module_of(choice)[0], tmp_path, tool)


def test_a_wrong_bit_is_found(tmp_path, tool):
    choice = Choice(core="embedder", arch="folded")
    assert not equal(choice, module_of(choice)[0].replace("16'hA492", "16'hA493"), tmp_path, tool)
