"""The exported video cores under cocotb. The scenarios are in sim/cocotb_benches."""

import dataclasses
import inspect
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import cocotb_tools.config
import find_libpython
import pytest

from hntt_hw.fpga.export import export
from hntt_hw.fpga.export.catalogue import Choice
from hntt_hw.fpga.tools import programs, verilator
from hntt_hw.fpga.tools.verilog import ports_of
from hntt_hw.support.cache import cached

BENCHES = Path(__file__).parents[2] / "sim" / "cocotb_benches"


def compile_with_cocotb(source, module):
    """Built without make, whose files cannot cope with spaces in a path, and with the runtime cached."""
    libraries, include = cocotb_tools.config.libs_dir, verilator.root() / "include"
    main = cocotb_tools.config.share_dir / "lib" / "verilator" / "verilator.cpp"
    compile_ = ["g++", "-std=c++17", "-w", "-pthread", f"-I{include}", f"-I{include / 'vltstd'}"]

    def build(folder, sources, *arguments):
        (folder / "all.cpp").write_text("".join(f'#include "{name}"\n' for name in sources))
        programs.run_command("g++", [*compile_, "all.cpp", *arguments], folder)

    def make(folder):
        parts = ["verilated.cpp", "verilated_threads.cpp", "verilated_dpi.cpp", "verilated_vpi.cpp"]
        runtime, _ = cached(
            "cocotb-runtime", compile_, lambda f: build(f, parts, "-O1", "-c", "-o", "runtime.o")
        )
        (folder / "ports.vlt").write_text(
            "`verilator_config\n"
            + "".join(
                f'public_flat_rw -module "{module}" -var "{name}"\n'
                for name in ("a*", "s_ax*", "m_ax*", "irq")
            )
        )
        options = ["--cc", "--vpi", "--prefix", "Vtop", "--timescale", "1ns/1ps", "--Mdir", "."]
        verilator.run([*options, "ports.vlt", str(source)], folder)
        link = [f"-L{libraries}", f"-Wl,-rpath,{libraries}", "-lcocotbvpi_verilator", "-o", "simulation"]
        build(folder, [main, *sorted(folder.glob("Vtop*.cpp"))], "-I.", str(runtime / "runtime.o"), *link)

    return (
        cached(
            "cocotb",
            [source.read_text(), inspect.getsource(compile_with_cocotb), str(libraries), *compile_],
            make,
        )[0]
        / "simulation"
    )


def compile_with_x_inputs(source, module, tool):
    """For Icarus, behind a shell that makes every input X while its channel is not valid."""
    ports = ports_of(source.read_text())

    def link(port):
        valid = re.sub(r"(addr|data|strb|user|last)$", "valid", port.name)
        return (
            f"{valid} ? {port.name} : {port.width}'bx"
            if port.direction == "input" and valid != port.name
            else port.name
        )

    declarations = ", ".join(
        f"{port.direction} [{port.width - 1}:0] {port.name}".replace("[0:0]", "") for port in ports
    )
    links = ", ".join(f".{port.name}({link(port)})" for port in ports)
    shell = source.with_name("shell.v")
    shell.write_text(
        f"`timescale 1ns/1ps\nmodule shell ({declarations});\n{module} core ({links});\nendmodule\n"
    )
    tool("iverilog", "-o", compiled := source.with_name("shell.vvp"), shell, source)
    return ["vvp", "-n", "-m", cocotb_tools.config.lib_entry("vpi", "icarus"), compiled]


def failed_scenarios(choice, tmp_path, four_state=None):
    verilator.require()
    if not find_libpython.find_libpython():
        pytest.skip("cocotb needs Python's shared library, which is not installed")
    source, *_ = export(choice, tmp_path)
    options = dataclasses.asdict(choice) | {"header": str(tmp_path / "hntt_video_regs.h")}
    if not choice.is_keyed:
        options["latency"] = int(source.read_text().partition("Latency: ")[2].split()[0])
    benches = "keyed_bench" if choice.is_keyed else "fixed_bench"
    if choice.is_keyed and not choice.repairable:  # which has the same registers
        benches += ",register_bench"
    environment = os.environ | {
        "HNTT_OPTIONS": json.dumps(options),
        "COCOTB_TOPLEVEL": "shell" if four_state else choice.module,
        "COCOTB_TEST_MODULES": benches,
        "COCOTB_RESULTS_FILE": "results.xml",
        "PYTHONPATH": os.pathsep.join([str(BENCHES), *sys.path]),
        "PYGPI_PYTHON_BIN": sys.executable,
        "GPI_USERS": f"{find_libpython.find_libpython()};{cocotb_tools.config.pygpi_entry_point()}",
    }
    program = (
        compile_with_x_inputs(source, choice.module, four_state)
        if four_state
        else [compile_with_cocotb(source, choice.module)]
    )
    log = subprocess.run(
        program, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300
    ).stdout

    print(log)
    cases = list(ElementTree.parse(tmp_path / "results.xml").iter("testcase"))
    assert len(cases) >= 5
    return [case.get("name") for case in cases if {"failure", "error"} & {child.tag for child in case}]


def video(core, colour, depth, pixels_per_clock, **more):
    choice = Choice(core=core, colour=colour, depth=depth, pixels_per_clock=pixels_per_clock, **more)
    kind = "repairable-" if choice.repairable else "keyed-" * choice.keyed
    return pytest.param(choice, id=f"{kind}{core}-{colour}-{depth}bit-x{pixels_per_clock}")


@pytest.mark.parametrize(
    "choice",
    [
        video("video-embedder", "grey", 8, 1, watermark="0000010211112121"),
        video("video-embedder", "ycbcr422", 10, 2, watermark="2101120022101201"),
        video("video-embedder", "grey", 8, 4, watermark="0000010211112121"),
        video("video-embedder", "rgb", 12, 8, watermark="1000000000000002"),
        video("video-embedder", "ycbcr422", 8, 16, watermark="0120120120120120"),
        video("video-embedder", "grey", 8, 1, keyed=True, max_width=88),
        video("video-embedder", "ycbcr422", 8, 1, keyed=True, max_width=88),
        video("video-embedder", "ycbcr444", 8, 1, keyed=True, max_width=64),
        video("video-embedder", "ycbcr422", 10, 4, keyed=True, max_width=64),
        video("video-embedder", "grey", 8, 4, keyed=True, max_width=1024),
        video("video-embedder", "rgb", 8, 8, keyed=True, max_width=64),
        video("video-embedder", "grey", 12, 16, keyed=True, max_width=1744),
        video("video-embedder", "grey", 8, 1, keyed=True, repairable=True, max_width=64),
        video("video-verifier", "ycbcr422", 8, 16, max_width=72),
        video("video-verifier", "rgb", 10, 2, max_width=64),
    ],
)
def test_exported_core_against_the_model(choice, tmp_path):
    assert failed_scenarios(choice, tmp_path) == []


@pytest.mark.parametrize(
    "choice",
    [
        video("video-embedder", "ycbcr444", 8, 2, watermark="0000010211112121"),
        video("video-embedder", "bayer", 8, 8, keyed=True, max_width=64),
        video("video-verifier", "grey", 8, 4, max_width=64),
    ],
)
@pytest.mark.long
def test_in_four_states_with_x_on_every_invalid_input(choice, tmp_path, tool):
    assert failed_scenarios(choice, tmp_path, tool) == []


def test_the_bench_catches_a_core_that_loses_beats_under_stalls(tmp_path, sabotage):
    sabotage("buffers:SkidBuffer.elaborate", "m.If(~self.full)", "m.If(self.i.valid)")
    failed = failed_scenarios(Choice(core="video-embedder", watermark="0000010211112121"), tmp_path)
    assert 0 < len(failed) < 5
