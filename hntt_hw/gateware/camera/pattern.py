"""The test pattern lets the camera stream without a sensor."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, table
from .settings import VIDEO

#: Y, Cb and Cr of the 75 % colour bars, by BT.601.
BARS = (
    *((180, 128, 128), (162, 44, 142), (131, 156, 44), (112, 72, 58)),
    *((84, 184, 198), (65, 100, 212), (35, 212, 114), (16, 128, 128)),
)


class Pattern(wiring.Component):
    """Generates a moving test pattern, in which bands of 32 lines are colour bars and grey ramps in turn.

    At (x, y) in frame t, let u = x + 2t. The number of the bar is u // 32 mod 8, and the ramp's value is 64 +
    (u + y) mod 128.

    Ports:
        run (in): Frames begin only while this is high.
        width, height (in): The size in pixels.
        frame_clocks (in): The clocks from the start of one frame to the start of the next.
        o (out): The video at one pixel a clock, with back-pressure.
    """

    def __init__(self) -> None:
        settings = {"run": In(1), "width": In(16), "height": In(16), "frame_clocks": In(32)}
        super().__init__({**settings, "o": Out(VIDEO.signature)})

    def _frame_tick(self, m: Module) -> Signal:
        """Return a signal that is high for one clock in every `frame_clocks`."""
        remaining = Signal(33, init=1 << 32)
        reload = register(m, (self.frame_clocks - 2)[:32], "reload")
        with m.If(self.run):
            m.d.sync += remaining.eq(Mux(remaining[32], reload, remaining - 1))
        return register(m, self.run & remaining[32], "tick", reset=True)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        beat = self.o.payload
        x = Signal(16)
        y = Signal(16)
        shift = Signal(8)
        u = Signal(8)
        due = Signal()
        inside = Signal()
        first = Signal()
        line_end = Signal()
        before_last = register(m, (self.width - 2)[:16], "before_last")
        last_line = register(m, y == register(m, (self.height - 1)[:16], "lines_less_one"), "last_line")
        luma = table(lambda bar: BARS[bar][0], u[5:], width=8)
        chroma = table(lambda odd, bar: BARS[bar][1 + odd], x[0], u[5:], width=8)
        ramp = (u + y)[:7] + 64

        with m.If(self.o.ready | ~self.o.valid):
            m.d.sync += [self.o.valid.eq(inside), beat.first.eq(first), beat.last.eq(line_end)]
            m.d.sync += beat.samples.eq(Mux(y[5], Cat(ramp[:8], Const(128, 8)), Cat(luma, chroma)))
            with m.If(~inside):
                m.d.sync += [inside.eq(due), due.eq(0), first.eq(1), u.eq(shift)]
            with m.Elif(line_end):
                m.d.sync += [x.eq(0), y.eq(y + 1), u.eq(shift), line_end.eq(0)]
                with m.If(last_line):
                    m.d.sync += [y.eq(0), inside.eq(0), shift.eq(shift + 2)]
            with m.Else():
                m.d.sync += [x.eq(x + 1), u.eq(u + 1), line_end.eq(x == before_last), first.eq(0)]
        tick = self._frame_tick(m)
        with m.If(tick):
            m.d.sync += due.eq(1)
        return m
