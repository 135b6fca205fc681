"""This module uses Amaranth's own simulator, which is slow but needs no other tools."""

import contextlib
from collections import deque

import numpy as np
from amaranth import sim
from amaranth.lib import wiring
from numpy.typing import NDArray

from .simulator import MAX_STALL_CLOCKS, Simulator, Waveform


class AmaranthSimulator(Simulator):
    """Simulates `core` in Python, and optionally records a waveform."""

    batch = 512

    def __init__(self, core: wiring.Component, waveform: Waveform | None = None) -> None:
        super().__init__(core)
        self._pending: deque[int] = deque()
        self._results: list[int] = []
        self._clocks = 0
        self._waited = 0
        self._simulator = sim.Simulator(self.bench)
        self._simulator.add_clock(10e-9)
        self._simulator.add_testbench(self._drive)
        self._recording = contextlib.ExitStack()
        self._record_until = waveform.clocks if waveform else None
        if waveform:
            file = self._recording.enter_context(waveform.path.open("w"))
            self._recording.enter_context(self._simulator.write_vcd(file))

    async def _drive(self, context: sim.SimulatorContext) -> None:
        bench = self.bench
        while True:
            while not self._pending:
                await context.delay(1e-12)
            context.set(bench.stimulus, self._pending[0])
            _, _, take, give, result = await context.tick().sample(bench.take, bench.give, bench.result)
            self._clocks += 1
            self._waited = 0 if take else self._waited + 1
            if give:
                self._results.append(result)
            if take:
                self._pending.popleft()

    def _clock(self, stimulus: NDArray[np.uint8]) -> tuple[int, NDArray[np.uint8]]:
        self._pending.extend(int.from_bytes(row.tobytes(), "little") for row in stimulus)
        while self._pending and self._waited < MAX_STALL_CLOCKS:
            self._simulator.advance()
            if self._clocks == self._record_until:
                self._recording.close()
        size = self.bench.result_bytes
        results = b"".join(result.to_bytes(size, "little") for result in self._results)
        self._results.clear()
        return len(stimulus) - len(self._pending), np.frombuffer(results, np.uint8).reshape(-1, size)

    def close(self) -> None:
        """Finish the waveform, if one is being recorded."""
        self._recording.close()
