"""An engine lets a block core be used as a function on arrays, whether it runs in a simulator or on a board."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from amaranth.lib import wiring
from numpy.typing import NDArray

from ...model.keyed import Header
from ...support.errors import CheckFailed
from .bits import pack, unpack
from .builtin import AmaranthSimulator
from .compiled import VerilatorSimulator
from .simulator import Simulator, Waveform

SIMULATORS: dict[str, Callable[..., Simulator]] = {
    "amaranth": AmaranthSimulator,
    "verilator": VerilatorSimulator,
}


class Engine(Protocol):
    """Passes arrays of blocks through a block core.

    `process` takes a keyword argument for each field of the core's input. Each is an array with one entry for each
    block. `batch` is the preferred number of blocks in one call.
    """

    batch: int

    def load(self, key: bytes, header: Header) -> None:
        """Prepare a keyed core for a frame."""

    def process(self, result: str, **fields: NDArray) -> NDArray:
        """Put the blocks through the core, and return the output field `result`."""

    def close(self) -> None:
        """Release the core."""


class SimulatedEngine:
    """Serves as the `Engine` for a `core` with one lane, by running it in one of the `SIMULATORS`."""

    def __init__(
        self, core: wiring.Component, simulator: str = "amaranth", waveform: Waveform | None = None
    ) -> None:
        self._core = core
        self._simulator: Simulator = SIMULATORS[simulator](core, waveform)
        self._settings: dict[str, int] = {}
        self.batch = self._simulator.batch

    def load(self, key: bytes, header: Header) -> None:
        """Give a keyed core its key and a frame's header."""
        fields = ("image_id", "width", "height", "colour", "subsampling")
        self._settings = {
            "key": int.from_bytes(key, "little"),
            **{name: int(getattr(header, name)) for name in fields},
        }
        self._simulator.run(1, {**self._settings, "load": 1})

    def process(self, result: str, **fields: NDArray) -> NDArray:
        """Put the blocks through the core, and return the output field that `result` names."""
        count = len(next(iter(fields.values())))
        layout = self._core.i.payload.shape()
        inputs = {
            f"i_{name}": pack(fields[name], field.width // fields[name][0].size) for name, field in layout
        }
        streamed = self._simulator.run(count, {**self._settings, **inputs, "i_valid": 1})
        drained = self._simulator.run(self._core.latency, self._settings)
        rows = np.concatenate([streamed[f"o_{result}"], drained[f"o_{result}"]])
        if len(rows) != count:
            raise CheckFailed(f"the simulated core returned {len(rows)} blocks for {count}")
        width = self._core.o.payload.shape()[result].width
        return rows[:, 0] != 0 if width == 1 else unpack(rows, width // 16, 16).reshape(-1, 4, 4)

    def close(self) -> None:
        """Release the simulator."""
        self._simulator.close()
