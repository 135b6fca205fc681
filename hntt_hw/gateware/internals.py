"""This is the only module that uses Amaranth's private names. Look here first after upgrading Amaranth."""

from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Format, MemoryInstance, Signal, Value
from amaranth.hdl._ast import (
    Assign,
    Concat,
    Operator,
    Part,
    SignalDict,
    SignalSet,
    Slice,
    Switch,
    SwitchValue,
)
from amaranth.hdl._ir import RequirePosedge

__all__ = [
    "Assign",
    "Concat",
    "Operator",
    "Part",
    "RequirePosedge",
    "SignalDict",
    "SignalSet",
    "Slice",
    "Switch",
    "SwitchValue",
]


@dataclass(frozen=True)
class MemoryPort:
    """Holds the signals and the clock domain of one read port or write port of a memory."""

    addr: Value
    data: Value
    en: Value
    domain: str


@dataclass(frozen=True)
class Ram:
    """Describes an elaborated memory: its ports, its initial words and its synthesis attributes."""

    reads: list[MemoryPort]
    writes: list[MemoryPort]
    words: list[int]
    attributes: dict[str, Any]

    @classmethod
    def of(cls, memory: MemoryInstance) -> "Ram":
        """Read the description from Amaranth's private representation of a memory."""
        reads, writes = (
            [MemoryPort(port._addr, port._data, port._en, port._domain) for port in ports]
            for ports in (memory._read_ports, memory._write_ports)
        )
        return cls(reads, writes, memory._data.init._raw, memory._attrs)


def format_of(signal: Signal) -> Any:
    """Return the format in which a signal is printed, which is the only record of its layout."""
    return signal._format


def fields_of(layout: Any) -> dict[str, Any]:
    """Return the format of each field of a `Format.Struct`, by the field's name."""
    return layout._fields


def value_of(layout: Any) -> Value:
    """Return the value that a format prints, for any format but a `Format.Struct`."""
    if isinstance(layout, Format.Array):
        return layout._value
    value, _ = layout._chunks[0]
    return value


def signals_in(value: Value) -> SignalSet:
    """Return the signals that a value reads."""
    return value._rhs_signals()
