"""This module holds all of the camera design except its pins and its clock generator."""

import struct

from amaranth.hdl import Cat, ClockDomain, ClockSignal, Const, DomainRenamer, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from .. import protocol
from ..board import uart
from ..board.packets import Packer, Unpacker
from ..buffers import chain
from ..logic import delay, register, table
from ..primitives import BlockRam
from ..protocol import CAMERA_HZ, Command, Flags
from . import dvp, ethernet
from .meters import LinkMeter, ReceivePins, SensorMeter
from .sccb import SccbWriter
from .settings import VIDEO
from .streamer import Streamer

#: The clocks in a quarter of a bit on the sensor's control bus, which runs at 100 kHz.
QUARTER = CAMERA_HZ // 400_000
#: The clocks for which the Ethernet PHY is held in reset, which is 17 ms.
PHY_RESET = 1 << 21


class _ByteQueue(wiring.Component):
    """Buffers the bytes from the serial link. It gives a byte only every few clocks, to allow for the slow RAM."""

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(8, always_ready=True)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.ram = ram = BlockRam(8, protocol.BUFFER_BYTES)
        m.d.comb += [ram.write.enable.eq(self.i.valid), ram.write.data.eq(self.i.payload)]
        m.d.sync += ram.write.address.eq(ram.write.address + self.i.valid)
        reading = Signal()
        reads = register(m, ram.address != ram.write.address, "filled", reset=True) & ~reading
        ready = delay(m, reads, ram.latency, "ready", reset=True)
        with m.If(reads):
            m.d.sync += reading.eq(1)
        with m.If(ready):
            m.d.sync += [self.o.valid.eq(1), self.o.payload.eq(ram.data), ram.address.eq(ram.address + 1)]
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [self.o.valid.eq(0), reading.eq(0)]
        return m


class CameraDesign(wiring.Component):
    """Streams marked video over Ethernet, under the control of a host on a serial link.

    Everything runs at 125 MHz except the sensor's port::

        rx, tx ─ link ─ settings, key ──┐                 scl, sda ─ SCCB ─ link
        dvp ─ DvpInput ─┬─ keyed embedder ─ packetiser ─ MAC ─ rgmii
               pattern ─┘

    The video path is held in reset between streams. Each key that the host sends allows one start, so a
    repeated request cannot begin a second stream with the same stream ID.

    Parameters:
        divisor: The clocks in one bit of the UART.
        sensor: Whether to build the sensor's port. The test pattern is always there.
        link_state: Whether `rgmii_in` is connected, so that the reported state of the link is meaningful.
        repairable: Whether the embedder can add repair data.
        quarter: The clocks in a quarter of a bit on the sensor's control bus.
        phy_reset: The clocks for which the PHY is reset at power-up, a power of two.

    Ports:
        rx (in), tx (out): The UART's lines.
        dvp (in): The sensor's parallel port.
        xclk (out): The sensor's 25 MHz clock.
        scl, sda (out): The sensor's control bus.
        rgmii (out): The PHY's transmit pins.
        rgmii_in (in): The PHY's receive pins, sampled at both edges of the clock.
        phy_reset (out): High while the PHY is to be reset.
        running (out): High from the start of a stream until it is halted.
        has_fault (out): High if the status shows a fault in the video or in the sensor's clock.
    """

    def __init__(
        self,
        *,
        divisor: int,
        sensor: bool,
        link_state: bool,
        repairable: bool = False,
        quarter: int = QUARTER,
        phy_reset: int = PHY_RESET,
    ) -> None:
        self._divisor = divisor
        self._sensor = sensor
        self._quarter = quarter
        self._phy_reset = phy_reset
        self._streamer = Streamer(sensor=sensor, repairable=repairable)
        flags = Flags.KEYED | Flags.CAMERA
        if sensor:
            flags |= Flags.SENSOR
        if link_state:
            flags |= Flags.LINK_STATE
        if repairable:
            flags |= Flags.REPAIRABLE
        self._identity = struct.pack(
            protocol.IDENTITY, protocol.MAGIC, protocol.VERSION, flags, 1, 0, CAMERA_HZ // 1000, 0, 0
        )
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "dvp": In(dvp.port(VIDEO.depth)),
                "xclk": Out(1),
                "scl": Out(1),
                "sda": Out(1),
                "rgmii": Out(ethernet.RGMII),
                "rgmii_in": In(data.ArrayLayout(ReceivePins, 2)),
                "phy_reset": Out(1, init=1),
                "running": Out(1),
                "has_fault": Out(1),
            }
        )

    def _link(self, m: Module) -> tuple[Unpacker, Packer]:
        m.submodules.receiver = receiver = uart.Receiver(divisor=self._divisor)
        m.submodules.queue = queue = _ByteQueue()
        m.submodules.unpacker = unpacker = Unpacker()
        m.submodules.packer = packer = Packer()
        m.submodules.transmitter = transmitter = uart.Transmitter(divisor=self._divisor)
        chain(m, receiver, queue, unpacker)
        chain(m, packer, transmitter)
        m.d.comb += [receiver.line.eq(self.rx), self.tx.eq(transmitter.line)]
        return unpacker, packer

    def _video(self, m: Module, platform: object) -> None:
        streamer = self._streamer
        m.domains.video = video = ClockDomain(local=True)
        m.submodules.streamer = DomainRenamer("video")(streamer)
        m.submodules.mac = mac = ethernet.Transmitter()
        wiring.connect(m, wiring.flipped(self.dvp), streamer.dvp)
        wiring.connect(m, streamer.o, mac.i)
        wiring.connect(m, mac.rgmii, wiring.flipped(self.rgmii))
        stopped = Signal(init=1)
        m.d.sync += stopped.eq(~self.running)
        m.d.comb += [video.clk.eq(ClockSignal()), video.rst.eq(stopped)]

        waited = Signal(range(self._phy_reset + 1))
        with m.If(self.phy_reset):
            m.d.sync += [waited.eq(waited + 1), self.phy_reset.eq(~waited[-1])]
        if self._sensor:  # 25 MHz, high for five half clocks
            phase = Signal(range(5))
            m.d.sync += phase.eq(Mux(phase == 4, 0, phase + 1))
            halves = register(m, table(lambda n: (n < 3) | (n < 2) << 1, phase, width=2), "halves")
            m.d.comb += self.xclk.eq(ethernet.both_edges(m, platform, halves[0], halves[1], "sensor_clock"))

    def _status(self, m: Module, has_unused_key: Value) -> Value:
        """Return the status, laid out as `protocol.STATUS` says.

        The sensor's fields are 0 unless the sensor is the source of a stream.
        """
        streamer = self._streamer
        m.submodules.link_meter = link = LinkMeter()
        m.d.comb += link.pins.eq(self.rgmii_in)
        pclk_faults, frame_clocks = Signal(2, name="pclk_faults"), Signal(32, name="frame_clocks")
        if self._sensor:
            sensor = SensorMeter()
            m.submodules.sensor_meter = DomainRenamer("video")(sensor)
            m.d.comb += [sensor.pclk.eq(self.dvp.pclk), sensor.vsync.eq(self.dvp.vsync)]
            with m.If(streamer.start.from_sensor):
                m.d.comb += pclk_faults.eq(Cat(sensor.stopped, sensor.gated))
                m.d.comb += frame_clocks.eq(sensor.frame_clocks)
        status = streamer.status
        m.d.sync += self.has_fault.eq(
            status.overflow | status.malformed | status.bad_size | pclk_faults.any()
        )
        return Cat(
            status, self.running, has_unused_key, pclk_faults, 0, link.state, Const(0, 4), frame_clocks
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        streamer = self._streamer
        unpacker, packer = self._link(m)
        self._video(m, platform)
        m.submodules.sccb = sccb = SccbWriter(quarter=self._quarter)
        request, reply = unpacker.o.payload, packer.i.payload

        executes = Signal()
        has_unused_key = Signal()  # a key has come, and no stream has begun since
        status_now = self._status(m, has_unused_key)
        status = Signal(len(status_now), reset_less=True)
        asks = {
            command: register(m, request.command == command, f"asks_{command.name.lower()}")
            for command in Command
        }
        identity = Const(int.from_bytes(self._identity, "little"), len(reply.payload))
        tells_status = register(
            m,
            (request.command >= min(protocol.CAMERA_COMMANDS))
            & (request.command <= max(protocol.CAMERA_COMMANDS)),
            "tells_status",
        )
        m.d.comb += [
            reply.command.eq(request.command),
            reply.sequence.eq(request.sequence),
            reply.payload.eq(Mux(tells_status, status, identity)),
            sccb.i.payload.eq(request.payload),
            self.scl.eq(sccb.scl),
            self.sda.eq(sccb.sda),
        ]

        def does(command: Command, allowed: object) -> Signal:
            return register(m, executes & asks[command] & allowed, f"does_{command.name.lower()}", reset=True)

        settings = {
            Command.SET_KEY: streamer.key,
            Command.SET_ROUTE: streamer.route,
            Command.SET_PACE: streamer.pace,
        }
        done = {command: does(command, ~self.running) for command in settings}
        starts, stops = does(Command.START, has_unused_key), does(Command.STOP, 1)
        erases = register(
            m, streamer.halt & ~streamer.busy & delay(m, streamer.halt, 2, "halted"), "erases", reset=True
        )
        for command, setting in settings.items():
            with m.If(done[command]):
                m.d.sync += setting.eq(request.payload)
        with m.If(done[Command.SET_KEY]):
            m.d.sync += has_unused_key.eq(1)
        with m.If(starts):
            m.d.sync += [
                streamer.start.eq(request.payload),
                streamer.finish.eq(0),
                has_unused_key.eq(0),
                self.running.eq(1),
            ]
        with m.If(stops):
            m.d.sync += [streamer.finish.eq(1), streamer.halt.eq(request.payload[0])]
        with m.If(erases):
            m.d.sync += [streamer.key.eq(0), streamer.halt.eq(0), has_unused_key.eq(0), self.running.eq(0)]

        executed = delay(m, executes, 4, "executed", reset=True)
        m.d.sync += executes.eq(0)
        with m.FSM():
            with m.State("idle"), m.If(unpacker.o.valid):
                m.d.sync += executes.eq(1)
                m.next = "execute"
            with m.State("execute"), m.If(executed):
                m.d.sync += sccb.i.valid.eq(asks[Command.SENSOR])
                m.next = "wait"
            with m.State("wait"):
                m.d.sync += status.eq(status_now)
                with m.If(sccb.i.ready):
                    m.d.sync += sccb.i.valid.eq(0)
                with m.If(~sccb.i.valid & ~streamer.halt):
                    m.next = "reply"
            with m.State("reply"):
                m.d.comb += [packer.i.valid.eq(1), unpacker.o.ready.eq(packer.i.ready)]
                with m.If(packer.i.ready):
                    m.next = "idle"
        return m
