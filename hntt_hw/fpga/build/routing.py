"""This module runs Yosys, nextpnr and the bitstream packer for ECP5, iCE40 and Gowin boards."""

import json
import re
from pathlib import Path
from typing import Any

from amaranth.build import Platform

from ...support.cache import cached
from ...support.errors import CheckFailed
from ..tools import programs
from . import gowin
from .camera_top import CameraTop
from .top import OnBoard

_CELLS = {
    "ecp5": {"luts": "TRELLIS_COMB", "ffs": "TRELLIS_FF", "brams": "DP16KD"},
    "ice40": {"luts": "ICESTORM_LC", "brams": "ICESTORM_RAM"},
    "gowin": {"luts": "LUT4", "ffs": "DFF", "brams": "BSRAM"},
}
_BITSTREAMS = {"ecp5": "top.bit", "ice40": "top.bin", "gowin": "top.fs"}
#: A camera's netlist as nextpnr leaves it, which `make netlists` simulates.
ROUTED = "top.routed.json"
_INTERMEDIATES = ("top.json", "top.config", "top.asc", "top.syn.json", "top.pnr.json")


def usage_in(log: str) -> dict[str, tuple[int, int]]:
    """Return how many of each kind of cell are used and available, from nextpnr's log.

    The log of a run that failed has these counts too.
    """
    rows = re.findall(r"^Info:\s+(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", log, re.MULTILINE)
    return {cell: (int(used), int(available)) for cell, used, available in rows}


def _overfull(log: str) -> list[str]:
    return [f"{used} of {most} {cell}" for cell, (used, most) in usage_in(log).items() if used > most]


def check_clocks(fmax: dict[str, dict[str, float]], targets: dict[str, float]) -> dict[str, dict[str, float]]:
    """Return each clock's target rate and nextpnr's estimate of its highest rate, by the clock's name.

    Clocks are recognised by the names of their nets. A net that is neither the sensor's clock nor the core's
    is taken as the board's own clock, which must be the first of `targets`.

    Raises:
        CheckFailed: If nextpnr did not time every clock against its true rate.
    """
    clocks = {}
    for net, figures in fmax.items():
        if re.search("pclk|pixel", net):
            name = "pixel"
        elif "core" in net:
            name = "core"
        else:
            name = next(iter(targets))
        if abs(figures["constraint"] / targets[name] - 1) > 0.002:
            raise CheckFailed(
                f"nextpnr held the clock {net} to {figures['constraint']:g} MHz, not {targets[name]:g} MHz"
            )
        clocks[name] = {"clock_mhz": targets[name], "fmax_mhz": round(figures["achieved"], 2)}
    if not len(fmax) == len(clocks) == len(targets):
        raise CheckFailed(f"nextpnr should have timed the clocks {sorted(targets)}, but timed {sorted(fmax)}")
    return clocks


def implement(
    platform: Platform, family: str, top: OnBoard, seed: int
) -> tuple[dict[str, bytes], dict[str, Any]]:
    """Synthesise, place and route `top`. Return the files by name, and the entries for the build's report."""
    options = f"--seed {seed} --timing-allow-fail --report timing.json"
    if family == "gowin":
        options += f" --sdc top.sdc --freq {top.link_mhz:g}"
    if isinstance(top, CameraTop):
        options += f" --write {ROUTED}"
    if family == "ecp5" and top.is_keyed:
        # The default placer crowds SipHash's carry chains together, and the router may then never finish.
        options += " --placer static"
    overrides = {"nextpnr_opts": options}
    if isinstance(top, CameraTop):
        # On some cameras, Yosys 0.71 fails an assertion of its own after ABC, unless the wires' aliases are removed.
        overrides["script_after_read"] = "proc; opt_clean -purge"
    plan = platform.prepare(top, "top", emit_src=False, **overrides)
    if family == "gowin":
        gowin.adapt(plan, top.clocks)
    commands = json.loads(plan.files["build_top.json"])["commands"]
    versions = {words[0]: programs.version(words[0]) for words in commands}

    def make(folder: Path) -> None:
        plan.extract(folder)
        for tool, *arguments in commands:
            print(f"Running {tool}...", flush=True)
            try:
                programs.run(tool, arguments, folder)
            except programs.ToolFailed:
                if (folder / "top.tim").exists() and _overfull((folder / "top.tim").read_text()):
                    break
                raise
        for name in _INTERMEDIATES:
            (folder / name).unlink(missing_ok=True)

    folder, was_cached = cached("build", [plan.digest(), *versions.values()], make)
    files = {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    log = files["top.tim"].decode()
    usage = usage_in(log)
    report: dict[str, Any] = {figure: usage[cell][0] for figure, cell in _CELLS[family].items()}
    if family == "ice40":
        counts = dict(
            reversed(row) for row in re.findall(r"(\d+) LCs used as (LUT4 only|LUT4 and DFF|DFF only)", log)
        )
        both = int(counts["LUT4 and DFF"])
        report |= {"luts": both + int(counts["LUT4 only"]), "ffs": both + int(counts["DFF only"])}
    report |= {"tools": versions, "cached": was_cached, "overfull": _overfull(log)}
    if not report["overfull"]:
        clocks = check_clocks(json.loads(files["timing.json"])["fmax"], top.clocks)
        report |= {
            "clocks": clocks,
            "fmax_mhz": clocks["core"]["fmax_mhz"],
            "timing_met": all(clock["fmax_mhz"] >= clock["clock_mhz"] for clock in clocks.values()),
            "bitstream": _BITSTREAMS[family],
        }
    return files, report
