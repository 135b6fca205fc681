"""This module arranges an elaborated design as a tree of modules, and finds where each signal is used."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from amaranth.hdl import Format, Fragment, Instance, MemoryInstance, Signal, Value
from amaranth.lib import wiring

from ....gateware.internals import Ram, SignalDict, SignalSet, fields_of, format_of, signals_in, value_of
from .statements import assignments, targets


@dataclass(eq=False)
class Node:
    """Represents one Verilog module in the tree.

    Attributes:
        name: The name of the instance.
        origin: The component that the module comes from.
        parent: The module that contains it, or None for the top.
        parts: Its own Amaranth fragment and those that are written inline in it, each with its name.
        children: The modules that it instantiates.
    """

    name: str
    origin: Any
    parent: "Node | None"
    parts: list[tuple[str, Any]] = field(default_factory=list)
    children: list["Node"] = field(default_factory=list)

    def lineage(self) -> list["Node"]:
        """Return the modules from the top down to this one."""
        return [*(self.parent.lineage() if self.parent else []), self]


def _flows(fragment: Fragment) -> Iterator[tuple[list[Value], list[Value], str]]:
    """Yield what each assignment, cell or RAM port of a fragment drives, what it reads, and its domain."""

    def clocking(domain: str) -> list[Value]:
        return [] if domain == "comb" else [fragment.domains[domain].clk]

    if isinstance(fragment, Instance):
        ports = fragment.ports.values()
        yield (
            [value for value, direction in ports if direction == "o"],
            [value for value, direction in ports if direction == "i"],
            "cell",
        )
    elif isinstance(fragment, MemoryInstance):
        ram = Ram.of(fragment)
        writes = [v for p in ram.writes for v in (p.addr, p.data, p.en, *clocking(p.domain))]
        for port in ram.reads:
            kind = "cell" if port.domain == "comb" else "ram"
            yield [port.data], [port.addr, port.en, *clocking(port.domain), *writes], kind
    else:
        for domain, statements in fragment.statements.items():
            reset = None if domain == "comb" else fragment.domains[domain].rst
            for assignment, tests in assignments(statements):
                causes = [assignment.rhs, *tests, *clocking(domain)]
                if reset is not None and any(not s.reset_less for s, _, _ in targets(assignment.lhs)):
                    causes.append(reset)
                yield [assignment.lhs], causes, domain


def _fields(name: str, layout: Any) -> Iterator[tuple[str, int]]:
    """Yield the name and the width of each field of a signal, given the format in which it is printed."""
    if isinstance(layout, Format.Struct):
        for field_name, inner in fields_of(layout).items():
            yield from _fields(f"{name}_{field_name}", inner)
    elif width := len(value_of(layout)):
        yield name, width


class Design:
    """Elaborates a component, and finds the live signals, which are those that can affect a port.

    Attributes:
        top: The top module.
        ports: The top module's ports, by name.
        drivers: The module and the domain that drive each live signal.
        users: The modules that mention each live signal.
        owners: For a signal that is a component's port, that component's module.
        memory_ports: A name for each signal that belongs to a port of a RAM.
    """

    def __init__(self, component: wiring.Component, name: str, platform: object) -> None:
        self.ports = {
            "_".join(path): Value.cast(value) for path, _, value in component.signature.flatten(component)
        }
        prepared = Fragment.get(component, platform).prepare(ports=list(self.ports.values()))
        self.owners = SignalDict()
        self.memory_ports = SignalDict()
        self.top = Node(name, component, None)
        self._flows: list[tuple[Node, list[Signal], SignalSet, str]] = []
        self._add(self.top, name, prepared.fragment)
        self.ports = {
            port: signal
            for port, signal, _ in prepared.ports
            if all(signal is not s for s in self.ports.values())
        } | self.ports

        sources = SignalDict()
        for node, driven, read, domain in self._flows:
            for signal in driven:
                sources.setdefault(signal, []).append((node, driven, read, domain))
        self.drivers = SignalDict()
        self.users = SignalDict((signal, {self.top}) for signal in self.ports.values())
        waiting = list(self.ports.values())
        while waiting:
            for node, driven, read, domain in sources.pop(waiting.pop(), ()):
                for signal in driven:
                    if self.drivers.setdefault(signal, (node, domain)) != (node, domain):
                        raise NotImplementedError(f"{signal.name} is driven from two modules or domains")
                for signal in (*driven, *read):
                    self.users.setdefault(signal, set()).add(node)
                    waiting.append(signal)

        self._nets = SignalDict()
        for signal in list(self.users):
            if isinstance(format_of(signal), Format.Struct):
                self._split(signal)

    def nets(self, signal: Signal) -> list[Signal]:
        """Return the Verilog nets of a signal: one for each field of a structure, or else the signal itself."""
        return self._nets.get(signal, [signal])

    def _split(self, signal: Signal) -> None:
        self._nets[signal], users, at = [], self.users.pop(signal), 0
        for name, width in _fields(signal.name.removesuffix("__payload"), format_of(signal)):
            net = Signal(width, name=name, init=signal.init >> at & (1 << width) - 1)
            at += width
            self._nets[signal].append(net)
            self.users[net] = users
            for table in self.drivers, self.owners:
                if signal in table:
                    table[net] = table[signal]

    def _add(self, node: Node, name: str, fragment: Fragment) -> None:
        node.parts.append((name, fragment))
        for driven, read, domain in _flows(fragment):
            signals = [signal for value in driven for signal, low, high in targets(value) if low < high]
            self._flows.append(
                (node, signals, SignalSet(s for v in read for s in signals_in(v) if len(s)), domain)
            )
        if isinstance(fragment, MemoryInstance):
            ram = Ram.of(fragment)
            for direction, ports in ("read", ram.reads), ("write", ram.writes):
                for port, role in ((port, role) for port in ports for role in ("addr", "data", "en")):
                    if isinstance(signal := getattr(port, role), Signal):
                        self.memory_ports[signal] = f"{name}_{direction}_{role}"

        _, top_fragment = self.top.parts[0]
        for number, (inner, inner_name, _) in enumerate(fragment.subfragments):
            component = next((o for o in inner.origins or () if isinstance(o, wiring.Component)), None)
            inner_name = inner_name or f"part{number}"
            # A bare module, a cell and a RAM stay inside their parent, and so does the core under its flat ports.
            if component is None or isinstance(inner, Instance | MemoryInstance) or fragment is top_fragment:
                self._add(node, inner_name, inner)
                continue
            node.children.append(child := Node(inner_name, component, node))
            for _, _, value in component.signature.flatten(component):
                if isinstance(signal := Value.cast(value), Signal):
                    self.owners[signal] = child
            self._add(child, inner_name, inner)
