"""The keyed embedder and verifier for blocks."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import delay
from ..shapes import flow, samples
from . import header
from .datapath import POSITION, KeyedDatapath, slots


class _KeyedCore(wiring.Component):
    def __init__(self, depth: int, interval: int, **results: object) -> None:
        self._datapath = KeyedDatapath(depth=depth, interval=interval, hashes_header=True)
        self._depth = depth
        self.interval = interval
        self.latency = self._datapath.latency
        super().__init__(
            {
                **{name: In(width) for name, width in header.FIELDS.items()},
                "load": In(1),
                "i": In(stream.Signature(data.StructLayout({"pixels": samples(depth), **POSITION}))),
                "o": Out(flow(**results)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.datapath = datapath = self._datapath
        slot = slots(m, self.interval)

        # The header takes a block's place in the ring, so it costs no second hasher.
        wanted, hashing, loaded = Signal(), Signal(), Signal()
        begin = wanted & ~hashing & slot
        with m.If(datapath.ring.prefix_done):
            m.d.sync += [hashing.eq(0), loaded.eq(~wanted)]
        with m.If(begin):
            m.d.sync += [hashing.eq(1), wanted.eq(0)]
        with m.If(self.load):
            m.d.sync += [wanted.eq(1), loaded.eq(0)]
        frame = data.View(header.Frame, Cat(getattr(self, name) for name in header.FIELDS))
        start = delay(m, begin, datapath.ring_delay, "header", reset=True)
        header.absorb_header(m, datapath.ring, start, frame, self._depth)

        m.d.comb += [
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
