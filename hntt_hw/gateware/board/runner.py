"""Drives the embedder at its full rate."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ..keyed.cores import KeyedEmbedder
from ..logic import register


class Runner(wiring.Component):
    """Streams one block, or with `long` all `blocks`, through `core`, and folds them into a signature, `checksum`.

    The first block is `seed`, and a shift register makes up the rest. One block's signature is the marked
    block itself, so the host's blocks and the self-test take the very same path.

    The owner is in another clock domain. It raises `request`, waits for `acknowledge`, lowers `request`,
    and waits for `acknowledge` to fall. Only those two signals need synchronisers: the inputs stand still
    while `request` is high, and the outputs from `acknowledge` until the next request.
    """

    def __init__(self, core: wiring.Component, *, blocks: int) -> None:
        self._core, self._blocks = core, blocks
        super().__init__(
            {
                "request": In(1),
                "long": In(1),
                "reload": In(1),
                "seed": In(160),
                "acknowledge": Out(1),
                "checksum": Out(128),
                "cycles": Out(32),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        request, busy = Signal(), Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.request, request)
        start = register(m, request & ~register(m, request, "requested", reset=True), "start", reset=True)

        # The counters run down through zero, so their top bit says that they are finished.
        bits = self._blocks.bit_length() + 1
        to_send, to_receive = Signal(bits, init=(1 << bits) - 1), Signal(bits, init=(1 << bits) - 1)
        cycles = Signal((16 * self._blocks + 256).bit_length(), reset_less=True)
        state, signature = Signal(167, reset_less=True), Signal(128, reset_less=True)
        m.d.comb += [
            core.i.valid.eq(~to_send[-1]),
            core.i.payload.eq(state),
            self.checksum.eq(signature),
            self.cycles.eq(cycles),
        ]
        if isinstance(core, KeyedEmbedder):
            m.d.comb += core.load.eq(start & self.reload)

        with m.If(core.i.valid & core.i.ready):
            m.d.sync += to_send.eq(to_send - 1)
        with m.If(core.i.ready):
            m.d.sync += state.eq(Cat(state[160:], state[:160] ^ state[6:166]))
        with m.If(core.o.valid):
            feedback = Mux(signature[-1], Const(0x87), 0)
            m.d.sync += signature.eq(Cat(0, signature[:-1]) ^ feedback ^ core.o.p.pixels.as_value())
            m.d.sync += to_receive.eq(to_receive - 1)
        with m.If(~to_receive[-1]):
            m.d.sync += cycles.eq(cycles + 1)
        with m.Elif(busy):
            m.d.sync += [busy.eq(0), self.acknowledge.eq(1)]
        with m.If(~request):
            m.d.sync += self.acknowledge.eq(0)
        with m.If(start):
            last = Mux(self.long, self._blocks - 1, 0)
            m.d.sync += [state.eq(Cat(self.seed, Const(0x7F))), signature.eq(0), cycles.eq(0)]
            m.d.sync += [to_send.eq(last), to_receive.eq(last), busy.eq(1)]
        return m
