"""The keyed video embedder inside a design of your own: a test-pattern camera that signs its frames."""

import secrets

import numpy as np
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator, SimulatorContext

import hntt_hw
from hntt_hw.gateware import KeyedVideoEmbedder, VideoFormat

VIDEO = VideoFormat(colour="grey", depth=8, pixels_per_clock=1)
WIDTH, HEIGHT = 32, 32


class Camera(wiring.Component):
    def __init__(self) -> None:
        super().__init__({"key": In(128), "stream_id": In(64), "video": Out(VIDEO.signature)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.marker = marker = KeyedVideoEmbedder(VIDEO, max_width=WIDTH)
        wiring.connect(m, marker.o, wiring.flipped(self.video))

        running, x, y = Signal(), Signal(range(WIDTH)), Signal(range(HEIGHT))
        m.d.sync += running.eq(1)
        m.d.comb += [
            marker.settings.enable.eq(1),
            marker.settings.width.eq(WIDTH),
            marker.settings.height.eq(HEIGHT),
            marker.settings.key.eq(self.key),
            marker.settings.stream_id.eq(self.stream_id),
            marker.apply.eq(~running),
            marker.i.valid.eq(running),
            marker.i.payload.samples[0].eq(4 * (x + y)),
            marker.i.payload.first.eq((x == 0) & (y == 0)),
            marker.i.payload.last.eq(x == WIDTH - 1),
        ]
        with m.If(marker.i.valid & marker.i.ready):
            m.d.sync += [x.eq(x + 1), y.eq(y + marker.i.payload.last)]
        return m


def main() -> None:
    camera, key, pixels = Camera(), hntt_hw.generate_key(), []

    async def record(context: SimulatorContext) -> None:
        context.set(camera.key, int.from_bytes(key, "little"))
        context.set(camera.stream_id, secrets.randbits(64))
        context.set(camera.video.ready, 1)
        while len(pixels) < 2 * WIDTH * HEIGHT:
            (beat,) = await context.tick().sample(camera.video.payload).until(camera.video.valid)
            pixels.append(beat.samples[0])

    simulator = Simulator(camera)
    simulator.add_clock(1e-8)
    simulator.add_testbench(record)
    simulator.run()
    for frame in np.array(pixels, np.uint8).reshape(2, HEIGHT, WIDTH):
        verdict = hntt_hw.verify_keyed(frame, key)
        print(f"frame {verdict.frame}: {'authentic' if verdict else 'tampered'}")


if __name__ == "__main__":
    main()
