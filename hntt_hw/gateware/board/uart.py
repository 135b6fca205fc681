"""This UART uses eight data bits, no parity and one stop bit."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import cdc, stream, wiring
from amaranth.lib.wiring import In, Out


class Receiver(wiring.Component):
    """Receives bytes from a serial line, sampling each bit in its middle.

    Parameters:
        divisor: The clocks in one bit.

    Ports:
        line (in): The serial line, which may be asynchronous.
        o (out): The bytes, without back-pressure. A byte that lacks its stop bit is dropped.
    """

    def __init__(self, *, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"line": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        line = Signal(init=1)
        m.submodules.synchroniser = cdc.FFSynchronizer(self.line, line, init=1)
        timer = Signal(range(self._divisor))
        bits = Signal(range(11))

        m.d.sync += [self.o.valid.eq(0), timer.eq(timer - 1)]
        with m.If(bits == 0):
            m.d.sync += timer.eq((self._divisor - 1) // 2 - 1)
            with m.If(~line):
                m.d.sync += bits.eq(10)
        with m.Elif(timer == 0):
            m.d.sync += [timer.eq(self._divisor - 1), bits.eq(bits - 1)]
            with m.If(bits == 1):
                m.d.sync += self.o.valid.eq(line)
            with m.Elif((bits == 10) & line):  # a glitch, not a start bit
                m.d.sync += bits.eq(0)
            with m.Else():
                m.d.sync += self.o.payload.eq(Cat(self.o.payload[1:], line))
        return m


class Transmitter(wiring.Component):
    """Sends bytes on a serial line, with no gap between them.

    Parameters:
        divisor: The clocks in one bit.

    Ports:
        i (in): The stream of bytes.
        line (out): The serial line.
    """

    def __init__(self, *, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"i": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._divisor))
        bits = Signal(range(10))
        shift = Signal(8)
        m.d.comb += self.i.ready.eq((timer == 0) & (bits == 0))
        with m.If(timer != 0):
            m.d.sync += timer.eq(timer - 1)
        with m.Elif(bits != 0):
            m.d.sync += [
                timer.eq(self._divisor - 1),
                bits.eq(bits - 1),
                Cat(self.line, shift).eq(Cat(shift, 1)),
            ]
        with m.Elif(self.i.valid):
            m.d.sync += [timer.eq(self._divisor - 1), bits.eq(9), self.line.eq(0), shift.eq(self.i.payload)]
        return m
