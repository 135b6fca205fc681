"""This module holds the camera's video path, from the source of the pixels to the packets."""

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, taps
from ..protocol import WIDEST
from ..video.keyed import KeyedVideoEmbedder, host_port
from . import dvp
from .packetiser import Packetiser
from .pattern import Pattern
from .settings import VIDEO, Pace, Route, Start

#: The counts of frames begun, frames sent to their end, and packets. The three fault flags stay set until reset,
#: and are in the order of `protocol.State`.
Status = data.StructLayout(
    {"begun": 32, "sent": 32, "packets": 32, "overflow": 1, "malformed": 1, "bad_size": 1}
)


class Streamer(wiring.Component):
    """Marks video from the sensor or the test pattern, and turns it into packets.

    It starts as soon as it leaves reset, and counts frames from 0. No unmarked pixel reaches the output.

    Parameters:
        sensor: Whether to build the sensor's port.
        repairable: Whether the embedder can add repair data.

    Ports:
        key, route, pace, start (in): The secret key and the stream's settings.
        finish (in): Once this is high, no further frame begins.
        halt (in): While this is high, no further packet begins.
        busy (out): High during a packet and the gap after it.
        status (out): The counters and the fault flags.
        dvp (in): The sensor's parallel port.
        o (out): The packets at one byte a clock, without back-pressure.
    """

    def __init__(self, *, sensor: bool, repairable: bool) -> None:
        self._sensor = sensor
        self._repairable = repairable
        settings = {"key": In(128), "route": In(Route), "pace": In(Pace), "start": In(Start)}
        control = {"finish": In(1), "halt": In(1), "busy": Out(1), "status": Out(Status)}
        ends = {"dvp": In(dvp.port(VIDEO.depth)), "o": Out(stream.Signature(8, always_ready=True))}
        super().__init__(settings | control | ends)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        start = self.start
        status = self.status
        m.submodules.pattern = pattern = Pattern()
        m.submodules.embedder = embedder = KeyedVideoEmbedder(
            VIDEO, max_width=WIDEST, repairable=self._repairable
        )
        m.d.sync += host_port(embedder).omit_repair_data.eq(~start.repairable)
        m.submodules.packetiser = packetiser = Packetiser()
        wiring.connect(m, embedder.o, packetiser.i)
        wiring.connect(m, packetiser.o, wiring.flipped(self.o))
        wiring.connect(m, pattern.o, embedder.i)
        if self._sensor:
            m.submodules.sensor = sensor = dvp.DvpInput(VIDEO, max_width=WIDEST)
            wiring.connect(m, wiring.flipped(self.dvp), sensor.dvp)
            m.d.comb += [
                sensor.o.ready.eq(embedder.i.ready | ~start.from_sensor),
                status.overflow.eq(sensor.overflow),
            ]
            with m.If(start.from_sensor):
                m.d.comb += [embedder.i.valid.eq(sensor.o.valid), embedder.i.payload.eq(sensor.o.payload)]

        out_of_reset = taps(m, Const(1), 3, "out_of_reset", reset=True)
        bounded = register(m, start.frames != 0, "bounded")
        counted = register(m, bounded & (embedder.next_frame == start.frames), "counted", reset=True)
        ending = Signal()
        settings = embedder.settings
        # The key is steady before a stream starts, so it can be checked in two clocks and not in the core's one.
        key_parts = register(m, Cat(self.key.word_select(n, 16).any() for n in range(8)), "key_parts")
        m.d.comb += host_port(embedder).key_is_checked.eq(1)
        m.d.sync += [ending.eq(ending | counted | self.finish), settings.enable.eq(~ending & key_parts.any())]
        m.d.sync += [
            embedder.apply.eq((out_of_reset[1] & ~out_of_reset[2]) | ending),
            pattern.run.eq(out_of_reset[3] & ~start.from_sensor),
        ]
        m.d.comb += [
            settings.key.eq(self.key),
            settings.stream_id.eq(start.stream_id),
            settings.width.eq(start.width),
            settings.height.eq(start.height),
            pattern.width.eq(start.width),
            pattern.height.eq(start.height),
            pattern.frame_clocks.eq(self.pace.frame_clocks),
            packetiser.route.eq(self.route),
            packetiser.pace.eq(self.pace),
            packetiser.start.eq(start),
            packetiser.halt.eq(self.halt),
            self.busy.eq(packetiser.busy),
            status.begun.eq(embedder.next_frame),
            status.sent.eq(packetiser.frames),
            status.packets.eq(packetiser.packets),
            status.bad_size.eq(embedder.bad_size),
        ]
        faults, malformed = embedder.faults, Signal(name="malformed")
        m.d.comb += status.malformed.eq(malformed)
        with m.If(Cat(faults.short_line, faults.long_line, faults.early_start, faults.late_start).any()):
            m.d.sync += malformed.eq(1)
        return m
