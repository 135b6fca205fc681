"""The keyed video embedder inside a design of your own. docs/amaranth-tutorial.md walks through it."""

import argparse
import os
import secrets
import sysconfig
from pathlib import Path
from typing import Any

import numpy as np
from amaranth.build import Attrs, Pins, Resource, Subsignal
from amaranth.hdl import Cat, Elaboratable, Module, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator, SimulatorContext
from amaranth_boards.ulx3s import ULX3S_85F_Platform
from PIL import Image

import hntt_hw
from hntt_hw.gateware import KeyedVideoEmbedder, VideoFormat

VIDEO = VideoFormat(colour="grey", depth=8, pixels_per_clock=1)
WIDTH, HEIGHT = 32, 32


class Camera(wiring.Component):
    """Sends a marked grey ramp as video, once `start` has risen."""

    def __init__(self) -> None:
        super().__init__({"key": In(128), "stream_id": In(64), "start": In(1), "video": Out(VIDEO.signature)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.marker = marker = KeyedVideoEmbedder(VIDEO, max_width=WIDTH)
        wiring.connect(m, marker.o, wiring.flipped(self.video))

        running = Signal()
        m.d.sync += running.eq(running | self.start)
        m.d.comb += [
            marker.settings.enable.eq(1),
            marker.settings.width.eq(WIDTH),
            marker.settings.height.eq(HEIGHT),
            marker.settings.key.eq(self.key),
            marker.settings.stream_id.eq(self.stream_id),
            marker.apply.eq(self.start & ~running),
        ]

        x = Signal(range(WIDTH))
        y = Signal(range(HEIGHT))
        m.d.comb += [
            marker.i.valid.eq(running),
            marker.i.payload.samples[0].eq(4 * (x + y)),
            marker.i.payload.first.eq((x == 0) & (y == 0)),
            marker.i.payload.last.eq(x == WIDTH - 1),
        ]
        with m.If(marker.i.valid & marker.i.ready):
            m.d.sync += [x.eq(x + 1), y.eq(y + marker.i.payload.last)]
        return m


def simulate(key_file: Path, out: Path) -> None:
    """Simulate the camera, and write its first frame, its waveform and a GTKWave layout into `out`."""
    camera, pixels = Camera(), []

    async def record(context: SimulatorContext) -> None:
        context.set(camera.key, int.from_bytes(hntt_hw.read_key(key_file), "little"))
        context.set(camera.stream_id, secrets.randbits(64))
        context.set(camera.start, 1)
        context.set(camera.video.ready, 1)
        while len(pixels) < WIDTH * HEIGHT:
            (beat,) = await context.tick().sample(camera.video.payload).until(camera.video.valid)
            pixels.append(beat.samples[0])

    simulator = Simulator(camera)
    simulator.add_clock(1 / 25e6)
    simulator.add_testbench(record)
    (out / "camera.vcd").touch(mode=0o600)  # it shows the key
    shown = [camera.start, camera.video.valid, camera.video.payload]
    with simulator.write_vcd(str(out / "camera.vcd"), str(out / "camera.gtkw"), traces=shown):
        simulator.run()
    Image.fromarray(np.array(pixels, np.uint8).reshape(HEIGHT, WIDTH)).save(out / "frame.png")


def _pins(names: str, direction: str) -> Pins:
    return Pins(names, dir=direction, conn=("gpio", 0))


HEADER = Resource(
    "camera",
    0,
    Subsignal("setup", _pins("0+ 1+ 2+", "i")),
    Subsignal("video", _pins("3+ 4+ 5+ 6+ 7+ 8+ 9+ 10+ 11+ 12+ 13+", "o")),
    Attrs(IO_TYPE="LVCMOS33"),
)


class Top(Elaboratable):
    """Connects the camera to a board's pin header.

    An external controller shifts in the key and the stream ID, and then raises `start`.
    """

    def elaborate(self, platform: Any) -> Module:
        m, pins = Module(), platform.request("camera")
        m.submodules.camera = camera = Camera()
        setup = Signal(3)
        m.submodules.setup = cdc.FFSynchronizer(pins.setup.i, setup)
        strobe, bit, start = setup

        strobe_before = Signal()
        shifted = Signal(192)
        m.d.sync += strobe_before.eq(strobe)
        with m.If(strobe & ~strobe_before):
            m.d.sync += shifted.eq(Cat(shifted[1:], bit))
        m.d.comb += [
            Cat(camera.key, camera.stream_id).eq(shifted),
            camera.start.eq(start),
            camera.video.ready.eq(1),
            pins.video.o.eq(Cat(camera.video.payload, camera.video.valid)),
        ]
        return m


def build(out: Path) -> None:
    """Write `top.bit` for the ULX3S, with the FPGA tools that came with hntt-hw."""
    for tool in "yosys", "nextpnr-ecp5", "ecppack":
        program = Path(sysconfig.get_path("scripts"), f"yowasp-{tool}")
        os.environ.setdefault(tool.upper().replace("-", "_"), str(program))
    platform = ULX3S_85F_Platform()
    platform.add_resources([HEADER])
    platform.prepare(Top()).execute_local(out)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("simulate").add_argument("key_file", type=Path)
    commands.add_parser("build")
    arguments, folder = parser.parse_args(), Path("build", "example")
    folder.mkdir(parents=True, exist_ok=True)
    if arguments.command == "simulate":
        simulate(arguments.key_file, folder)
    else:
        build(folder)
