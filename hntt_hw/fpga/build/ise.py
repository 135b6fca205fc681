"""This module writes a Xilinx ISE project for the Virtex-4. ISE is not run, so the cell counts are Yosys's."""

from typing import Any

from amaranth.build import Platform

from ...gateware.recipe import Recipe
from ..tools import programs
from ..tools.readable.modules import write
from ..tools.verilog import FlatPorts, rtlil_to_verilog
from . import published
from .synthesis import area
from .top import Top

NOTICE = "This project has not been through ISE. The cell counts are Yosys's, and there is no timing."

_README = """\
{notice}

Run `sh build_top.sh` (or build_top.bat) with ISE's tools on PATH, or with AMARANTH_ENV_ISE naming ISE's
settings script. top.v is the design, top.ucf has the pins and the clock period, and top.prj and top.xst
drive XST.

{table}

The paper's row comes from ISE, and its design includes PCI glue.
"""


def comparison(report: dict[str, Any]) -> str:
    """Return a table of text that shows the report's cell counts beside the paper's."""
    rows = [
        ("", "LUTs", "flip-flops", "block RAMs"),
        ("embedder alone (Yosys)", *(report["core"][figure] for figure in ("luts", "ffs", "brams"))),
        ("with link and self-test (Yosys)", report["luts"], report["ffs"], report["brams"]),
        ("the paper (ISE, with PCI glue)", published.LUTS, "-", published.BRAMS),
    ]
    return "\n".join("{:32}{:>6}{:>12}{:>12}".format(*row) for row in rows)


def write_project(platform: Platform, top: Top, recipe: Recipe) -> tuple[dict[str, bytes], dict[str, Any]]:
    """Return the project's files by name, and the entries that it adds to the build's report."""
    # Amaranth would look for a Yosys of its own to write the Verilog, so it is asked for RTLIL instead.
    templates = {name: text for name, text in platform.file_templates.items() if not name.endswith(".v")}
    platform.__class__ = type(
        type(platform).__name__,
        (type(platform),),
        {"file_templates": templates | {"top.il": "{{emit_rtlil()}}"}},
    )
    texts = dict(platform.prepare(top, "top", emit_src=False).files)
    texts["top.v"] = rtlil_to_verilog(texts.pop("top.il"), "top", lut_layers=True)

    print("Running yosys...", flush=True)
    report: dict[str, Any] = {
        **area(texts["top.v"], "top", "virtex4"),
        "core": area(write(FlatPorts(recipe.embedder()), "top"), "top", "virtex4"),
        "paper": {"luts": published.LUTS, "brams": published.BRAMS, "slices": published.SLICES},
        "tools": {"yosys": programs.version("yosys")},
        "note": NOTICE,
    }
    texts["README.txt"] = _README.format(notice=NOTICE, table=comparison(report))
    return {name: text.encode() if isinstance(text, str) else text for name, text in texts.items()}, report
