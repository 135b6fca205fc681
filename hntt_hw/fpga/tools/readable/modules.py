"""This module writes the text of each Verilog module. Modules whose text is the same are written only once."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

from amaranth.hdl import Const, Fragment, Instance, MemoryInstance, Signal
from amaranth.lib import wiring

from ....gateware.internals import Ram, SignalDict
from ....gateware.primitives import LutLayer, is_ecp5
from .design import Design, Node
from .expressions import Expressions, bare, constant
from .names import Scope
from .statements import assignments, continuous, procedural, targets

_WIDTH = 120
_PLAIN = str.maketrans({"×": "x", "−": "-", "·": ".", "ⁿ": "^n", "`": "", "≤": "<="})


def _range(signal: Signal) -> str:
    return f"[{len(signal) - 1}:0] " if len(signal) > 1 else ""


def _wrapped(line: str) -> list[str]:
    indent = " " * (len(line) - len(line.lstrip()) + 4)
    if len(line) <= _WIDTH or '"' in line:
        return [line]
    return textwrap.wrap(
        line, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def _literal(value: object) -> str:
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, Const):
        return f"{len(value)}'h{value.value:x}"
    return str(value)


class _Module:
    """Builds the names, the ports and the body of one Verilog module."""

    def __init__(
        self,
        design: Design,
        node: Node,
        signals: Mapping[Node, list[Signal]],
        children: list[tuple["_Module", str]],
    ) -> None:
        self._design = design
        self.node = node
        self._scope = Scope()
        self._names = SignalDict()
        self._signals = signals[node]
        self._write = Expressions(design.nets, self.name, self._scope.fresh)
        if node.parent is None:
            self._names.update((signal, self._scope.fresh(name)) for name, signal in design.ports.items())
            self.ports = list(design.ports.values())
        else:
            self.ports = [
                s for s in self._signals if any(node not in user.lineage() for user in design.users[s])
            ]
            self.ports = [s for s in self.ports if not self._is_constant(s)]
        for signal in self.ports:
            self.name(signal)
        self._body = [*(line for name, part in node.parts for line in self._part(name, part))]
        for child, kind in children:
            links = ", ".join(f".{child.name(signal)}({self.name(signal)})" for signal in child.ports)
            self._body += ["", f"{kind} {self._scope.fresh('u_' + child.node.name)} ({links});"]

    def _is_constant(self, signal: Signal) -> bool:
        return signal not in self._design.drivers and all(
            signal is not port for port in self._design.ports.values()
        )

    def name(self, signal: Signal) -> str:
        """Return a signal's name in this module. A port of another component starts with that component's name."""
        if signal not in self._names:
            owner = self._design.owners.get(signal, self.node)
            prefix = [] if owner in self.node.lineage() else [owner.name]
            self._names[signal] = self._scope.fresh(
                "_".join([*prefix, self._design.memory_ports.get(signal, signal.name)])
            )
        return self._names[signal]

    def _live(self, signal: Signal) -> bool:
        return signal in self._design.drivers

    def _part(self, name: str, fragment: Fragment) -> Iterator[str]:
        if isinstance(fragment, Instance):
            yield from self._cell(name, fragment)
        elif isinstance(fragment, MemoryInstance):
            yield from self._memory(name, fragment)
        for domain, statements in fragment.statements.items():
            driven = SignalDict((s, None) for a, _ in assignments(statements) for s, _, _ in targets(a.lhs))
            live = sorted(filter(self._live, driven), key=lambda signal: signal.duid)
            if live:
                yield ""
            if domain == "comb":
                yield from (line for signal in live for line in continuous(statements, signal, self._write))
            elif live:
                clocking = fragment.domains[domain]
                yield f"always @(posedge {self.name(clocking.clk)}) begin"
                yield from (f"  {line}" for line in procedural(statements, self._live, self._write))
                if clocking.rst is not None and (
                    cleared := [signal for signal in live if not signal.reset_less]
                ):
                    yield f"  if ({self.name(clocking.rst)}) begin"
                    yield from (f"    {self._write.bits(s)} <= {constant(s.init, len(s))};" for s in cleared)
                    yield "  end"
                yield "end"

    def _cell(self, name: str, cell: Instance) -> Iterator[str]:
        if any(
            self._live(s)
            for value, direction in cell.ports.values()
            if direction == "o"
            for s, _, _ in targets(value)
        ):
            settings = ", ".join(f".{key}({_literal(value)})" for key, value in cell.parameters.items())
            links = ", ".join(
                f".{pin}({bare(self._write.bits(value))})" for pin, (value, _) in cell.ports.items()
            )
            yield f"{cell.type} #({settings})"
            yield f"    {self._scope.fresh(name)} ({links});"

    def _memory(self, name: str, memory: Any) -> Iterator[str]:
        ram = Ram.of(memory)
        reads = [port for port in ram.reads if self._live(port.data)]
        if not reads:
            return
        name, width, bits = self._scope.fresh(name), len(reads[0].data), self._write.bits
        # No design here reads the word that it is writing, nor one that it has never written. Saying the
        # first spares a bypass multiplexer behind every block RAM.
        hints = {"no_rw_check": 1} if ram.writes else {}
        attributes = ", ".join(
            f"{key} = {_literal(value)}" for key, value in (hints | ram.attributes).items()
        )
        yield from (
            "",
            f"(* {attributes} *)" if attributes else "",
            f"reg [{width - 1}:0] {name} [0:{len(ram.words) - 1}];",
        )
        if not ram.writes:
            words = (f"{name}[{n}]={constant(word, width)};" for n, word in enumerate(ram.words))
            yield f"initial begin {' '.join(words)} end"

        def clocked(port: Any, statement: str) -> str:
            enable = "" if isinstance(port.en, Const) else f"if ({bare(bits(port.en))}) "
            return f"always @(posedge {self.name(memory.domains[port.domain].clk)}) {enable}{statement}"

        for port in ram.writes:
            yield clocked(port, f"{name}[{bits(port.addr)}] <= {bits(port.data)};")
        for port in reads:
            word, target = f"{name}[{bits(port.addr)}]", bits(port.data)
            yield (
                f"assign {target} = {word};"
                if port.domain == "comb"
                else clocked(port, f"{target} <= {word};")
            )

    def _declaration(self, signal: Signal) -> str:
        node, domain = self._design.drivers.get(signal, (None, "comb"))
        stored = node is self.node and domain not in ("comb", "cell")
        starts = self._is_constant(signal) or (stored and domain != "ram")
        declaration = f"{'reg' if stored else 'wire'} {_range(signal)}{self.name(signal)}"
        return f"{declaration} = {constant(signal.init, len(signal))}" if starts else declaration

    def _direction(self, signal: Signal) -> str:
        node, _ = self._design.drivers.get(signal, (None, None))
        return "output" if node and self.node in node.lineage() else "input"

    def text(self, attributes: Mapping[str, str]) -> str:
        """Return all the Verilog that follows the module's name. `attributes` apply to the top module's ports."""
        if self.node.parent is None:
            head = [f"({', '.join(map(self.name, self.ports))});"]
            for signal in self.ports:
                if self.name(signal) in attributes:
                    head.append(f"  (* {attributes[self.name(signal)]} *)")
                head += [f"  {self._direction(signal)} {_range(signal)}{self.name(signal)};"]
        else:
            head = [
                "(",
                ",\n".join(f"  {self._direction(s)} {self._declaration(s)}" for s in self.ports),
                ");",
            ]
        ports = SignalDict((signal, None) for signal in self.ports)
        local = [f"{self._declaration(signal)};" for signal in list(self._names) if signal not in ports]
        lines = [*head, *(f"  {line}".rstrip() for line in (*local, *self._write.declarations, *self._body))]
        wrapped = (part for line in lines for row in line.split("\n") for part in _wrapped(row))
        return re.sub(r"\n{3,}", "\n\n", "\n".join(wrapped)) + "\nendmodule\n"


def write(
    component: wiring.Component, name: str, *, platform: object = None, attributes: Mapping[str, str] = {}
) -> str:
    """Return the Verilog of the module `name`, and then of its submodules, whose names all start with `name`.

    The first line of each component's docstring becomes the comment above its module.
    """
    design = Design(component, name, platform)
    signals: dict[Node, list[Signal]] = {}
    for signal in sorted(design.users, key=lambda signal: signal.duid):
        for node in {node for user in design.users[signal] for node in user.lineage()}:
            signals.setdefault(node, []).append(signal)
    kinds: dict[str, tuple[str, str]] = {}
    scope = Scope()

    def build(node: Node) -> _Module:
        children = []
        for child in (build(child) for child in node.children if child in signals):
            if (text := child.text({})) not in kinds:
                kind = type(child.node.origin)
                summary = (
                    (kind.__doc__ or "")
                    .partition("\n")[0]
                    .translate(_PLAIN)
                    .encode("ascii", "replace")
                    .decode()
                )
                words = re.sub("(?<=[a-z0-9])(?=[A-Z])", "_", kind.__name__).lower()
                head = f"// {summary}\n"
                if kind is LutLayer and not is_ecp5(platform):
                    head += '(* keep_hierarchy = "yes" *)\n'
                kinds[text] = f"{name}__{scope.fresh(words).rstrip('_')}", head
            children.append((child, kinds[text][0]))
        return _Module(design, node, signals, children)

    top = f"module {name} {build(design.top).text(attributes)}"
    return top + "".join(f"\n{head}module {kind} {text}" for text, (kind, head) in reversed(kinds.items()))
