"""Defines the interface that all simulators share.

A simulator takes rows and returns rows. A row is the values of all of a core's input or output ports for one transfer,
packed into bytes. It includes the handshake's ports, such as `i_valid`, so the caller sets those too.
"""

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

#: A design counts as hung if it takes no row for this many clocks.
MAX_STALL_CLOCKS = 20_000

#: The inputs by their Verilog names. Each is one number for all rows, or has little-endian bytes for each row.
Ports = Mapping[str, int | NDArray[np.uint8]]


@dataclass(frozen=True)
class Waveform:
    """Asks a simulator to record its first `clocks` clocks in the VCD file at `path`."""

    path: Path
    clocks: int = 1000


class Bench(wiring.Component):
    """Wraps `core` so that all its inputs are on one bus and all its outputs on another.

    Each of the core's ports starts on a byte boundary. `inputs` and `outputs` map each port's name to the range of
    bytes that it has in a row.

    Ports:
        stimulus (in): One row of inputs.
        take (out): High when the row has been used. That is on every clock, unless `i_valid` waits for
            `i_ready`.
        result (out): The core's outputs.
        give (out): High when `result` is valid. That needs `o_valid`, and also `o_ready` if the core has one.
    """

    def __init__(self, core: wiring.Component) -> None:
        self._core = core
        self.inputs = dict(self._places(wiring.In))
        self.outputs = dict(self._places(wiring.Out))
        self.row_bytes = max(place.stop for place in self.inputs.values())
        self.result_bytes = max(place.stop for place in self.outputs.values())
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
    """Runs a core on rows of inputs. The core keeps its state from one `run` to the next.

    Close the simulator to finish its waveform.
    """

    #: How many rows to run between two updates of a progress bar.
    batch: int

    def __init__(self, core: wiring.Component) -> None:
        self.bench = Bench(core)

    def run(self, rows: int, inputs: Ports) -> dict[str, NDArray[np.uint8]]:
        """Apply `rows` rows of `inputs`, and return the results that came meanwhile, by port name.

        Any port that `inputs` does not name is held at 0.
        """
        stimulus = np.zeros((rows, self.bench.row_bytes), np.uint8)
        for name, value in inputs.items():
            place = self.bench.inputs[name]
            if isinstance(value, int):
                stimulus[:, place] = list(value.to_bytes(place.stop - place.start, "little"))
            else:
                stimulus[:, place] = value.reshape(rows, -1)
        taken, results = self._clock(stimulus)
        if taken < rows:
            raise CheckFailed(f"the simulated core took no input for {MAX_STALL_CLOCKS} clocks")
        return {name: results[:, place] for name, place in self.bench.outputs.items()}

    @abc.abstractmethod
    def _clock(self, stimulus: NDArray[np.uint8]) -> tuple[int, NDArray[np.uint8]]:
        """Simulate the rows, and return how many were taken and the results. All are taken unless it hangs."""

    @abc.abstractmethod
    def close(self) -> None:
        """Release the simulation."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
