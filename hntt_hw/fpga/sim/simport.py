"""This module simulates a board's whole design behind a serial port, down to the bits on its UART's pins."""

import sys

import numpy as np
from amaranth.hdl import ClockDomain, ClockSignal, DomainRenamer, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...gateware.board.design import BoardDesign
from ...gateware.recipe import Recipe
from ...support.errors import InputError
from ..tools import verilator
from .crosscheck import selftest_signature
from .engine import SIMULATORS

# A short bit and a slow core keep the simulation quick. The link's clock is half the core's.
_DIVISOR = 4
_BIT = 2 * _DIVISOR
_CORE_KHZ = 800


class _Pins(wiring.Component):
    """Wraps the design so that both of its clocks are made from the simulator's single clock."""

    def __init__(self, design: BoardDesign) -> None:
        self._design = design
        super().__init__({"rx": In(1), "tx": Out(1), "passed": Out(1), "failed": Out(1), "o_valid": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.link = ClockDomain(reset_less=True)
        m.submodules.board = DomainRenamer({"sync": "link", "core": "sync"})(self._design)
        half = Signal()
        m.d.sync += half.eq(~half)
        m.d.comb += [ClockSignal("link").eq(half), self._design.rx.eq(self.rx), self.o_valid.eq(1)]
        m.d.comb += [getattr(self, pin).eq(getattr(self._design, pin)) for pin in ("tx", "passed", "failed")]
        return m


def _fastest_simulator() -> str:
    try:
        verilator.require()
    except InputError as error:
        print(f"Simulating the board in Python, at several seconds a block. {error}.", file=sys.stderr)
        return "amaranth"
    return "verilator"


class SimPort:
    """Acts as a serial port that has a simulated board at its other end.

    Simulated time passes only while the host reads. `leds` has the state of the "passed" and "failed" LEDs.
    """

    def __init__(self, recipe: Recipe, *, selftest_blocks: int, simulator: str | None = None) -> None:
        signature = selftest_signature(recipe.keyed, recipe.overflow, selftest_blocks)
        design = BoardDesign(
            recipe, divisor=_DIVISOR, core_khz=_CORE_KHZ, selftest_blocks=selftest_blocks, signature=signature
        )
        self._simulator = SIMULATORS[simulator or _fastest_simulator()](_Pins(design))
        self._step = max(8, self._simulator.batch // 256)  # byte times for each read
        self._to_board = bytearray()
        self._from_board = bytearray()
        self._line = b"\1"
        self._byte_times = 0
        self._bytes_sent = 0
        self.leds = {"passed": False, "failed": False}
        # A real board has finished its power-up self-test long before anyone opens the port.
        while not any(self.leds.values()) and self._byte_times * 10 * _BIT < 17 * selftest_blocks + 1000:
            self._advance()
        self._opened = self._byte_times

    @property
    def busy(self) -> float:
        """The fraction of the time since the port was opened in which the host was sending."""
        return self._bytes_sent / (self._byte_times - self._opened)

    @property
    def in_waiting(self) -> int:
        """The number of bytes that the board has sent and the host has not yet read."""
        return len(self._from_board)

    def clock(self) -> float:
        """Return the simulated time in seconds."""
        return self._byte_times * 10 * _BIT / (1000 * _CORE_KHZ)

    def write(self, data: bytes) -> int:
        """Queue bytes for the board's UART, and return their number."""
        self._to_board += data
        return len(data)

    def read(self, size: int) -> bytes:
        """Return up to `size` bytes from the board. If none are waiting, simulate a little first."""
        if not self._from_board:
            self._advance()
        data = bytes(self._from_board[:size])
        del self._from_board[:size]
        return data

    def _advance(self) -> None:
        sending = np.frombuffer(bytes(self._to_board[: self._step]), np.uint8)
        del self._to_board[: self._step]
        bits = np.ones((self._step, 10), np.uint8)
        bits[: len(sending), 0] = 0
        bits[: len(sending), 1:9] = np.unpackbits(sending[:, None], axis=1, bitorder="little")
        pins = self._simulator.run(bits.size * _BIT, {"rx": bits.repeat(_BIT)})
        self._byte_times += self._step
        self._bytes_sent += len(sending)
        self.leds = {name: bool(pins[name][-1, 0]) for name in self.leds}

        line, at = self._line + pins["tx"].tobytes(), 0
        while 0 <= (start := line.find(0, at)) <= len(line) - 10 * _BIT:
            middles = line[start + _BIT + _BIT // 2 : start + 10 * _BIT : _BIT]
            if middles[8]:
                self._from_board.append(sum(bit << n for n, bit in enumerate(middles[:8])))
            at = start + 9 * _BIT + _BIT // 2
        self._line = line[start:] if start >= 0 else b""

    def close(self) -> None:
        """Release the simulator."""
        self._simulator.close()
