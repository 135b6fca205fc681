"""This module places and routes a core on the smallest chips that this project has boards for."""

import json
from dataclasses import dataclass
from pathlib import Path

from ...support.cache import cached
from ..tools import programs
from . import gowin
from .routing import usage_in
from .timing import harness


@dataclass(frozen=True)
class Chip:
    """Says how the open tools build for one chip.

    Attributes:
        name: The chip, and the board that has it.
        synthesis: Yosys's command for the family.
        nextpnr: The name of nextpnr for the family.
        options: Its options, which choose the part.
        pins: The content of the file `pins`, which places the harness's three ports.
        cells: nextpnr's name for each kind of cell that is reported.
    """

    name: str
    synthesis: str
    nextpnr: str
    options: str
    pins: str
    cells: dict[str, str]


ICE40UP5K = Chip(
    name="iCE40UP5K (iCEBreaker)",
    synthesis="synth_ice40",
    nextpnr="nextpnr-ice40",
    options="--up5k --package sg48 --pcf pins",
    pins="set_io clk 35\nset_io serial_in 6\nset_io serial_out 9\n",
    cells={"logic cells": "ICESTORM_LC", "block RAMs": "ICESTORM_RAM"},
)
GW1NR_9 = Chip(
    name="GW1NR-9 (Tang Nano 9K)",
    synthesis="synth_gowin",
    nextpnr=gowin.NEXTPNR,
    options="--device GW1NR-LV9QN88PC6/I5 --vopt family=GW1N-9C --vopt cst=pins",
    pins='IO_LOC "clk" 52;\nIO_LOC "serial_in" 18;\nIO_LOC "serial_out" 17;\n',
    cells={"LUTs": "LUT4", "flip-flops": "DFF", "block RAMs": "BSRAM"},
)


def implement(
    verilog: str, top: str, chip: Chip, mhz: float, seed: int
) -> tuple[float, dict[str, tuple[int, int]]]:
    """Build module `top` in the benchmark's harness, with a goal of `mhz`.

    Returns nextpnr's estimate in MHz, and how many of each kind of cell are used and available. The counts include
    the harness.
    """
    source = verilog + harness(verilog, top)
    script = f"read_verilog design.v; {chip.synthesis} -top harness -json netlist.json"
    arguments = f"{chip.options} --freq {mhz} --timing-allow-fail --seed {seed} --json netlist.json".split()
    arguments += "--quiet --log nextpnr.log --report report.json".split()

    def make(folder: Path) -> None:
        (folder / "design.v").write_text(source)
        (folder / "pins").write_text(chip.pins)
        programs.run("yosys", ["-q", "-p", script], folder)
        programs.run(chip.nextpnr, arguments, folder)
        (folder / "netlist.json").unlink()

    versions = programs.version("yosys"), programs.version(chip.nextpnr)
    folder, _ = cached("small-chip", [source, script, chip.pins, *arguments, *versions], make)
    (clock,) = json.loads((folder / "report.json").read_text())["fmax"].values()
    usage = usage_in((folder / "nextpnr.log").read_text())
    return clock["achieved"], {kind: usage[cell] for kind, cell in chip.cells.items()}
