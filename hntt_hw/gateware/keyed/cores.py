"""The keyed embedder and verifier for blocks."""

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
    """Marks one block every `interval` clocks (1 to 16). A longer interval makes a smaller core.

    Set `key`, `image_id`, `width`, `height`, `colour` and `subsampling`, and pulse `load`. `i.ready` stays
    low while the header is hashed. Keep those inputs steady until the clock after the frame's last block is
    taken. Blocks may come in any order, each with its `column`, `row` and `plane`; each leaves `latency`
    clocks after it was taken.
    """

    def __init__(self, *, depth: int = 8, interval: int = 1) -> None:
        super().__init__(depth, interval, pixels=samples(depth))

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.d.comb += self.o.p.pixels.eq(self._datapath.o.p.marked)
        return m


class KeyedVerifier(_KeyedCore):
    """Says of each block whether it is `tampered`, and repeats its position. Driven as `KeyedEmbedder` is."""

    def __init__(self, *, depth: int = 8, interval: int = 1) -> None:
        super().__init__(depth, interval, tampered=1, **POSITION)

    def elaborate(self, platform: object) -> Module:
        m = super().elaborate(platform)
        m.d.comb += self.o.p.eq(Cat(self._datapath.o.p.tampered, self._datapath.o.p.position))
        return m
