"""The board design at its pins, in Amaranth's simulator, with unrelated clocks and a slightly wrong baud rate."""

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from hntt_hw.fpga.link.serial import decode, encode
from hntt_hw.fpga.sim.crosscheck import selftest_signature
from hntt_hw.gateware.board.design import BoardDesign
from hntt_hw.gateware.protocol import Command
from hntt_hw.gateware.recipe import Recipe
from hntt_hw.model import paper


@pytest.mark.parametrize(("core_period", "baud_error"), [(0.73e-6, 1.02), (2.9e-6, 0.98)])
def test_a_block_goes_in_and_comes_back_marked(core_period, baud_error):
    signature = selftest_signature(False, "step-down", 20)
    design = BoardDesign(
        Recipe(arch="folded"), divisor=8, core_khz=1, selftest_blocks=20, signature=signature
    )
    m = Module()
    m.domains += [ClockDomain("sync"), ClockDomain("core")]
    m.submodules.design = design
    pixels = bytes([0xC0, 0xDB, 0xDC, 0xDD, 0xC1, 0xDA, 0, 255, *range(8)])
    bit, reply = 8e-6 * baud_error, bytearray()

    async def host(context):
        await context.delay(3 * bit)
        for byte in encode(bytes([Command.MARK, 0xC0]) + pixels + bytes([1, 0, 0, 0])):
            for level in 0, *(byte >> n & 1 for n in range(8)), 1:
                context.set(design.rx, level)
                await context.delay(bit)
        assert (context.get(design.passed), context.get(design.failed)) == (1, 0)

    async def listener(context):
        while not reply.endswith(b"\xc0"):
            await context.negedge(design.tx)
            await context.delay(bit / 2)
            levels = []
            for _ in range(9):
                await context.delay(bit)
                levels.append(context.get(design.tx))
            assert levels[8] == 1
            reply.append(sum(level << n for n, level in enumerate(levels[:8])))

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_clock(core_period, domain="core")
    simulator.add_testbench(host)
    simulator.add_testbench(listener)
    simulator.run_until(70 * 10 * bit)
    expected = paper.embed(np.reshape(list(pixels), (4, 4)), np.eye(16, dtype=int)[0].reshape(4, 4))
    assert decode(bytes(reply[:-1]))[:18] == bytes([Command.MARK, 0xC0, *expected.ravel()])
