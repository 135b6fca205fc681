"""Cell counts from Yosys, for a module on its own."""

import json
import re
from pathlib import Path

from ..toolchain import tools
from ..toolchain.cache import cached

#: Per family: the synthesis command, and for each figure the cell types that count and by how much.
_FAMILIES = {
    "virtex4": (
        "synth_xilinx -family xc4v -flatten -noiopad",
        {"luts": {"LUT[1-4]|INV": 1}, "ffs": {"FD.*": 1}, "brams": {"RAMB16.*": 1}, "srls": {"SRL.*": 1}},
    ),
    # A carry cell fills two LUT sites, and a 16×4 distributed RAM six.
    "ecp5": (
        "synth_ecp5",
        {
            "luts": {"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
            "ffs": {"TRELLIS_FF": 1},
            "brams": {"DP16KD|PDPW16KD": 1},
        },
    ),
}


def area(verilog: str, top: str, family: str) -> dict[str, int]:
    """LUTs, flip-flops and block RAMs of module `top` on "ecp5" or "virtex4", which adds shift registers."""
    synthesise, figures = _FAMILIES[family]
    script = f"read_verilog design.v; {synthesise} -top {top}; tee -q -o cells.json stat -json"

    def make(folder: Path) -> None:
        (folder / "design.v").write_text(verilog)
        tools.run("yosys", ["-q", "-p", script], folder)

    folder, _ = cached("area", [verilog, script, tools.version("yosys")], make)
    cells = json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"]
    return {
        figure: sum(
            weight * count
            for pattern, weight in weights.items()
            for cell, count in cells.items()
            if re.fullmatch(pattern, cell)
        )
        for figure, weights in figures.items()
    }
