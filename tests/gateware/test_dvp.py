"""The sensor's port, between unrelated clocks."""

import random

import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from hntt_hw.gateware import DvpInput, VideoFormat

WIDTH, HEIGHT, FRAMES = 48, 6, 4


def pixel(frame, y, x):
    return [1 + x, 1 + y + HEIGHT * frame]


def run(ready, sensor_ns=6.7, reset=range(0)):
    """Frames of lines of pixels, and the overflow flag."""
    m, frames, flag = Module(), [], []
    m.domains.sync = sync = ClockDomain()
    m.submodules.core = core = DvpInput(VideoFormat(colour="ycbcr422"))

    async def sensor(ctx):
        async def clock(vsync=0, href=0, data=0xEE):
            for pin, value in (core.dvp.vsync, vsync), (core.dvp.href, href), (core.dvp.data, data):
                ctx.set(pin, value)
            for level in 0, 1:
                ctx.set(core.dvp.pclk, level)
                await ctx.delay(sensor_ns / 2e9)

        for frame in range(FRAMES):
            await clock(vsync=1)
            for y in range(HEIGHT):
                for x in range(WIDTH):
                    for sample in pixel(frame, y, x):
                        await clock(href=1, data=sample)
                for _ in range(4):
                    await clock()
        for _ in range(200):
            await clock()
        flag.append(ctx.get(core.overflow))

    async def sink(ctx):
        ended = True
        for now in range(10**6):
            ctx.set(core.o.ready, taking := ready(now))
            ctx.set(sync.rst, now in reset)
            _, _, valid, beat = await ctx.tick().sample(core.o.valid, core.o.payload)
            if now in reset:
                frames.clear()
                ended = True
            elif valid and taking:
                assert ended or not beat.first
                frames.extend([[]] * beat.first)
                frames[-1].extend([[]] * ended)
                frames[-1][-1].append(list(beat.samples))
                ended = beat.last

    simulator = Simulator(m)
    simulator.add_clock(8e-9)
    simulator.add_testbench(sensor)
    simulator.add_testbench(sink, background=True)
    simulator.run()
    return frames, flag[0]


def whole(frame):
    return [[pixel(frame, y, x) for x in range(WIDTH)] for y in range(HEIGHT)]


@pytest.mark.parametrize("sensor_ns", [6.7, 8.0, 19.0])
def test_every_pixel_arrives_through_short_stalls(sensor_ns):
    draw = random.Random(1).random
    assert run(lambda now: draw() < 0.75, sensor_ns) == ([whole(n) for n in range(FRAMES)], 0)


@pytest.mark.parametrize("stall", [range(100, 190), range(20, 400), range(430, 620), range(60, 900)])
def test_an_overflow_is_flagged_and_moves_no_pixel(stall):
    frames, overflow = run(lambda now: now not in stall)
    assert overflow
    assert frames[-1] == whole(FRAMES - 1)
    assert frames != [whole(n) for n in range(FRAMES)]
    for lines in frames:
        right = whole((lines[0][0][1] - 1) // HEIGHT)
        assert len(lines) == HEIGHT
        assert all(line in (full[: len(line)], [[0, 0]]) for line, full in zip(lines, right, strict=True))


def test_a_reset_clears_the_flag_and_output_starts_with_a_frame():
    assert run(lambda now: now > 200, reset=range(700, 703)) == ([whole(2), whole(3)], 0)
