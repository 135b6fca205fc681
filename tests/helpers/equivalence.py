"""Proves that exported Verilog has the same logic as the Amaranth design that it came from."""

import re

from amaranth.back import rtlil

from hntt_hw.fpga.tools import programs
from hntt_hw.fpga.tools.verilog import FlatPorts

TO_AIGER = (
    "design -reset; {read}; hierarchy -top {top}; setattr -mod -unset keep_hierarchy; "
    "proc; flatten; memory_collect; memory_map; "
    "setundef -zero -init -undriven; "
    "techmap; dffunmap; aigmap; opt_clean; write_aiger -symbols {name}.aig"
)


def equal(choice, verilog, folder, tool):
    """Return whether ABC proves `verilog` equivalent to the core that `choice` describes."""
    (folder / "ours.v").write_text(verilog)
    (folder / "theirs.il").write_text(rtlil.convert(FlatPorts(choice.component()), name=choice.module))
    reads = {"ours": "read_verilog -nomem2reg ours.v", "theirs": "read_rtlil theirs.il"}
    script = "; ".join(
        TO_AIGER.format(read=read, top=choice.module, name=name) for name, read in reads.items()
    )
    programs.run("yosys", ["-q", "-p", script], folder)
    answer = tool("berkeley-abc", "-c", f'dsec -r "{folder}/ours.aig" "{folder}/theirs.aig"')
    return re.search("Networks are (equivalent|NOT EQUIVALENT)|not equivalent", answer)[1] == "equivalent"
