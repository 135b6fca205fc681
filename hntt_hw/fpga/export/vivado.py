"""This module packages a core for Vivado's IP integrator, with port attributes and IP-XACT (IEEE 1685-2009)."""

from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from ... import __version__
from ...gateware.video.registers import REGISTERS
from ..tools.verilog import Port
from .catalogue import Choice

_SPIRIT = "http://www.spiritconsortium.org/XMLSchema/SPIRIT/1685-2009"
_XILINX = "http://www.xilinx.com"
_FAMILIES = "spartan7 artix7 kintex7 virtex7 zynq kintexu virtexu kintexuplus virtexuplus zynquplus".split()
_VERSION = __version__.rpartition(".")[0]
#: The views of the Verilog, with what each is shown as and used for.
_VIEWS = {
    "xilinx_anylanguagesynthesis": ("Synthesis", "synthesis"),
    "xilinx_anylanguagebehavioralsimulation": ("Simulation", "simulation"),
}
_DIALOGUE = """\
# The core's dialogue in Vivado. Its options are fixed when it is exported, so only its name can be set.
proc init_gui { IPINST } {
  ipgui::add_param $IPINST -name "Component_Name"
  ipgui::add_page $IPINST -name "Page 0"
}
"""
_CONTROL = "s_axi_ctrl"
_ACCESS = {"read": "read-only", "write": "write-only"}


@dataclass
class _Interface:
    """Describes one bus, clock, reset or interrupt. `ports` maps the standard's pin names to the module's ports."""

    library: str
    kind: str
    is_master: bool
    ports: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)


def _interfaces(ports: list[str]) -> dict[str, _Interface]:
    found: dict[str, _Interface] = {}
    for port in ports:
        if port.startswith(("s_ax", "m_ax")):
            bus, _, pin = port.rpartition("_")
            kind = "aximm" if bus == _CONTROL else "axis"
            found.setdefault(bus, _Interface("interface", kind, bus[0] == "m")).ports[pin.upper()] = port
    if _CONTROL in found:
        found[_CONTROL].parameters = {"PROTOCOL": "AXI4LITE"}
    clock, reset = ("aclk", "aresetn") if "aclk" in ports else ("clk", "rst")
    associated = ({"ASSOCIATED_BUSIF": ":".join(sorted(found))} if found else {}) | {
        "ASSOCIATED_RESET": reset
    }
    polarity = {"POLARITY": "ACTIVE_LOW" if reset == "aresetn" else "ACTIVE_HIGH"}
    found[clock] = _Interface("signal", "clock", False, {"CLK": clock}, associated)
    found[reset] = _Interface("signal", "reset", False, {"RST": reset}, polarity)
    if "irq" in ports:
        found["irq"] = _Interface(
            "signal", "interrupt", True, {"INTERRUPT": "irq"}, {"SENSITIVITY": "LEVEL_HIGH"}
        )
    return found


def attributes(ports: list[str]) -> dict[str, str]:
    """Return the Verilog attributes of each port that is part of an interface, by the port's name."""
    result = {}
    for name, interface in _interfaces(ports).items():
        for pin, port in interface.ports.items():
            result[port] = (
                f'X_INTERFACE_INFO = "xilinx.com:{interface.library}:{interface.kind}:1.0 {name} {pin}"'
            )
        if parameters := ", ".join(" ".join(entry) for entry in interface.parameters.items()):
            result[next(iter(interface.ports.values()))] += f', X_INTERFACE_PARAMETER = "{parameters}"'
    return result


def _add(
    parent: ElementTree.Element, path: str, text: object = None, **attributes: str
) -> ElementTree.Element:
    """Add a nested XML element for each tag in `path`, and return the innermost one."""
    for tag in path.split("/"):
        parent = ElementTree.SubElement(parent, f"{{{_SPIRIT}}}{tag}")
    parent.text = None if text is None else str(text)
    parent.attrib.update({f"{{{_SPIRIT}}}{name}": value for name, value in attributes.items()})
    return parent


def _with(parent: ElementTree.Element, path: str, **children: Any) -> ElementTree.Element:
    """Add the elements in `path`, if any, and give the innermost a child with text for each keyword."""
    element = _add(parent, path) if path else parent
    for tag, text in children.items():
        _add(element, tag, text)
    return element


def _add_interface(buses: ElementTree.Element, name: str, interface: _Interface) -> None:
    bus = _with(buses, "busInterface", name=name)
    for tag, suffix in ("busType", ""), ("abstractionType", "_rtl"):
        _add(
            bus,
            tag,
            vendor="xilinx.com",
            library=interface.library,
            name=interface.kind + suffix,
            version="1.0",
        )
    role = _add(bus, "master" if interface.is_master else "slave")
    if name == _CONTROL:
        _add(role, "memoryMapRef", memoryMapRef=name)
    maps = _add(bus, "portMaps")
    for pin, port in interface.ports.items():
        pair = _add(maps, "portMap")
        _add(pair, "logicalPort/name", pin)
        _add(pair, "physicalPort/name", port)
    if interface.parameters:
        parameters = _add(bus, "parameters")
        for key, value in interface.parameters.items():
            _add(
                _with(parameters, "parameter", name=key),
                "value",
                value,
                id=f"BUSIFPARAM_VALUE.{name.upper()}.{key}",
            )


def _add_registers(root: ElementTree.Element) -> None:
    memory_map = _with(root, "memoryMaps/memoryMap", name=_CONTROL)
    block = _with(
        memory_map, "addressBlock", name="registers", baseAddress=0, range=4096, width=32, usage="register"
    )
    for name, entry in REGISTERS.items():
        for word in range(entry.words):
            title = f"{name.upper()}_{word}" if entry.words > 1 else name.upper()
            place = {"addressOffset": f"0x{entry.offset + 4 * word:02X}", "size": 32}
            _with(
                block,
                "register",
                name=title,
                description=entry.meaning,
                **place,
                access=_ACCESS.get(entry.access, "read-write"),
            )


def _add_model(root: ElementTree.Element, module: str, ports: list[Port]) -> None:
    model = _add(root, "model")
    views = _add(model, "views")
    for name, (title, tool) in _VIEWS.items():
        view = _with(views, "view", name=name, displayName=title, envIdentifier=f":vivado.xilinx.com:{tool}")
        _with(view, "", language="Verilog", modelName=module)
        _add(view, "fileSetRef/localName", f"{name}_view_fileset")
    view = _with(
        views,
        "view",
        name="xilinx_xpgui",
        displayName="UI Layout",
        envIdentifier=":vivado.xilinx.com:xgui.ui",
    )
    _add(view, "fileSetRef/localName", "xilinx_xpgui_view_fileset")

    listed = _add(model, "ports")
    for port in ports:
        wire = _with(
            _with(listed, "port", name=port.name), "wire", direction=port.direction.removesuffix("put")
        )
        if port.width > 1:
            vector = _add(wire, "vector")
            _add(vector, "left", port.width - 1, format="long")
            _add(vector, "right", 0, format="long")
        kind = _with(wire, "wireTypeDefs/wireTypeDef", typeName="wire")
        for name in _VIEWS:
            _add(kind, "viewNameRef", name)


def _add_extensions(root: ElementTree.Element, module: str) -> None:
    def add(parent: ElementTree.Element, tag: str, text: str | None = None) -> ElementTree.Element:
        element = ElementTree.SubElement(parent, f"{{{_XILINX}}}{tag}")
        element.text = text
        return element

    extensions = add(_add(root, "vendorExtensions"), "coreExtensions")
    families = add(extensions, "supportedFamilies")  # Vivado offers a core only for those that it lists
    for family in _FAMILIES:
        add(families, "family", family).set(f"{{{_XILINX}}}lifeCycle", "Production")
    add(add(extensions, "taxonomies"), "taxonomy", "/UserIP")
    add(extensions, "displayName", module)
    add(extensions, "definitionSource", "package_project")
    add(extensions, "coreRevision", str(int(__version__.rpartition(".")[2]) + 1))


def package(choice: Choice, ports: list[Port], verilog: str) -> dict[str, str]:
    """Return the files, by relative path, of a self-contained folder for Vivado's IP catalogue."""
    ElementTree.register_namespace("spirit", _SPIRIT)
    ElementTree.register_namespace("xilinx", _XILINX)
    instance = f"{choice.module}_v{_VERSION.replace('.', '_')}"
    source, dialogue = f"src/{choice.module}.v", f"xgui/{instance}.tcl"
    root = ElementTree.Element(f"{{{_SPIRIT}}}component")
    _with(root, "", vendor="hntt-hw", library="cores", name=choice.module, version=_VERSION)
    buses, interfaces = _add(root, "busInterfaces"), _interfaces([port.name for port in ports])
    for name, interface in interfaces.items():
        _add_interface(buses, name, interface)
    if _CONTROL in interfaces:
        _add_registers(root)
    _add_model(root, choice.module, ports)

    sets = _add(root, "fileSets")
    for name in _VIEWS:
        _with(
            _with(sets, "fileSet", name=f"{name}_view_fileset"), "file", name=source, fileType="verilogSource"
        )
    scripts = _with(sets, "fileSet", name="xilinx_xpgui_view_fileset")
    _with(scripts, "file", name=dialogue, fileType="tclSource", userFileType="XGUI_VERSION_2")
    _add(root, "description", choice.command())
    parameter = _with(root, "parameters/parameter", name="Component_Name")
    _add(parameter, "value", instance, resolve="user", id="PARAM_VALUE.Component_Name", order="1")
    _add_extensions(root, choice.module)
    ElementTree.indent(root)
    description = ElementTree.tostring(root, "unicode", xml_declaration=True) + "\n"
    return {"component.xml": description, source: verilog, dialogue: _DIALOGUE}
