"""This module lets the embedder on a real board serve as an `Engine`."""

import contextlib
import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...gateware.protocol import Command, Flags
from ...gateware.recipe import Recipe
from ...model.keyed import Header
from ...support.errors import InputError
from ..sim.bits import pack
from ..sim.crosscheck import selftest_signature
from ..sim.simport import SimPort
from .serial import Link, open_serial


def open_link(port: str, baud: int | None, recipe: Recipe, selftest_blocks: int = 1000) -> Link:
    """Open a link on the serial `port`. If `port` is "sim", the link goes to a simulated board for `recipe`."""
    if port == "sim":
        simulated = SimPort(recipe, selftest_blocks=selftest_blocks)
        return Link(simulated, "the simulated port", simulated.clock)
    return open_serial(port, baud)


@dataclass(frozen=True)
class SelfTest:
    """Holds the result of a board's self-test.

    Attributes:
        passed: Whether the board's own verdict was good, and its signature also matches this host's model.
        blocks: The number of blocks that were marked.
        cycles: The number of the core's clocks that this took.
        clock_mhz: The core's clock.
        signature: The board's checksum of the marked blocks, in hexadecimal.
        expected: The checksum that the model gives.
    """

    passed: bool
    blocks: int
    cycles: int
    clock_mhz: float
    signature: str
    expected: str


class BoardEngine:
    """Marks and verifies blocks on the board at the other end of `link`.

    The engine identifies the board's design at once. It takes over the link, and closes it.

    Attributes:
        recipe: The core that the board has.
        healthy: Whether the board passed its latest self-test.
    """

    batch = 2048

    def __init__(self, link: Link) -> None:
        self.link = link
        self._has_key = False
        try:
            self._identify()
        except BaseException:
            link.port.close()
            raise

    def _identify(self) -> None:
        flags, interval, verdict, self._khz, self._blocks = self.link.identify()
        if Flags.CAMERA in flags:
            raise InputError(
                f"wrong bitstream: {self.link.name} has the camera, which `hntt-hw camera` starts; "
                "load the block design with `hntt-hw build --board NAME --program`"
            )
        self.healthy = verdict == 1
        self.recipe = Recipe(
            keyed=Flags.KEYED in flags,
            arch="folded" if Flags.FOLDED in flags else "systolic",
            split="rom" if Flags.ROM in flags else "logic",
            overflow="wrap" if Flags.WRAP in flags else "step-down",
            interval=interval,
        )

    def require(self, wanted: Recipe) -> None:
        """Raise `InputError` unless the board gives the same output as `wanted`. The architecture may differ."""
        if (self.recipe.keyed, self.recipe.overflow) != (wanted.keyed, wanted.overflow):
            if wanted.keyed:
                flag = " --keyed"
            elif wanted.overflow == "wrap":
                flag = " --overflow wrap"
            else:
                flag = ""
            raise InputError(
                f"wrong bitstream: {self.link.name} has the {self.recipe.describe()}; "
                f"load the right one with `hntt-hw build --board NAME{flag} --program`"
            )

    def selftest(self) -> SelfTest:
        """Run the board's self-test again, and return the result."""
        seconds = self._blocks * self.recipe.interval / (1000 * self._khz)
        (reply,) = self.link.exchange(Command.SELFTEST, [b""], takes=1.5 * seconds)
        self._identify()
        expected = selftest_signature(self.recipe.keyed, self.recipe.overflow, self._blocks)
        passed, cycles = self.healthy and reply[:16] == expected, int.from_bytes(reply[16:], "little")
        return SelfTest(passed, self._blocks, cycles, self._khz / 1000, reply[:16].hex(), expected.hex())

    def load(self, key: bytes, header: Header) -> None:
        """Send the key and a frame's header to a keyed core."""
        self._has_key = True
        self.link.exchange(Command.SET_KEY, [key])
        size = struct.pack("<2H2B", header.width, header.height, header.subsampling, header.colour)
        self.link.exchange(Command.SET_FRAME, [header.image_id.to_bytes(12, "little") + size])

    def process(self, result: str, **fields: NDArray) -> NDArray:
        """Send the blocks to the board, and return their "pixels" when marked, or whether each is "tampered"."""
        if self.recipe.keyed:
            side = pack(fields["column"] | fields["row"] << 14 | fields["plane"] << 28, 32)
        else:
            side = pack(fields["watermark"], 2)
        replies = self.link.exchange(
            Command.MARK, [row.tobytes() for row in np.hstack([pack(fields["pixels"], 8), side])]
        )
        marked = np.frombuffer(b"".join(reply[:16] for reply in replies), np.uint8).reshape(-1, 4, 4)
        # Marking leaves an authentic block as it is, so the embedder can verify too.
        return (marked != fields["pixels"]).any(axis=(1, 2)) if result == "tampered" else marked

    def close(self) -> None:
        """Erase the key from the board, if the board can still be reached."""
        with contextlib.closing(self.link.port), contextlib.suppress(InputError):
            if self._has_key:
                # The core's hashed header would serve a forger as well as the key. Marking a block replaces it.
                self.link.exchange(Command.SET_KEY, [b""])
                self.link.exchange(Command.MARK, [b""])
