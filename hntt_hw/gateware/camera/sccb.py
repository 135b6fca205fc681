"""Writes to a sensor's registers over SCCB, OmniVision's two-wire bus."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

#: The device's address, one byte of register number or with `long` two, and the value.
Write = data.StructLayout({"bytes": data.ArrayLayout(8, 4), "long": 1})


class SccbWriter(wiring.Component):
    """Takes a write once it has been sent. A bit lasts four `quarter`s, and `sda` high means released.

    ::

              start   bit      stop
        scl   ‾‾‾‾‾‾ __‾‾‾‾__ __‾‾‾‾‾‾
        sda   ‾‾‾___ <======> ____‾‾‾‾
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
                # The ninth bit of each byte is the sensor's.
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
