"""These meters report the state of the Ethernet link, and the sensor's clock and frame rate."""

from amaranth.hdl import ClockDomain, Module, Signal
from amaranth.lib import cdc, data, wiring
from amaranth.lib.wiring import In, Out

from ..logic import register

#: The PHY's receive pins at one edge of a clock.
ReceivePins = data.StructLayout({"data": 4, "ctl": 1})
#: The clocks for which the pins must stay steady to be believed. The gap between two Ethernet frames has twelve.
_STEADY = 8
#: PCLK counts as stopped after 2 ** _SILENCE_BITS clocks without a sign of it.
_SILENCE_BITS = 14
#: The width of the counter that times a frame.
_FRAME_BITS = 28


class LinkMeter(wiring.Component):
    """Reads the link's state, speed and duplex, which an RGMII PHY shows on its data pins between frames.

    The pins are sampled with our own clock, which is unrelated to the PHY's but never stops. Only a value
    that stays steady counts. So an Ethernet frame is not mistaken for a status, and neither are the error and
    low-power indications, which change at every edge.

    Ports:
        pins (in): The PHY's receive pins, sampled at both edges of the clock.
        state (out): The four status bits that were seen last.
    """

    def __init__(self) -> None:
        super().__init__({"pins": In(data.ArrayLayout(ReceivePins, 2)), "state": Out(4)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pins = Signal.like(self.pins, name="settled")
        m.submodules.synchroniser = cdc.FFSynchronizer(self.pins.as_value(), pins.as_value())
        early, late = pins[0], pins[1]
        before = register(m, late.data, "before")
        is_still = ~early.ctl & ~late.ctl & (early.data == late.data) & (late.data == before)
        steady = Signal(_STEADY)
        m.d.sync += steady.eq(steady << 1 | is_still)
        with m.If(steady.all()):
            m.d.sync += self.state.eq(before)
        return m


class SensorMeter(wiring.Component):
    """Measures a sensor's frame rate and detects faults of its pixel clock, from the `sync` domain.

    Ports:
        pclk, vsync (in): The sensor's pins.
        stopped (out): High while the pixel clock is not running.
        gated (out): Goes high, and stays high, when four cycles of the pixel clock take over twice as long as
            the four before.
        frame_clocks (out): The cycles of `sync` between the starts of the last two frames, or 0 until there have
            been two.
    """

    def __init__(self) -> None:
        results = {"stopped": Out(1), "gated": Out(1), "frame_clocks": Out(_FRAME_BITS)}
        super().__init__({"pclk": In(1), "vsync": In(1), **results})

    def _watch_clock(self, m: Module) -> None:
        m.domains.pixel = pixel = ClockDomain(reset_less=True, local=True)
        m.d.comb += pixel.clk.eq(self.pclk)
        cycles = Signal(3)
        m.d.pixel += cycles.eq(cycles + 1)
        slow = Signal(name="slow", reset_less=True)
        m.submodules.clock_synchroniser = cdc.FFSynchronizer(cycles[-1], slow)
        ticks = register(m, slow != register(m, slow, "slow_before"), "ticks")

        since = Signal(_SILENCE_BITS + 1)
        allowed = Signal(_SILENCE_BITS + 2)
        seen = Signal(2)  # a bit for each of the first two ticks; only after those is there a time to go by
        m.d.comb += self.stopped.eq(since[-1])
        with m.If(ticks):
            m.d.sync += [since.eq(0), allowed.eq(2 * since + 6), seen.eq(seen << 1 | 1)]
        with m.Elif(~self.stopped):
            m.d.sync += since.eq(since + 1)
        is_late = register(m, seen[1] & (since > allowed), "is_late", reset=True)
        with m.If(ticks & is_late):
            m.d.sync += self.gated.eq(1)

    def _time_frames(self, m: Module) -> None:
        vsync = Signal(name="vsync_seen", reset_less=True)
        m.submodules.frame_synchroniser = cdc.FFSynchronizer(self.vsync, vsync)
        begins = register(m, vsync & ~register(m, vsync, "vsync_before"), "begins")
        since = Signal(_FRAME_BITS, name="since_frame")
        timing = Signal()
        with m.If(begins):
            m.d.sync += [since.eq(1), timing.eq(1), self.frame_clocks.eq(since)]
        with m.Elif(timing & ~since[-1]):
            m.d.sync += since.eq(since + 1)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._watch_clock(m)
        self._time_frames(m)
        return m
