"""The sensor's port, between unrelated clocks."""

import random

import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from hntt_hw.gateware import DvpInput, VideoFormat
from hntt_hw.gateware.buffers import RamQueue
from hntt_hw.gateware.camera import dvp

WIDTH, HEIGHT, FRAMES = 48, 6, 5
#: Clocks of `sync` in a frame.
PERIOD = 503


@pytest.fixture(autouse=True)
def small_fifo(monkeypatch):
    monkeypatch.setattr(dvp, "RamQueue", lambda shape, depth: RamQueue(shape, 4))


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


def numbers_of(frames):
    """Of each frame that has all its lines, and no pixel out of place; or None if nothing is left to tell by."""
    numbers = []
    for lines in frames:
        assert len(lines) == HEIGHT
        real = [(y, line) for y, line in enumerate(lines) if line != [[0, 0]]]
        numbers.append((real[0][1][0][1] - 1) // HEIGHT if real else None)
        assert all(line == whole(numbers[-1])[y][: len(line)] for y, line in real)
    return numbers


@pytest.mark.parametrize(
    "stall",
    [range(100, 220), range(20, 400), range(430, 620), range(60, 900)]
    + [range(300, end) for end in range(PERIOD - 12, PERIOD + 12)],
    ids=str,
)
def test_an_overflow_is_flagged_moves_no_pixel_and_drops_no_frame(stall):
    frames, overflow = run(lambda now: now not in stall)
    assert overflow
    assert frames[2:] == [whole(n) for n in range(2, FRAMES)]
    assert frames[:2] != [whole(0), whole(1)]
    assert numbers_of(frames) == list(range(FRAMES))


def test_a_stall_through_a_whole_frame_drops_those_after_it():
    frames, _ = run(lambda now: now not in range(100, 2 * PERIOD + 200))
    assert numbers_of(frames) == [0, None, 3, 4]


def test_a_reset_clears_the_flag_and_output_starts_with_a_frame():
    assert run(lambda now: now > 200, reset=range(700, 703)) == ([whole(2), whole(3), whole(4)], 0)
