"""The `bench` command, which measures the speed and area of the cores and the software."""

import fnmatch
import importlib.metadata
import json
import os
import platform
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..fpga.tools import programs, verilator
from ..studies import cores, repair_tables, small_chips, software, tables
from ..support.errors import InputError
from ..support.outputs import write_file
from . import flags
from .help import Example

DESCRIPTION = """
Measure the area and the clock rate of the cores, by running Yosys and nextpnr, and time the software on this computer.
The results are printed as tables, and saved with a plot. No board is needed.

A whole run takes hours, so choose measurements with --only. Runs of Yosys and nextpnr are cached, and are repeated
only when a design or a tool has changed.
"""
EXAMPLES = [
    Example("List the measurements:", "hntt-hw bench --list"),
    Example(
        "Measure only the software, and the cores whose names begin with folded:",
        'hntt-hw bench --only "folded*" software',
    ),
]


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `bench` to its parser."""
    choice = command.add_argument_group("what to measure")
    choice.add_argument(
        "--list", action="store_true", help="list the names of the measurements, and measure nothing"
    )
    choice.add_argument(
        "--only",
        nargs="+",
        metavar="NAME",
        help="make only the measurements with these names, in which * and ? are wildcards (default: all of them)",
    )
    choice.add_argument(
        "--quick",
        action="store_true",
        help="save time on the keyed cores, which take minutes each to route. This skips most of their portable "
        "variants, and routes those that take 4×4 blocks with one seed instead of three",
    )
    results = command.add_argument_group("showing the result")
    results.add_argument("--json", action="store_true", help="print the results as JSON instead of tables")
    flags.add_out(results, "the tables and the plots", "build/bench")


def chosen(patterns: list[str] | None) -> list[str]:
    """Return the names of the measurements that `--only` asks for."""
    names = [*software.MEASUREMENTS, *cores.VARIANTS, *small_chips.VARIANTS]
    for pattern in patterns or ():
        if not fnmatch.filter(names, pattern):
            raise InputError(f"no measurement is called {pattern!r}; the names are {', '.join(names)}")
    return [name for name in names if any(fnmatch.fnmatch(name, pattern) for pattern in patterns or "*")]


def run(arguments: Namespace) -> None:
    """Make the chosen measurements, and print and save the results."""
    names = chosen(arguments.only)
    if arguments.list:
        print("\n".join(names))
        return
    if "simulation" in names and not arguments.only:
        try:
            verilator.require()
        except InputError as error:
            print(f"Leaving out the simulation rate. {error}.", file=sys.stderr)
            names.remove("simulation")

    for name in [
        name for name in names if name in small_chips.VARIANTS and not small_chips.can_measure(name)
    ]:
        remedy = "Its tools come with `pip install 'hntt-hw[gowin]'`"
        if name in (arguments.only or ()):  # a pattern that merely matches it still measures the rest
            raise InputError(f"{name} cannot be measured. {remedy}")
        print(f"Leaving out {name}. {remedy}.", file=sys.stderr)
        names.remove(name)

    processors = os.cpu_count() or 1
    results: dict[str, Any] = {
        "tools": {tool: programs.version(tool) for tool in ("yosys", "nextpnr-ecp5")}
        | {package: f"{package} {importlib.metadata.version(package)}" for package in ("amaranth", "numpy")},
        "machine": f"{processors} {platform.machine()} cores",
    }
    # The timed measurements come first, while nothing else is running.
    for name in filter(software.MEASUREMENTS.__contains__, names):
        print(f"Measuring {name}...", file=sys.stderr)
        results[name] = software.MEASUREMENTS[name]()
    results["cores"] = cores.measure(
        [name for name in names if name in cores.VARIANTS], processors, quick=arguments.quick
    )
    results["small_chips"] = {}
    for name in filter(small_chips.VARIANTS.__contains__, names):
        print(f"Routing {name}...", file=sys.stderr)
        results["small_chips"][name] = small_chips.measure(name)

    out, page, text = arguments.out or Path("build", "bench"), tables.markdown(results), json.dumps(results)
    write_file(out / "results.md", page)
    write_file(out / "throughput.png", tables.plot(results["cores"]))
    if "repair" in results:
        write_file(out / "repair.png", repair_tables.plot(results["repair"]))
    print(text if arguments.json else f"{page}\nThe tables and the plot are in {out}.")
