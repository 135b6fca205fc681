"""This module counts the cells of a Verilog module on its own, with Yosys."""

import json
import re
from pathlib import Path

from ...support.cache import cached
from ..tools import programs

#: Per family: the synthesis command, and for each figure the cell types that count and by how much.
_FAMILIES = {
    "virtex4": (
        "synth_xilinx -family xc4v -flatten -noiopad",
        {
            "luts": {"LUT[1-4]|INV|RAM16X1S": 1, "RAM16X1D": 2},
            "ffs": {"FD.*": 1},
            "brams": {"RAMB16.*": 1},
            "srls": {"SRL.*": 1},
        },
    ),
    # A RAM32M or RAM64M fills four LUTs, and a RAMB36 is two RAMB18s.
    "series7": (
        "synth_xilinx -family xc7 -flatten -noiopad",
        {
            "luts": {"LUT[1-6]|INV|SRL.*|RAM(32|64)X1S": 1, "RAM(32|64)X1D": 2, "RAM(32|64)M|RAM128X1D": 4},
            "ffs": {"FD.*": 1},
            "brams": {"RAMB18.*": 1, "RAMB36.*": 2},
        },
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
    """Return the LUTs, flip-flops and block RAMs that module `top` takes on "ecp5", "series7" or "virtex4"."""
    synthesise, figures = _FAMILIES[family]
    script = f"read_verilog design.v; {synthesise} -top {top}; tee -q -o cells.json stat -json"

    def make(folder: Path) -> None:
        (folder / "design.v").write_text(verilog)
        programs.run("yosys", ["-q", "-p", script], folder)

    folder, _ = cached("area", [verilog, script, programs.version("yosys")], make)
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
