"""This module writes a core's Verilog file, whose header says how it was made and what each port means."""

from dataclasses import replace

from ... import __version__
from ...gateware.primitives import Ecp5
from ..tools.readable import modules
from ..tools.verilog import FlatPorts, Port, flat_ports, ports_of
from . import vivado
from .catalogue import Choice

_BLOCK = "element (row i, column k) is number 4i + k from the low end, and further lanes follow"
_MEANINGS = {
    "clk": "clock",
    "rst": "synchronous reset, active high; drops the blocks under way",
    "i_valid": "a block is on the inputs",
    "i_ready": "the block is taken on this clock",
    "i_pixels": f"samples; {_BLOCK}",
    "i_original": "the samples before marking",
    "i_watermark": "two bits a trit (0, 1 or 2), in the order of the samples",
    "i_trits": f"two bits a trit (0, 1 or 2); {_BLOCK}",
    "i_column": "the block's column in its plane, in blocks",
    "i_row": "the block's row in its plane, in blocks",
    "i_plane": "the block's plane, from 0",
    "o_valid": "a result is on the outputs; there is no back-pressure",
    "o_pixels": "the marked samples",
    "o_watermark": "the extracted trits",
    "o_trits": "the transform H.A.H",
    "o_tampered": "the block does not verify",
    "o_column": "i_column of this block",
    "o_row": "i_row of this block",
    "o_plane": "i_plane of this block",
    "load": "pulse to hash the frame's settings; keep them steady until a clock after its last block is taken",
    "key": "setting: the key, with its first byte in the low bits",
    "image_id": "setting: the frame number in bits 95:64 and the stream ID below; never reuse one",
    "width": "setting: the frame's width in pixels",
    "height": "setting: the frame's height in pixels",
    "colour": "setting: 0 grey, 1 RGB, 2 CMYK, 3 YCbCr",
    "subsampling": "setting: 0 for none, 8'h01 for 4:2:2, 8'h11 for 4:2:0",
    "aclk": "clock of every interface",
    "aresetn": "synchronous reset, active low",
    "video_tdata": "pixels, leftmost in the low bits; RGB is G, B, R; 4:4:4 is Y, Cb, Cr; 4:2:2 is Y, then Cb or Cr",
    "video_tuser": "first beat of a frame",
    "video_tlast": "last beat of a line",
    "report_tdata": "a tampered block's {plane[1:0], row[13:0], column[13:0]}, or with tlast the frame's count",
    "report_tlast": "end of a frame's report",
    "dvp_pclk": "the sensor's clock; the other dvp_ inputs are taken as it rises",
    "dvp_vsync": "high between frames",
    "dvp_href": "high during a line",
    "dvp_data": "one sample; a pixel's samples come in the order of tdata's, from the low end",
    "overflow": "pixels were lost, and lines cut short, because tready was low for too long; stays until reset",
    "irq": "high while EVENTS & IRQ_ENABLE is not 0",
    "tvalid": "a beat is offered",
    "tready": "the beat is taken",
}

# These are remarks on style that generated code cannot follow. No warning about logic is switched off.
_WAIVED = ("DECLFILENAME", "PROCASSINIT", "UNUSEDSIGNAL")


def _meaning(port: str) -> str:
    if port.startswith("s_axi_ctrl_"):
        return "AXI4-Lite control; the registers are in the C header"
    return _MEANINGS.get(port) or next(text for end, text in _MEANINGS.items() if port.endswith(f"_{end}"))


def _declaration(port: Port) -> str:
    return f"{port.direction:6} {f'[{port.width - 1}:0]' if port.width > 1 else '':8} {port.name}"


def _timing(choice: Choice, latency: int | None) -> str:
    if latency is not None:
        return f"{latency} clocks" + (
            f", one block every {choice.interval} clocks" if choice.interval > 1 else ""
        )
    if choice.core == "dvp-input":
        return "7 or so of the sensor's clocks, and 7 of aclk"
    if choice.core == "video-verifier":
        return "2 clocks for the video; a block's report follows its last line by about 4 lines at most"
    return f"6 lines and fewer than {200 if choice.repairable else 100} clocks"


def module_of(choice: Choice) -> tuple[str, int | None]:
    """Return the core's Verilog module, and its latency if that is a fixed number of clocks."""
    core = choice.component()
    latency = getattr(core.core if choice.is_video else core, "latency", None)
    platform = Ecp5() if choice.target == "ecp5" else None
    ports = [name for name, _, _ in flat_ports(core)]
    attributes = vivado.attributes(ports if "aclk" in ports else [*ports, "clk", "rst"])
    return modules.write(FlatPorts(core), choice.module, platform=platform, attributes=attributes), latency


def _for_any_tool(choice: Choice, body: str) -> str:
    """Return Verilog in which only Yosys sees the ECP5's own cells, and every other tool the portable form.

    Yosys and Lattice's tools spell the parameters of those cells differently, and neither warns about it.
    Simulators do not know the cells at all.
    """
    if choice.target == "generic" or (portable := module_of(replace(choice, target="generic"))[0]) == body:
        return body
    return (
        f"`ifdef YOSYS\n// With the ECP5's own cells, as Yosys spells them.\n{body}"
        f"`else\n// For every other tool, the same core in plain Verilog.\n{portable}`endif\n"
    )


def verilog_of(choice: Choice) -> str:
    """Return the text of the core's Verilog file, with its header."""
    body, latency = module_of(choice)
    lines = [
        f"{choice.module}, generated by hntt-hw {__version__} (BSD-2-Clause). Do not edit.",
        f"Command: {choice.command()}",
        f"Latency: {_timing(choice, latency)}.",
        "",
        *(f"{_declaration(port):36} {_meaning(port.name)}" for port in ports_of(body)),
    ]
    header = "".join(f"// {line}".rstrip() + "\n" for line in lines)
    off, on = (
        "".join(f"/* verilator lint_{state} {rule} */\n" for rule in _WAIVED) for state in ("off", "on")
    )
    return f"{header}\n{off}{_for_any_tool(choice, body)}{on}"
