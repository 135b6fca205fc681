"""This module finds what Amaranth statements drive, and writes them as Verilog."""

from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from amaranth.hdl import Const, Mux, Signal, Value

from ....gateware.internals import Assign, Concat, Slice, Switch
from .expressions import Expressions, bare, condition


def targets(lhs: Value) -> Iterator[tuple[Signal, int, int]]:
    """Yield each signal and range of bits that an assignment to `lhs` drives, from the low end of `lhs`."""
    if isinstance(lhs, Signal):
        yield lhs, 0, len(lhs)
    elif isinstance(lhs, Concat):
        for part in lhs.parts:
            yield from targets(part)
    elif isinstance(lhs, Slice):
        at = 0
        for signal, low, high in targets(lhs.value):
            start, stop = max(lhs.start - at, 0), min(lhs.stop - at, high - low)
            if start < stop:
                yield signal, low + start, low + stop
            at += high - low
    else:
        yield from targets(lhs.operands[0])  # a change of sign


def assignments(
    statements: Iterable[Any], tests: tuple[Value, ...] = ()
) -> Iterator[tuple[Any, tuple[Value, ...]]]:
    """Yield every assignment among `statements`, with the tests of the switches around it."""
    for statement in statements:
        if isinstance(statement, Assign):
            yield statement, tests
        elif isinstance(statement, Switch):
            for _, body, _ in statement.cases:
                yield from assignments(body, (*tests, statement.test))


def _drives(statement: Any, wanted: Callable[[Signal], bool]) -> bool:
    return any(
        wanted(s) and low < high for a, _ in assignments([statement]) for s, low, high in targets(a.lhs)
    )


def _value_after(statements: Iterable[Any], signal: Signal, low: int, high: int, value: Value) -> Value:
    for statement in statements:
        if isinstance(statement, Assign):
            at = 0
            for target, start, stop in targets(statement.lhs):
                if target is signal and start <= low < stop:
                    value = _extended(statement.rhs, at + high - start)[at + low - start : at + high - start]
                at += stop - start
        else:
            chosen = before = value
            for patterns, body, _ in reversed(statement.cases):
                then = _value_after(body, signal, low, high, before)
                when = condition(statement.test, patterns)
                chosen = then if when is None or then is chosen else Mux(when, then, chosen)
            value = chosen
    return value


def _extended(value: Value, width: int) -> Value:
    return value if len(value) >= width else value | Const(0, width)


def continuous(statements: list[Any], signal: Signal, write: Expressions) -> Iterator[str]:
    """Yield the Verilog for a combinational signal, as one `assign` for each run of bits driven alike."""
    own = [statement for statement in statements if _drives(statement, lambda s: s is signal)]
    edges = {edge for a, _ in assignments(own) for s, *run in targets(a.lhs) if s is signal for edge in run}
    for low, high in pairwise(sorted({0, *accumulate(map(len, write.nets(signal))), *edges})):
        value = _value_after(own, signal, low, high, Const(signal.init, len(signal))[low:high])
        yield f"assign {write.bits(signal, low, high)} = {bare(write.bits(value))};"


class _Branch(NamedTuple):
    """Holds the Verilog of one branch of an `if`: its condition, and the lines of its body."""

    test: str
    lines: list[str]


def procedural(
    statements: Iterable[Any], live: Callable[[Signal], bool], write: Expressions
) -> Iterator[str]:
    """Yield the Verilog for a clocked domain's statements, leaving out those that drive no `live` signal."""
    for statement in (statement for statement in statements if _drives(statement, live)):
        if isinstance(statement, Assign):
            yield f"{write.bits(statement.lhs)} <= {bare(write.bits(statement.rhs, 0, len(statement.lhs)))};"
            continue
        cases = []
        for patterns, body, _ in statement.cases:
            test = "1'b1" if (when := condition(statement.test, patterns)) is None else bare(write.bits(when))
            if test != "1'b0":
                cases.append(_Branch(test, list(procedural(body, live, write))))
            if test == "1'b1":
                break
        while cases and not cases[-1].lines:
            cases.pop()
        if not cases:
            continue
        first = cases[0]
        if first.test == "1'b1":
            yield from first.lines
        elif len(cases) == 1 and len(first.lines) == 1 and not first.lines[0].startswith("if"):
            yield f"if ({first.test}) {first.lines[0]}"
        else:
            for n, (test, body) in enumerate(cases):
                yield "end else begin" if test == "1'b1" else f"{'end else ' if n else ''}if ({test}) begin"
                yield from (f"  {line}" for line in body)
            yield "end"
