"""This module simulates the whole camera in Verilator, from its serial port and sensor to its Ethernet pins."""

import ctypes
import functools
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from ...gateware.camera.design import CameraDesign
from ...gateware.protocol import CAMERA_HZ
from ...media.sample import photograph
from ..tools import verilator
from ..tools.verilog import FlatPorts, to_verilog
from .phy import Datagram, Phy

# Short bits and a short reset keep the simulation quick.
_DIVISOR, _QUARTER, _PHY_RESET = 8, 4, 16
_STEP = 1 << 13


def design_verilog(*, repairable: bool = False) -> str:
    """Return the camera design as the Verilog module `top`, with short delays that suit a simulation."""
    design = CameraDesign(
        divisor=_DIVISOR,
        sensor=True,
        link_state=True,
        repairable=repairable,
        quarter=_QUARTER,
        phy_reset=_PHY_RESET,
    )
    return to_verilog(FlatPorts(design), "top")


@functools.cache
def _library(verilog: str | None, repairable: bool) -> ctypes.CDLL:
    verilator.require()
    harness = Path(__file__).with_suffix(".cpp").read_text()
    verilog = verilog or design_verilog(repairable=repairable)
    library = ctypes.CDLL(str(verilator.shared_library(verilog, harness, trace=False)))
    pointer, number = ctypes.c_void_p, ctypes.c_uint64
    library.create.argtypes = [number]
    library.create.restype = pointer
    library.destroy.argtypes = [pointer]
    library.set_sensor.argtypes = [pointer] * 3
    library.set_link.argtypes = [pointer, number]
    library.feed.argtypes = [pointer, ctypes.c_char_p, number]
    library.run.argtypes = [pointer, number, pointer, pointer]
    library.run.restype = number
    return library


def scene(width: int, height: int) -> NDArray[np.uint8]:
    """Return the photograph that the simulated sensor sends, as Y and then Cb or Cr for each pixel."""
    full = np.asarray(Image.fromarray(photograph()).resize((width, height)).convert("YCbCr"))
    limited = (16 + full * (np.array([219, 224, 224]) / 255)).round().astype(np.uint8)
    return np.dstack([limited[..., 0], limited[:, ::2, 1:].reshape(height, width)])


class SimulatedCamera:
    """Acts as a serial port that has a simulated camera at its other end.

    Simulated time passes only while the host reads or sleeps.

    Args:
        deliver: Called with each datagram that leaves the camera's Ethernet pins.
        second: The number of clocks that count as one of the host's seconds.
        repairable: Whether the camera is built with repair data.
        verilog: Another module with the design's ports to simulate in its place, such as its netlist.
        divisor: The clocks in one bit of that module's UART.
    """

    def __init__(
        self,
        deliver: Callable[[Datagram], object],
        *,
        second: int,
        repairable: bool = False,
        verilog: str | None = None,
        divisor: int = _DIVISOR,
    ) -> None:
        self._deliver = deliver
        self._second = second
        self._library = _library(verilog, repairable)
        self._board = self._library.create(divisor)
        self._phy = Phy()
        self._received = bytearray()
        self.clocks = 0

    def attach_sensor(self, width: int, height: int, frame_clocks: int) -> None:
        """Connect a simulated sensor that sends a frame of this size every `frame_clocks`.

        Its blanking is in the same proportion as that of 720p. At 720p60, its clock is 148.5 MHz.
        """
        line_clocks, lines = 2 * width * 1650 // 1280, max(height + 4, height * 750 // 720)
        half_clock = math.ceil(frame_clocks * 1e12 / CAMERA_HZ / (2 * line_clocks * lines) - 0.01)
        timing = np.array([half_clock, width, height, line_clocks, lines], np.uint64)
        picture = np.ascontiguousarray(scene(width, height))
        self._library.set_sensor(self._board, picture.ctypes.data, timing.ctypes.data)

    def set_link(self, state: int) -> None:
        """Set the link status that the PHY shows between frames. At first it is gigabit, full duplex."""
        self._library.set_link(self._board, state)

    def clock(self) -> float:
        """Return the host's simulated time in seconds."""
        return self.clocks / self._second

    def sleep(self, seconds: float) -> None:
        """Run the simulation for this many of the host's seconds."""
        for _ in range(math.ceil(seconds * self._second / _STEP)):
            self._advance(_STEP)

    def _advance(self, clocks: int) -> None:
        pins, received = np.empty((clocks, 2), np.uint8), np.empty(clocks, np.uint8)
        count = self._library.run(self._board, clocks, pins.ctypes.data, received.ctypes.data)
        self._received += received[:count].tobytes()
        self.clocks += clocks
        for datagram in self._phy.receive(pins):
            self._deliver(datagram)

    @property
    def in_waiting(self) -> int:
        """The number of bytes that the camera has sent and the host has not yet read."""
        return len(self._received)

    def write(self, data: bytes) -> int:
        """Queue bytes for the camera's UART, and return their number."""
        self._library.feed(self._board, data, len(data))
        return len(data)

    def read(self, size: int) -> bytes:
        """Return up to `size` bytes from the camera. If none are waiting, simulate a little first."""
        if not self._received:
            self._advance(_STEP // 8)
        data = bytes(self._received[:size])
        del self._received[:size]
        return data

    def close(self) -> None:
        """Release the simulation."""
        if self._board:
            self._library.destroy(self._board)
            self._board = None
