"""This module holds the keyed embedder and the keyed verifier for 4×4 blocks."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay, register
from ..shapes import Ports, flow, samples
from . import header
from .datapath import KeyedDatapath, slots
from .message import POSITION
from .siphash import State, keyed_state


class _KeyedCore(wiring.Component):
    """Hashes the frame's header and feeds blocks to the datapath, for both the embedder and the verifier."""

    def __init__(self, depth: int, interval: int, **results: object) -> None:
        self._datapath = KeyedDatapath(depth=depth, interval=interval, hashes_header=True)
        self._depth = depth
        self.interval = interval
        self.latency = self._datapath.latency
        members = {
            **{name: In(width) for name, width in header.FIELDS.items()},
            "load": In(1),
            "i": In(stream.Signature(data.StructLayout({"pixels": samples(depth), **POSITION}))),
            "o": Out(flow(**results)),
        }
        super().__init__(Ports(members))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.datapath = datapath = self._datapath
        slot = slots(m, self.interval)

        # The header takes a block's place in the ring, so it costs no second hasher.
        wanted = Signal()
        hashing = Signal()
        loaded = Signal()
        begin = wanted & ~hashing & slot
        with m.If(datapath.ring.prefix_done):
            m.d.sync += [hashing.eq(0), loaded.eq(~wanted)]
        with m.If(begin):
            m.d.sync += [hashing.eq(1), wanted.eq(0)]
        with m.If(self.load):
            m.d.sync += [wanted.eq(1), loaded.eq(0)]
        ring = datapath.ring
        midstate = Signal(State, reset_less=True)
        early = delay(m, begin, datapath.ring_delay - 1, "header", reset=True)
        start = register(m, early, "header_starts", reset=True)
        # The enable reaches 256 flip-flops, so it comes straight from a register.
        with m.If(register(m, early | ring.prefix_due, "midstate_moves")):
            m.d.sync += midstate.eq(Mux(start, keyed_state(self.key), ring.prefix_state))
        fields = {name: getattr(self, name) for name in header.FIELDS if name != "key"}

        m.d.comb += [
            ring.prefix_start.eq(start),
            ring.prefix.eq(header.words(self._depth, **fields)),
            ring.state.eq(midstate),
            self.i.ready.eq(loaded & slot & ~self.load),
            datapath.image_id.eq(self.image_id),
            datapath.i.valid.eq(self.i.valid & self.i.ready),
            datapath.i.p.pixels.eq(self.i.p.pixels),
            datapath.i.p.position.eq(Cat(self.i.p[name] for name in POSITION)),
            self.o.valid.eq(datapath.o.valid),
        ]
        return m


class KeyedEmbedder(_KeyedCore):
    """Marks 4×4 blocks under a secret key, so that any later change to a block can be detected.

    To start a frame, set the key and the frame's settings, and pulse `load`. Keep those inputs steady until
    the clock after the frame's last block is taken. The blocks may come in any order.

    Parameters:
        depth: The number of bits in a sample.
        interval: The clocks from one block to the next, from 1 to 16. A longer interval makes a smaller core.

    Ports:
        key (in): The 128-bit secret key.
        image_id (in): The stream ID in the low 64 bits, and the frame's number in the 32 bits above.
        width, height (in): The frame's size in pixels.
        colour (in): The code of the colour format, as docs/format.md lists it.
        subsampling (in): log2 of the horizontal chroma step in the low nibble, and of the vertical one in the
            high nibble.
        load (in): A pulse that makes the core hash the inputs above. `i.ready` stays low until that is done.
        i (in): A stream of blocks. Each has 16 `pixels`, and its `column`, `row` and `plane`, counted in
            blocks.
        o (out): A stream without back-pressure, whose payload has the marked `pixels`.

    It takes one block every `interval` clocks. Each block leaves `latency` clocks after it was taken.
    """

    def __init__(self, *, depth: int = 8, interval: int = 1) -> None:
        super().__init__(depth, interval, pixels=samples(depth))

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.d.comb += self.o.p.pixels.eq(self._datapath.o.p.marked)
        return m


class KeyedVerifier(_KeyedCore):
    """Checks the keyed mark of 4×4 blocks, and says of each whether it has been changed.

    It is set up and driven in the same way as a `KeyedEmbedder`.

    Parameters:
        depth: The number of bits in a sample.
        interval: The clocks from one block to the next, from 1 to 16. A longer interval makes a smaller core.

    Ports:
        key, image_id, width, height, colour, subsampling, load, i (in): As for `KeyedEmbedder`.
        o (out): A stream without back-pressure. Its payload has `tampered`, and the block's `column`, `row`
            and `plane`.

    It takes one block every `interval` clocks. Each verdict leaves `latency` clocks after its block was
    taken.
    """

    def __init__(self, *, depth: int = 8, interval: int = 1) -> None:
        super().__init__(depth, interval, tampered=1, **POSITION)

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.d.comb += self.o.p.eq(Cat(self._datapath.o.p.tampered, self._datapath.o.p.position))
        return m
