"""Stream buffers that cut timing paths without losing a clock of throughput."""

from itertools import pairwise

from amaranth.hdl import Cat, Module, Mux, Shape, ShapeLike, Signal, Value
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from .logic import count, register, table, wire
from .primitives import is_ecp5, lut_ram, luts


def chain(m: Module, *links: wiring.Component) -> None:
    """Connect each component's `o` to the next one's `i`."""
    for source, sink in pairwise(links):
        wiring.connect(m, source.o, sink.i)


class SkidBuffer(wiring.Component):
    """A pipeline register for a stream, which also cuts the path of `ready`.

    `i.ready` falls a clock after the output stalls, so a spare register catches the item that is already on its way.

    Parameters:
        shape: The shape of the payload.
        late_bits: How many of the payload's low bits are stored under registered enables, and leave through a
            multiplexer. Otherwise `o.ready` enables the whole output register, which is slow if it comes late.

    Ports:
        i (in), o (out): The stream. `i.ready`, `o.valid` and the payload's other bits come from flip-flops.

    It passes one item a clock, with a latency of 1.
    """

    latency = 1

    def __init__(self, shape: ShapeLike, *, late_bits: int = 0) -> None:
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})
        self._late_bits = late_bits
        self.spare = Signal(Shape.cast(shape), reset_less=True)
        self.full = Signal()

    def _late(self, m: Module) -> Value:
        """Return the low bits of the output, which come from `spare` at first and from `kept` during a stall."""
        if not self._late_bits:
            return Cat()
        newest = self.spare[: self._late_bits]
        stalled = register(m, self.o.valid & ~self.o.ready, "stalled", reset=True)
        kept = Signal(self._late_bits, reset_less=True)
        with m.If(~stalled):
            m.d.sync += kept.eq(newest)
        return Mux(stalled, kept, newest)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        held = Signal(len(self.spare) - self._late_bits, reset_less=True)
        m.d.comb += self.o.payload.eq(Cat(self._late(m), held))

        waiting = self.full | (self.i.valid & self.i.ready)
        moves = self.o.ready | ~self.o.valid
        with m.If(~self.full):
            m.d.sync += self.spare.eq(self.i.payload)
        with m.If(moves):
            following = Mux(self.full, self.spare, self.i.payload)
            m.d.sync += [held.eq(following[self._late_bits :]), self.o.valid.eq(waiting)]
        m.d.sync += [self.full.eq(waiting & ~moves), self.i.ready.eq(moves | ~waiting)]
        return m


class RamQueue(wiring.Component):
    """Queues a stream in block RAM, with registers on both sides so that the RAM does not limit the clock rate.

    Parameters:
        shape: The shape of the payload.
        depth: The least number of items that the queue must hold.

    Ports:
        i (in), o (out): The stream. `i.ready`, `o.valid` and `o.payload` come from flip-flops.
    """

    def __init__(self, shape: ShapeLike, depth: int) -> None:
        self._depth = depth
        super().__init__({"i": In(stream.Signature(shape)), "o": Out(stream.Signature(shape))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The FIFO's own read register is one of its places. A RAM of 2ⁿ places has the simplest pointers.
        # `i.ready` looks at the level a clock late, so it must fall one place early.
        depth = (1 << (self._depth - 1).bit_length()) + 1
        m.submodules.ram = ram = fifo.SyncFIFOBuffered(width=len(Value.cast(self.i.payload)), depth=depth)
        held = Signal(ram.width, reset_less=True)
        m.d.comb += [
            ram.w_data.eq(self.i.payload),
            ram.w_en.eq(self.i.valid & self.i.ready),
            ram.r_en.eq(self.o.ready | ~self.o.valid),
            self.o.payload.eq(held),
        ]
        m.d.sync += self.i.ready.eq(ram.level < depth - 1)
        with m.If(ram.r_en):
            m.d.sync += [held.eq(ram.r_data), self.o.valid.eq(ram.r_rdy)]
        return m


class SmallFifo(wiring.Component):
    """A FIFO in LUT RAM, for the results of a pipeline that cannot be stalled.

    Parameters:
        shape: The shape of the payload.
        depth: The number of places, a power of two.

    Ports:
        i (in): The items. There is no `ready`, so the sender must keep count and never exceed `depth` items.
        o (out): The same items, from a register.

    It passes one item a clock, with a latency of 2.
    """

    def __init__(self, shape: ShapeLike, depth: int) -> None:
        self._depth = depth
        super().__init__(
            {"i": In(stream.Signature(shape, always_ready=True)), "o": Out(stream.Signature(shape))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        head = Signal(len(Value.cast(self.i.payload)), reset_less=True)
        writer, reader = lut_ram(m, platform, len(head), self._depth, "items")
        put = Signal.like(writer.addr, name="put")
        take = Signal(range(self._depth))
        level = Signal(range(self._depth + 1))
        filled = Signal()
        moves = self.o.ready | ~self.o.valid
        # The LUT of `moves` lies among the wide output register, so the pointers get one of their own. The
        # portable form has gates: `o.ready` may be X in a simulator while nothing is valid, and a table passes that on.
        if is_ecp5(platform):
            handshake = filled, self.o.valid, self.o.ready
            leaves = luts(
                m, "leaves", lambda any_, valid, ready: any_ and (ready or not valid), *handshake, width=1
            )
        else:
            leaves = wire(m, filled & moves, "leaves")
        m.d.comb += [
            writer.en.eq(self.i.valid),
            writer.addr.eq(put),
            writer.data.eq(self.i.payload),
            reader.addr.eq(take),
            self.o.payload.eq(head),
        ]
        m.d.sync += [
            put.eq(put + self.i.valid),
            filled.eq(self.i.valid | level[1:].any() | (filled & ~moves)),
        ]
        count(m, level, self.i.valid, leaves)
        with m.If(leaves):
            m.d.sync += take.eq(take + 1)
        with m.If(moves):
            m.d.sync += [head.eq(reader.data), self.o.valid.eq(filled)]
        return m


class RamDelay(wiring.Component):
    """Delays a value by a fixed number of clocks, in a ring buffer in LUT RAM that needs no reset.

    Parameters:
        width: The number of bits.
        clocks: The delay, which must be at least 3.

    Ports:
        i (in): The value.
        o (out): What `i` was `clocks` clocks ago.
    """

    def __init__(self, width: int, clocks: int) -> None:
        self._clocks = clocks
        super().__init__({"i": In(width), "o": Out(width)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = 1 << (self._clocks - 2).bit_length()
        writer, reader = lut_ram(m, platform, len(self.i), depth, "ring")
        place = Signal(range(depth), reset_less=True)
        m.d.sync += place.eq(table(lambda n: n + 1, place, width=len(place)))
        behind = register(m, table(lambda n: n + 2 - self._clocks, place, width=len(place)), "behind")
        m.d.comb += [writer.en.eq(1), writer.addr.eq(place), writer.data.eq(self.i), reader.addr.eq(behind)]
        m.d.comb += self.o.eq(register(m, reader.data, "delayed"))
        return m
