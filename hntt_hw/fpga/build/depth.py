"""This module measures how deep the logic of an ECP5 netlist is, as a quick guide to its clock rate.

It takes seconds where routing takes minutes, but it ignores the length of the wires.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

#: A path's depth is counted in LUTs, each with the wire that leads to it. The dedicated paths cost a part of that.
_WIDE_MUX = 1 / 4
_CARRY = 1 / 16
#: Every path starts and ends at one of these.
_CLOCKED = ("TRELLIS_FF", "DP16KD", "PDPW16KD", "TRELLIS_DPR16X4")


class LogicPath(NamedTuple):
    """Describes the deepest path to one signal: its depth in LUTs, and the names of its two ends."""

    depth: float
    start: str
    end: str


def _pins(cell: dict[str, Any], direction: str) -> dict[str, list[int]]:
    """Return the nets on each of a cell's pins that have this direction, leaving out constants."""
    return {
        pin: [net for net in nets if isinstance(net, int)]
        for pin, nets in cell["connections"].items()
        if cell["port_directions"][pin] == direction
    }


def _arcs(cell: dict[str, Any]) -> Iterator[tuple[int, float]]:
    """Yield each of the cell's combinational inputs, as its net and the logic depth from there to the output."""
    kind = cell["type"]
    for pin, nets in _pins(cell, "input").items():
        if kind in _CLOCKED and pin != "RAD":
            continue
        if kind == "CCU2C" and pin == "CIN":
            cost = _CARRY
        elif kind in ("PFUMX", "L6MUX21") and pin not in ("C0", "SD"):
            cost = _WIDE_MUX
        else:
            cost = 1
        yield from ((net, cost) for net in nets)


def _names(module: dict[str, Any]) -> dict[int, str]:
    """Return each net's shortest name, because the names that synthesis makes up are long."""
    names: dict[int, str] = {}
    for name in sorted(module["netnames"], key=lambda name: ("$" in name, len(name))):
        for net in module["netnames"][name]["bits"]:
            names.setdefault(net, name)
    return names


class Netlist:
    """Finds the deepest paths in the flattened module `top` of a JSON netlist from Yosys's `synth_ecp5`."""

    def __init__(self, path: Path, top: str) -> None:
        module = json.loads(path.read_text())["modules"][top]
        self._names = _names(module)
        self._cells = module["cells"]
        self._drivers = {
            net: cell
            for cell in self._cells.values()
            for nets in _pins(cell, "output").values()
            for net in nets
        }
        self._arrivals: dict[int, tuple[float, str]] = {}

    def _arrival(self, net: int) -> tuple[float, str]:
        """Return the depth of the deepest path to `net`, and the name of its start."""
        if net not in self._arrivals:
            arrivals = []
            for source, cost in _arcs(self._drivers[net]) if net in self._drivers else ():
                depth, start = self._arrival(source)
                arrivals.append((depth + cost, start))
            self._arrivals[net] = max(arrivals, default=(0, self._names.get(net, "")))
        return self._arrivals[net]

    def _name(self, cell_name: str) -> str:
        cell = self._cells[cell_name]
        return self._names[cell["connections"]["Q"][0]] if cell["type"] == "TRELLIS_FF" else cell_name

    def paths(self) -> list[LogicPath]:
        """Return the deepest path to each input of each register and RAM, the deepest first."""
        found = {
            LogicPath(*self._arrival(net), self._name(name))
            for name, cell in self._cells.items()
            if cell["type"] in _CLOCKED
            for nets in _pins(cell, "input").values()
            for net in nets
        }
        return sorted(found, reverse=True)

    def wide_enables(self, flip_flops: int) -> list[LogicPath]:
        """Return the deepest path to each clock enable that drives at least `flip_flops` flip-flops.

        A net with so high a fan-out has a long routing delay, so the logic in front of it must be shallow.
        """
        enabled: dict[int, list[str]] = {}
        for name, cell in self._cells.items():
            for net in _pins(cell, "input").get("CE", ()):
                enabled.setdefault(net, []).append(name)
        wide = {net: names[0] for net, names in enabled.items() if len(names) >= flip_flops}
        return sorted(
            (LogicPath(*self._arrival(net), self._name(name)) for net, name in wide.items()), reverse=True
        )
