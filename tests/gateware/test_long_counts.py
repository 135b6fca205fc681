"""Counters that would take hours to reach their upper end. Each is started just below it."""

import numpy as np
import pytest
from amaranth.hdl import Cat, Const, Fragment, Module, Signal
from amaranth.sim import Simulator

from hntt_hw.gateware import DvpInput, KeyedVideoVerifier, Registers, VideoFormat
from hntt_hw.gateware.board import runner
from hntt_hw.gateware.buffers import RamQueue
from hntt_hw.gateware.camera import dvp
from hntt_hw.gateware.camera.meters import SensorMeter
from hntt_hw.gateware.camera.packetiser import Packetiser
from hntt_hw.gateware.camera.pattern import Pattern
from hntt_hw.gateware.protocol import SELFTEST_BLOCKS
from hntt_hw.gateware.repair.pad import PadHasher
from hntt_hw.gateware.video.registers import REGISTERS
from hntt_hw.model.fast import kernel
from hntt_hw.model.repair.layout import CONTINUING, pad_message_word
from sim.formal.inside import inside
from tests.helpers.scripts import beats

TOP = (1 << 32) - 1


def simulate(design, bench):
    """Run `bench`, which is given the context and the design's inner signals. Returns what it returns."""
    fragment, results = Fragment.get(design, None), []
    signals, simulator = inside(fragment), Simulator(fragment)

    async def run(context):
        results.append(await bench(context, signals))

    simulator.add_clock(1e-8)
    simulator.add_testbench(run)
    simulator.run()
    return results[0]


async def send(context, port, payloads):
    context.set(port.valid, 1)
    for payload in payloads:
        context.set(port.payload.as_value(), payload)
        await context.tick().until(port.ready)
    context.set(port.valid, 0)


def test_the_registers_count_frames_to_32_bits():
    m = Module()
    m.submodules.core = core = KeyedVideoVerifier(VideoFormat(pixels_per_clock=4), max_width=32)
    m.submodules.registers = registers = Registers(core)
    bus = registers.bus

    async def write(context, offset, value):
        context.set(
            Cat(bus.awaddr, bus.wdata, bus.wstrb, bus.awvalid, bus.wvalid), offset | value << 8 | 63 << 40
        )
        await context.tick().until(bus.awready)
        context.set(Cat(bus.awvalid, bus.wvalid), 0)
        await context.tick().repeat(8)

    async def read(context, name):
        context.set(Cat(bus.araddr, bus.arvalid), REGISTERS[name].offset | 1 << 8)
        await context.tick().until(bus.arready)
        context.set(bus.arvalid, 0)
        (value,) = await context.tick().sample(bus.rdata).until(bus.rvalid)
        return value

    async def bench(context, signals):
        context.set(Cat(bus.bready, bus.rready, core.o.ready, core.report.ready), 15)
        context.set(signals.registers.frames_done, TOP - 1)
        context.set(signals.registers.frames_failed, TOP - 1)
        writes = [(REGISTERS["key"].offset + 4 * n, 1) for n in range(4)]
        writes += [
            (REGISTERS[name].offset, value) for name, value in [("width", 32), ("height", 32), ("control", 1)]
        ]
        for offset, value in writes:
            await write(context, offset, value)
        black = [first << 32 | last << 33 for _, first, last in beats(np.zeros((32, 32)), 4)]
        await send(context, core.i, black)
        await context.tick().repeat(150)
        return [await read(context, name) for name in ("frames_done", "frames_failed")]

    assert simulate(m, bench) == [TOP, TOP]


def test_the_pad_is_right_to_the_last_word_of_the_largest_frame():
    hasher, state, last = PadHasher(), [1, 2, 3, 4], 16384 * 65532 * 2 // 64 - 1

    async def bench(context, signals):
        context.set(hasher.midstate, state)
        context.set(hasher.restart, 1)
        await context.tick()
        context.set(hasher.restart, 0)
        context.set(signals.number, last - 1)
        words = []
        for _ in range(2):
            context.set(hasher.start, 1)
            await context.tick()
            context.set(hasher.start, 0)
            words += await context.tick().sample(hasher.o.payload).until(hasher.o.valid)
        return words

    assert simulate(hasher, bench) == kernel.pad(state, pad_message_word(CONTINUING, last - 1), 2).tolist()


def test_the_packetiser_counts_packets_frames_lines_and_time_to_the_end():
    core, last_line = Packetiser(), (1 << 15) - 1

    async def bench(context, signals):
        context.set(core.start, {"width": 8, "height": last_line + 1})
        context.set(core.pace, {"ticks": 1500, "packet_clocks": (1 << 24) - 1})
        context.set(Cat(core.packets, core.frames), TOP - 1 | TOP - 1 << 32)
        context.set(signals.filling, TOP - 1500)
        await context.tick().repeat(5)
        await send(context, core.i, [1 << 16])
        context.set(signals.filling[32:47], last_line)
        await send(context, core.i, [0] * 6 + [1 << 17])
        packet = bytearray()
        for _ in range(120):
            *_, valid, byte = await context.tick().sample(core.o.valid, core.o.payload)
            packet += bytes([byte] if valid else [])
        return packet, context.get(core.packets), context.get(core.frames), context.get(signals.wait)

    packet, packets, frames, wait = simulate(core, bench)
    sequence, timestamp, line = packet[54:56] + packet[44:46], packet[46:50], packet[58:60]
    assert [int.from_bytes(field) for field in (sequence, timestamp, line)] == [TOP - 1, TOP, last_line]
    assert (packets, frames) == (TOP, TOP)
    assert 0 < (1 << 24) - wait < 130


def test_the_pattern_ends_the_tallest_frame_and_waits_the_longest_time():
    core = Pattern()

    async def bench(context, signals):
        context.set(Cat(core.width, core.height, core.frame_clocks), 8 | 32768 << 16 | TOP << 32)
        await context.tick().repeat(2)
        context.set(Cat(core.run, core.o.ready), 3)
        context.set(signals.y, 32768 - 2)
        count = 0
        for _ in range(60):
            count += (await context.tick().sample(core.o.valid))[-1]
        return count, context.get(signals.remaining)

    assert simulate(core, bench) == (16, TOP - 61)


def test_the_sensors_frame_time_stops_at_its_largest_value():
    core = SensorMeter()

    async def bench(context, signals):
        times = []
        for start in (1 << 27) - 100, (1 << 27) - 2, 0:
            context.set(core.vsync, 1)
            await context.tick().repeat(10)
            times.append(context.get(core.frame_clocks))
            context.set(core.vsync, 0)
            context.set(signals.since_frame, start)
            await context.tick().repeat(10)
        return times[1:]

    assert simulate(core, bench) == [(1 << 27) - 87, 1 << 27]


def test_the_sensors_port_can_count_the_unfinished_lines_of_two_of_the_tallest_frames(monkeypatch):
    monkeypatch.setattr(dvp, "RamQueue", lambda shape, depth: RamQueue(shape, 4))
    core = DvpInput(VideoFormat())

    async def bench(context, signals):
        async def line(vsync=0):
            for href in [1] * 64 + [0] * 4:
                context.set(Cat(core.dvp.vsync, core.dvp.href), vsync or href << 1)
                for level in 0, 1:
                    context.set(core.dvp.pclk, level)
                    await context.tick()

        await line(vsync=1)
        await line()
        context.set(signals.pending_ends, 2 * 65532 - 1)
        await line()
        return context.get(signals.pending_ends)

    assert simulate(core, bench) == 2 * 65532


@pytest.mark.parametrize("most", [SELFTEST_BLOCKS, 16 * SELFTEST_BLOCKS + 256])
def test_the_self_tests_counter_reaches_its_largest_value(most):
    m, total = Module(), Signal(32)
    m.d.comb += total.eq(runner._counter(m, most.bit_length(), Const(0), Const(1), "count"))

    async def bench(context, signals):
        context.set(signals.count_high, (most >> 8) - 1)
        await context.tick().repeat(256 + most % 256)
        return context.get(total)

    assert simulate(m, bench) == most
