"""This module writes Amaranth values as Verilog expressions.

Every operand is given its exact width, so Verilog's own rules never widen one.
"""

from collections.abc import Callable
from itertools import groupby
from typing import Any

from amaranth.hdl import Cat, Const, Signal, Value

from ....gateware.internals import Concat, Operator, Part, Slice, SwitchValue

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_REDUCTIONS = {"b": "|", "r|": "|", "r&": "&", "r^": "^"}

#: Some bits of a signal, a constant with its width, or finished text.
Piece = tuple[Signal, int, int] | tuple[int, int] | str


def constant(value: int, width: int) -> str:
    """Return a Verilog literal of this width."""
    value &= (1 << width) - 1
    if width == 1:
        return f"1'b{value}"
    return f"{width}'d{value}" if value < 100 else f"{width}'h{value:x}"


def bare(text: str) -> str:
    """Return an expression without the outer brackets that its operator added."""
    return text[1:-1] if text.startswith("(") else text


def condition(test: Value, patterns: tuple[str, ...] | None) -> Value | None:
    """Return the condition under which a case of a switch matches, or None if it always matches."""
    if patterns is None or any(set(pattern) <= {"-"} for pattern in patterns):
        return None

    def matches(pattern: str) -> Value:
        if "-" not in pattern and len(pattern) > 1:
            return test == int(pattern, 2)
        bits = [
            test[n] if digit == "1" else ~test[n] for n, digit in enumerate(pattern[::-1]) if digit != "-"
        ]
        return Cat(bits).all()

    return Cat(map(matches, patterns)).any()


class Expressions:
    """Writes the expressions of one Verilog module.

    Args:
        nets: Returns the nets that a signal is split into.
        name: Returns the Verilog name of a net.
        fresh: Returns an unused name that is close to the given one.

    Attributes:
        declarations: The extra wires and constants that the expressions written so far need.
    """

    def __init__(
        self,
        nets: Callable[[Signal], list[Signal]],
        name: Callable[[Signal], str],
        fresh: Callable[[str], str],
    ) -> None:
        self.nets = nets
        self._name = name
        self._fresh = fresh
        self.declarations: list[str] = []
        self._helpers: dict[str, str] = {}

    def bits(self, value: Value, low: int = 0, high: int | None = None) -> str:
        """Return the Verilog for `value[low:high]`. Beyond its width, `value` is extended as its sign says."""
        merged: list[Any] = []
        for piece in self._pieces(value, low, len(value) if high is None else high):
            last = merged[-1] if merged else ""
            if isinstance(piece, str) or isinstance(last, str) or len(piece) != len(last):
                merged.append(piece)
            elif len(piece) == 2:
                merged[-1] = (last[0] | piece[0] << last[1], last[1] + piece[1])
            elif piece[0] is last[0] and piece[1] == last[2]:
                merged[-1] = (last[0], last[1], piece[2])
            else:
                merged.append(piece)
        runs = [(text, len(list(run))) for text, run in groupby(map(self._text, reversed(merged)))]
        match runs:
            case [(text, 1)]:
                return text
        parts = [bare(text) if count == 1 else f"{{{count}{{{bare(text)}}}}}" for text, count in runs]
        return parts[0] if len(parts) == 1 else f"{{{', '.join(parts)}}}"

    def _text(self, piece: Any) -> str:
        if isinstance(piece, str):
            return piece
        if len(piece) == 2:
            return constant(*piece)
        signal, low, high = piece
        if high - low == len(signal):
            return self._name(signal)
        where = f"[{low}]" if high - low == 1 else f"[{high - 1}:{low}]"
        return self._name(signal) + where

    def _helper(self, kind: str, wanted: str, width: int, text: str) -> str:
        if text not in self._helpers:
            self._helpers[text] = name = self._fresh(wanted)
            self.declarations.append(f"{kind} [{width - 1}:0] {name} = {bare(text)};")
        return self._helpers[text]

    def _pieces(self, value: Value, low: int, high: int) -> list[Piece]:
        if low >= high:
            return []
        if isinstance(value, Const):
            return [(value.value >> low & (1 << high - low) - 1, high - low)]
        if isinstance(value, Operator) and value.operator in "+-*":  # these are exact at any width
            operands = [self.bits(operand, 0, high) for operand in value.operands]
            text = f"({f' {value.operator} '.join(operands)})" if operands[1:] else f"(-{operands[0]})"
            return [f"{self._helper('wire', 'total', high, text)}[{high - 1}:{low}]" if low else text]
        if high > (size := len(value)):
            sign = self._pieces(value, size - 1, size) if value.shape().signed else [(0, 1)]
            return self._pieces(value, low, size) + sign * (high - max(low, size))
        if isinstance(value, Signal):
            nets = self.nets(value)
            return [(value, low, high)] if nets[0] is value else self._pieces(Cat(nets), low, high)
        if isinstance(value, Slice):
            return self._pieces(value.value, value.start + low, value.start + high)
        if isinstance(value, Concat):
            pieces, start = [], 0
            for part in value.parts:
                pieces += self._pieces(part, max(low - start, 0), min(high - start, len(part)))
                start += len(part)
            return pieces
        if isinstance(value, SwitchValue):
            return self._choice(value, low, high)
        if isinstance(value, Part) and isinstance(value.value, Const) and value.width == 1:
            digits, size = f"{value.value.value:X}", len(value.value)
            if not len(value.offset):
                return self._pieces(value.value, 0, 1)
            table = self._helper("localparam", f"TABLE_{digits[:8]}", size, f"{size}'h{digits}")
            return [f"{table}[{bare(self.bits(value.offset))}]"]
        if isinstance(value, Operator):
            return self._operator(value.operator, value.operands, low, high)
        raise NotImplementedError(f"no Verilog for {value!r}")

    def _choice(self, value: Value, low: int, high: int) -> list[Piece]:
        result = self._pieces(Const(0), low, high)
        text = self.bits(Const(0), low, high)
        for patterns, chosen in reversed(value.cases):
            when, then = condition(value.test, patterns), self.bits(chosen, low, high)
            test = "1'b1" if when is None else self.bits(when)
            if test == "1'b1":
                result, text = self._pieces(chosen, low, high), then
            elif test != "1'b0" and then != text:
                # Amaranth's Mux asks whether the selector is 0. People ask whether it is 1.
                if patterns == ("0" * len(value.test),):
                    test, then, text = self.bits(value.test.any()), text, then
                chained = bare(text) if " ? " in text else text
                result = [
                    text := test if (then, text) == ("1'b1", "1'b0") else f"({test} ? {then} : {chained})"
                ]
        return result

    def _operator(self, operator: str, operands: tuple[Value, ...], low: int, high: int) -> list[Piece]:
        a, b = operands[0], operands[-1]
        if operator in ("u", "s"):
            return self._pieces(a, low, high)
        if operator == ">>" and isinstance(b, Const):
            return self._pieces(a, low + b.value, high + b.value)
        if operator in _REDUCTIONS:
            return self._reduction(_REDUCTIONS[operator], a)
        if operator == "~":
            text = self.bits(a, low, high)
            return [
                {"1'b0": (1, 1), "1'b1": (0, 1)}.get(text)
                or (text[1:] if text.startswith("~") else f"~{text}")
            ]
        if operator in ("&", "|", "^"):
            left, right = self.bits(a, low, high), self.bits(b, low, high)
            neutral = constant(-(operator == "&"), high - low)
            if neutral in (left, right):
                return self._pieces(b if left == neutral else a, low, high)
            same = (
                isinstance(a, Operator) and a.operator == operator and left.count("(") == 1 and len(a) >= high
            )
            return [f"({bare(left) if same and f' {operator} ' in left else left} {operator} {right})"]
        if operator == "==" and not len(a) and isinstance(b, Const):  # a counter that has only one value
            return [(int(b.value == 0), 1)]
        if operator in _COMPARISONS:
            signed = a.shape().signed or b.shape().signed
            width = max(len(a), len(b), 1) + signed
            left, right = (self.bits(operand, 0, width) for operand in operands)
            return [
                f"($signed({left}) {operator} $signed({right}))" if signed else f"({left} {operator} {right})"
            ]
        raise NotImplementedError(f"no Verilog for the operator {operator}")

    def _reduction(self, operator: str, operand: Value) -> list[Piece]:
        if not len(operand):
            return [(int(operator == "&"), 1)]
        text = self.bits(operand)
        text = f"({text})" if text.startswith("~") else text
        return self._pieces(operand, 0, 1) if len(operand) == 1 else [f"({operator}{text})"]
