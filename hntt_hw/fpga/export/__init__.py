"""This package exports a core as Verilog, with a testbench and the files for FuseSoC, Vivado and LiteX."""

from pathlib import Path

import jinja2

from ... import __version__
from ...gateware.video.format import components
from ...gateware.video.registers import CORE_IDS, REGISTERS
from ...support.outputs import check_outputs, write_file
from ..tools.verilog import ports_of
from . import vectors, vivado
from .catalogue import Choice
from .module import module_of, verilog_of

__all__ = ["export", "module_of", "verilog_of"]

_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def export(choice: Choice, out: Path) -> list[Path]:
    """Write the core's files into the folder `out`, and return their paths.

    The C driver's files are the same for every core that has them.
    """
    name, verilog = choice.module, verilog_of(choice)
    ports = {port.name: port for port in ports_of(verilog)}
    facts = {"choice": choice, "name": name, "ports": ports, "version": __version__, "registers": REGISTERS}
    is_port = choice.core == "dvp-input"
    facts |= {"test": None if is_port else vectors.for_core(choice), "core_ids": list(CORE_IDS.values())}
    facts |= {"components": components(choice.video)}
    templates = {f"{name}_tb.v": "dvp_tb.v" if is_port else "tb.v", f"{name}.core": "fusesoc.core"}
    if choice.is_video or is_port:
        templates[f"{name}_litex.py"] = "dvp_litex.py" if is_port else "litex.py"
    if choice.is_video and choice.is_keyed:
        templates |= {file: file for file in ("hntt_video_regs.h", "hntt_video.h", "hntt_video.c")}

    files = {out / f"{name}.v": verilog}
    files |= {
        out / file: _TEMPLATES.get_template(f"{template}.j2").render(facts)
        for file, template in templates.items()
    }
    package = vivado.package(choice, list(ports.values()), verilog)
    files |= {out / f"{name}_vivado" / file: text for file, text in package.items()}
    check_outputs(files, ())
    for path, text in files.items():
        write_file(path, text)
    return list(files)
