"""This module simulates a design by compiling its Verilog with Verilator into a shared library."""

import ctypes
import os
import re
from pathlib import Path

import numpy as np
from amaranth.lib import wiring
from numpy.typing import NDArray

from ..tools import verilator
from ..tools.verilog import rtlil_to_verilog, to_rtlil
from .simulator import MAX_STALL_CLOCKS, Simulator, Waveform

#: A statement that clears one word of a RAM. Verilator starts RAMs at zero anyway, and takes minutes over these.
_ZERO_WORD = re.compile(r"^    \S+ ?\[\d+\] = \d+'h0+;\n", re.MULTILINE)


class VerilatorSimulator(Simulator):
    """Simulates `core` as machine code. Each design is compiled once, and then cached."""

    batch = 1 << 16

    def __init__(self, core: wiring.Component, waveform: Waveform | None = None) -> None:
        super().__init__(core)
        design = to_rtlil(self.bench, "top")
        verilator.require()
        verilog = rtlil_to_verilog(design, "top", all_names=waveform is not None)
        verilog = _ZERO_WORD.sub("", verilog)
        harness = Path(__file__).with_name("harness.cpp").read_text()
        self._library = ctypes.CDLL(
            str(verilator.shared_library(verilog, harness, trace=waveform is not None))
        )

        pointer, size = ctypes.c_void_p, ctypes.c_uint64
        self._library.session_open.argtypes = [ctypes.c_char_p, size]
        self._library.session_open.restype = pointer
        self._library.session_run.argtypes = [
            pointer,
            pointer,
            size,
            size,
            pointer,
            size,
            size,
            pointer,
            size,
        ]
        self._library.session_run.restype = size
        self._library.session_close.argtypes = [pointer]
        recording = (os.fsencode(waveform.path), waveform.clocks) if waveform else (None, 0)
        self._session = self._library.session_open(*recording)

    def _clock(self, stimulus: NDArray[np.uint8]) -> tuple[int, NDArray[np.uint8]]:
        taken, parts = 0, []
        while True:
            rows = stimulus[taken:]
            results = np.empty((len(rows) + 1024, self.bench.result_bytes), np.uint8)
            given = ctypes.c_uint64()
            taken += self._library.session_run(
                self._session,
                rows.ctypes.data,
                *rows.shape,
                results.ctypes.data,
                *results.shape,
                ctypes.byref(given),
                MAX_STALL_CLOCKS,
            )
            parts.append(results[: given.value])
            if given.value < len(results):
                return taken, np.concatenate(parts)

    def close(self) -> None:
        """Release the simulation, and finish the waveform if one is being recorded."""
        if self._session is not None:
            self._library.session_close(self._session)
            self._session = None
