"""What every simulator offers: rows of port values in, rows of results out."""

import abc
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from numpy.typing import NDArray

from ...support.errors import CheckFailed
from ..tools.verilog import flat_ports

#: Clocks without a row being taken, after which the design counts as hung.
PATIENCE = 20_000

#: By Verilog port name: one number for all rows, or a row of little-endian bytes for each.
Ports = Mapping[str, int | NDArray[np.uint8]]


@dataclass(frozen=True)
class Waveform:
    """Record the first `clocks` clocks in the VCD file at `path`."""

    path: Path
    clocks: int = 1000


class Bench(wiring.Component):
    """`core` with its inputs on one bus and its outputs on another, each port starting on a byte.

    A row of `stimulus` lasts one clock, or until `i_ready` if it has `i_valid`. A `result` counts on every
    clock with `o_valid`, and `o_ready` if there is one.
    """

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        self.inputs, self.outputs = dict(self._places(wiring.In)), dict(self._places(wiring.Out))
        self.row_bytes, self.result_bytes = (
            max(p.stop for p in ports.values()) for ports in (self.inputs, self.outputs)
        )
        super().__init__(
            {
                "stimulus": In(8 * self.row_bytes),
                "take": Out(1),
                "result": Out(8 * self.result_bytes),
                "give": Out(1),
            }
        )

    def _places(self, direction: wiring.Flow) -> Iterator[tuple[str, slice]]:
        start = 0
        for name, flow, value in flat_ports(self._core):
            if flow == direction:
                yield name, slice(start, start := start + -(-len(value) // 8))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = self._core
        ports: dict[str, Value] = {name: value for name, _, value in flat_ports(self._core)}
        m.d.comb += [
            ports[name].eq(self.stimulus[8 * at.start : 8 * at.stop]) for name, at in self.inputs.items()
        ]
        m.d.comb += [
            self.result[8 * at.start : 8 * at.stop].eq(ports[name]) for name, at in self.outputs.items()
        ]
        m.d.comb += [
            self.take.eq(~ports["i_valid"] | ports["i_ready"] if "i_ready" in ports else 1),
            self.give.eq(ports["o_valid"] & ports.get("o_ready", 1)),
        ]
        return m


class Simulator(abc.ABC):
    """A running `core`. Its state carries over from one `run` to the next. Close it to finish a waveform."""

    #: How many rows to run between two updates of a progress bar.
    batch: int

    def __init__(self, core: wiring.Component) -> None:
        self.bench = Bench(core)

    def run(self, rows: int, inputs: Ports) -> dict[str, NDArray[np.uint8]]:
        """Apply `rows` rows of `inputs`, with 0 on ports not named, and return the results meanwhile."""
        stimulus = np.zeros((rows, self.bench.row_bytes), np.uint8)
        for name, value in inputs.items():
            place = self.bench.inputs[name]
            if isinstance(value, int):
                stimulus[:, place] = list(value.to_bytes(place.stop - place.start, "little"))
            else:
                stimulus[:, place] = value.reshape(rows, -1)
        taken, results = self._clock(stimulus)
        if taken < rows:
            raise CheckFailed(f"the simulated core took no input for {PATIENCE} clocks")
        return {name: results[:, place] for name, place in self.bench.outputs.items()}

    @abc.abstractmethod
    def _clock(self, stimulus: NDArray[np.uint8]) -> tuple[int, NDArray[np.uint8]]:
        """The number of rows taken, which is all unless the design hangs, and the results."""

    @abc.abstractmethod
    def close(self) -> None:
        """Release the simulation."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
