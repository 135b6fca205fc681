"""This module writes to a sensor's registers over SCCB, which is OmniVision's two-wire control bus."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

#: The bytes are the device's address, the register's number and the value. With `long`, the number has two bytes.
Write = data.StructLayout({"bytes": data.ArrayLayout(8, 4), "long": 1})


class SccbWriter(wiring.Component):
    """Writes values to a sensor's registers over SCCB.

    ::

              start   bit      stop
        scl   ‾‾‾‾‾‾ __‾‾‾‾__ __‾‾‾‾‾‾
        sda   ‾‾‾___ <======> ____‾‾‾‾

    Parameters:
        quarter: The clocks in a quarter of a bit.

    Ports:
        i (in): The stream of `Write`s. Each is accepted only after it has been sent.
        scl, sda (out): The bus. When `sda` is high, the line is to be released and not driven.
    """

    def __init__(self, *, quarter: int) -> None:
        self._quarter = quarter
        super().__init__({"i": In(stream.Signature(Write)), "scl": Out(1, init=1), "sda": Out(1, init=1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Signal(range(self._quarter))
        tick = Signal()
        phase = Signal(2)
        bits = Signal(36)
        left = Signal(range(36))
        m.d.sync += [timer.eq(Mux(tick, 0, timer + 1)), tick.eq(timer == self._quarter - 2)]
        m.d.sync += [phase.eq(phase + tick), self.i.ready.eq(0)]
        ends = tick & (phase == 3)

        with m.FSM():
            with m.State("idle"), m.If(ends & self.i.valid):
                # The ninth bit of each byte is left for the sensor to drive.
                m.d.sync += bits.eq(Cat(Cat(byte[::-1], 1) for byte in self.i.p.bytes))
                m.d.sync += [left.eq(Mux(self.i.p.long, 35, 26)), self.sda.eq(0)]
                m.next = "start"
            with m.State("start"):
                m.d.sync += self.scl.eq(~phase[1])
                with m.If(ends):
                    m.next = "bit"
            with m.State("bit"):
                m.d.sync += [self.scl.eq(phase[0] ^ phase[1]), self.sda.eq(bits[0])]
                with m.If(ends):
                    m.d.sync += [bits.eq(bits[1:]), left.eq(left - 1)]
                    with m.If(left == 0):
                        m.next = "stop"
            with m.State("stop"):
                m.d.sync += [self.scl.eq(phase != 0), self.sda.eq(phase == 3)]
                with m.If(ends):
                    m.d.sync += self.i.ready.eq(1)
                    m.next = "idle"
        return m
