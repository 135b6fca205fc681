"""The names of Amaranth's that are private, and that this project needs. Look here first after an upgrade."""

from dataclasses import dataclass
from typing import Any

from amaranth.hdl import MemoryInstance, Signal, Value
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
    """A port that reads or writes."""

    addr: Value
    data: Value
    en: Value
    domain: str


@dataclass(frozen=True)
class Ram:
    """What an elaborated memory consists of."""

    reads: list[MemoryPort]
    writes: list[MemoryPort]
    words: list[int]
    attributes: dict[str, Any]

    @classmethod
    def of(cls, memory: MemoryInstance) -> "Ram":
        reads, writes = (
            [MemoryPort(port._addr, port._data, port._en, port._domain) for port in ports]
            for ports in (memory._read_ports, memory._write_ports)
        )
        return cls(reads, writes, memory._data.init._raw, memory._attrs)


def format_of(signal: Signal) -> Any:
    """How a signal is printed, which is all that it remembers of its layout."""
    return signal._format


def signals_in(value: Value) -> SignalSet:
    """The signals that a value reads."""
    return value._rhs_signals()
