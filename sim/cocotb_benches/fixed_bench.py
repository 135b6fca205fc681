"""Checks in cocotb that the fixed-pattern video embedder gives the same output as the model."""

import cocotb
from cocotb.triggers import ClockCycles
from rig import OPTIONS, TRAFFIC, Rig
from streams import cut

from hntt_hw.model.fast import pattern


def mark(frame):
    """Mark a frame in place with the model, using the pattern that the core was built with."""
    pattern.embed(frame, pattern.as_watermark(OPTIONS["watermark"]))


@cocotb.test(timeout_time=2, timeout_unit="ms")
@cocotb.parametrize(traffic=TRAFFIC)
async def frames_of_any_size_and_shape(dut, traffic):
    rig = await Rig(dut, traffic).start()
    sent, expected = [], []
    for width, height in (32, 8), (1, 1), (37, 5), (3, 9), (50, 6):
        frame = rig.frame(width, height)
        sent += rig.lines(frame)
        expected += rig.lines(frame, mark)

    # A short line, then a frame that starts in the middle of a line, then a good one.
    broken, good = rig.frame(70, 7), rig.frame(21, 6)
    for lines, change in (sent, None), (expected, mark):
        whole = rig.lines(broken, change)
        lines += [
            whole[0],
            cut(whole[1], 2),
            whole[2],
            cut(whole[3], 3, last=False),
            *rig.lines(good, change),
        ]
    rig.send(sent)
    await rig.expect(expected)
    if traffic == (0, 0):
        rig.assert_no_bubble()
        assert rig.clocks_out[0] - rig.clocks_in[0] == OPTIONS["latency"]


@cocotb.test(timeout_time=2, timeout_unit="ms")
async def reset_in_mid_frame(dut):
    rig = await Rig(dut, TRAFFIC[-1]).start()
    rig.send(rig.lines(rig.frame(200, 6)))
    await ClockCycles(dut.aclk, 41)
    rig.source.clear()
    await rig.reset()
    frame = rig.frame(33, 6)
    rig.send(rig.lines(frame))
    await rig.expect(rig.lines(frame, mark))
