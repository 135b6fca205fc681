"""The runner feeds the embedder at its full rate, which the serial link is far too slow to do."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from ..keyed.cores import KeyedEmbedder
from ..logic import delay, register


def _counter(m: Module, bits: int, clear: Value, count: Value, name: str) -> Value:
    """Return a counter that is built in two parts, so that no carry chain is long.

    The low part sets a flag one clock before it wraps, and that flag enables the high part.
    """
    low, high = (
        Signal(width, name=f"{name}_{part}", reset_less=True)
        for part, width in (("low", 8), ("high", max(0, bits - 8)))
    )
    wraps = Signal(name=f"{name}_wraps", reset_less=True)
    with m.If(clear):
        m.d.sync += [low.eq(0), high.eq(0), wraps.eq(0)]
    with m.Elif(count):
        m.d.sync += [low.eq(low + 1), wraps.eq(low == 254)]
        with m.If(wraps):
            m.d.sync += high.eq(high + 1)
    return Cat(low, high)


class Runner(wiring.Component):
    """Sends one block or a long test sequence through an embedder, and computes a checksum of the output.

    The first block is the seed, and a linear-feedback shift register generates the rest. The checksum of a
    single block is the marked block itself, so the host's blocks and the self-test take the very same path.

    The controller is in another clock domain. It raises `request`, waits for `acknowledge`, lowers `request`,
    and waits for `acknowledge` to fall. Only those two signals need synchronisers, because the inputs stay
    steady while `request` is high, and the outputs stay steady from `acknowledge` until the next request.

    Parameters:
        core: The embedder.
        blocks: The number of blocks in a long run, at least 3.

    Ports:
        request (in), acknowledge (out): The handshake.
        long (in): High to run all `blocks`, or low to run one.
        reload (in): High to make a keyed core load its key and its frame's settings first.
        seed (in): The core's first input payload.
        checksum (out): The checksum of the marked blocks.
        cycles (out): The number of clocks that the run took.
    """

    def __init__(self, core: wiring.Component, *, blocks: int) -> None:
        self._core = core
        self._blocks = blocks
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
        request = Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(self.request, request)
        rises = request & ~register(m, request, "requested", reset=True)
        start = register(m, rises, "start", reset=True)
        if isinstance(core, KeyedEmbedder):
            # `load` reaches every enable here through the core's `ready`, so it gets a register of its own.
            m.d.comb += core.load.eq(register(m, rises & self.reload, "load", reset=True))

        state = Signal(167, reset_less=True)
        m.d.comb += core.i.payload.eq(state)
        with m.If(start):
            m.d.sync += state.eq(Cat(self.seed, Const(0x7F)))
        with m.Elif(core.i.ready):
            m.d.sync += state.eq(Cat(state[160:], state[:160] ^ state[6:166]))

        busy = Signal()
        on_last = Signal()
        taken = core.i.valid & core.i.ready
        sent = _counter(m, self._blocks.bit_length(), start, taken, "sent")
        # The count is compared a block early, and in parts, or this would be an iCE40's slowest path.
        nearly = Signal(4)
        agrees = ~(sent ^ self._blocks - 3)[: len(sent)]
        with m.If(taken):
            m.d.sync += nearly.eq(Cat(agrees[n::4].all() for n in range(4)))
            m.d.sync += [on_last.eq(nearly.all()), core.i.valid.eq(~on_last)]
        with m.If(delay(m, taken & on_last, core.latency, "last", reset=True)):
            m.d.sync += [busy.eq(0), self.acknowledge.eq(1)]
        with m.If(~request):
            m.d.sync += self.acknowledge.eq(0)
        with m.If(start):
            m.d.sync += [busy.eq(1), nearly.eq(0), on_last.eq(~self.long), core.i.valid.eq(1)]

        signature = Signal(128, reset_less=True)
        with m.If(start):
            m.d.sync += signature.eq(0)
        with m.Elif(core.o.valid):
            feedback = Mux(signature[-1], Const(0x87), 0)
            m.d.sync += signature.eq(Cat(0, signature[:-1]) ^ feedback ^ core.o.p.pixels.as_value())
        cycle_bits = (getattr(core, "interval", 1) * self._blocks + 256).bit_length()
        m.d.comb += [
            self.checksum.eq(signature),
            self.cycles.eq(_counter(m, cycle_bits, start, busy, "cycles")),
        ]
        return m
