"""Checks the keyed video embedder and verifier against the model in cocotb, on good and malformed video."""

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles
from keyed_rig import AT, BIT, KEY, REPAIRABLE, SAMPLES, STEP, STREAM, VERIFIER, WIDEST, KeyedRig
from rig import TRAFFIC, any_data
from streams import Beat, cut

from hntt_hw.model.fast import keyed
from hntt_hw.model.keyed import image_id


@cocotb.test(timeout_time=5, timeout_unit="ms")
@cocotb.parametrize(traffic=TRAFFIC)
async def good_frames_back_to_back(dut, traffic):
    rig = await KeyedRig(dut, traffic).start()
    number = 7
    for width, height in (32, 32), (32 + STEP, 36):
        await rig.configure(width, height, frame=7 if number == 7 else None)
        rig.clocks_in, rig.clocks_out = [], []
        pairs = [rig.pair(width, height, number + n) for n in range(3)]
        number += 3
        rig.send([line for sent, _ in pairs for line in sent])
        await rig.expect([line for _, marked in pairs for line in marked])
        await rig.expect_clean(3)
        if traffic == (0, 0):
            rig.assert_no_bubble()
            latency = 4 if VERIFIER else 6 * len(pairs[0][0][0]) + (200 if REPAIRABLE else 100)
            assert rig.clocks_out[0] - rig.clocks_in[0] < latency
    assert await rig.take_status() == set()
    assert await rig.control.read_dword(AT["FRAME"]) == number


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def widest_frames_have_no_bubble(dut):
    rig = await KeyedRig(dut).start()
    await rig.configure(WIDEST, 32)
    (first, first_out), (second, second_out) = (rig.pair(WIDEST, 32, n) for n in range(2))
    rig.send(first + second)
    await rig.expect(first_out + second_out)
    await rig.expect_clean(2)
    rig.assert_no_bubble()


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def settings_change_only_between_frames(dut):
    rig = await KeyedRig(dut, TRAFFIC[1]).start()
    await rig.configure(64, 64)
    old, old_out = rig.pair(64, 64, 0)
    new, new_out = rig.pair(32, 32, 1, key=bytes(range(16)), stream=5, opens=True)
    rig.send(old + new)
    await ClockCycles(dut.aclk, 20)
    await rig.configure(32, 32, key=bytes(range(16)), stream=5)
    assert len(rig.clocks_in) < sum(map(len, old))
    await rig.expect(old_out + new_out)
    await rig.expect_clean(2)
    assert (await rig.control.read(AT["KEY"], 16)).data == bytes(16)
    assert await rig.control.read_qword(AT["STREAM_ID"]) == 5
    assert await rig.control.read_dword(AT["MAX_WIDTH"]) == WIDEST


@cocotb.test(timeout_time=20, timeout_unit="ms")
@cocotb.parametrize(traffic=[TRAFFIC[0], TRAFFIC[-1]])
async def malformed_frames(dut, traffic):
    rig = await KeyedRig(dut, traffic).start()
    await rig.configure(48, 32)
    lines, _ = rig.pair(48, 32, 0)
    extra = [Beat((1,), False, False), Beat((2,), False, True)]
    long = [*cut(lines[5], len(lines[5]), last=False), *extra]
    cases = [
        ("short_line", [*lines[:5], cut(lines[5], 1), *lines[6:]], None),
        ("short_line", [*lines[:31], cut(lines[31], 2)], None),
        ("long_line", [*lines[:5], long, *lines[6:]], lines),
        ("early_start", lines[:8], None),
        ("early_start", [*lines[:6], cut(lines[6], 2, last=False)], None),
        ("early_start", [cut(lines[0], 1, last=False)], None),
        ("late_start", [*lines, lines[3], lines[4]], lines),
    ]
    for n, (fault, sent, passed) in enumerate(cases):
        good, good_out = rig.pair(48, 32, 2 * n + 1, opens=passed is None)
        rig.send(sent + good)
        await rig.expect(any_data(passed or sent) + good_out)
        assert await rig.take_status() == {fault}
        if VERIFIER:
            whole_lines = sum(line[-1].last for line in sent)
            unlisted_strips = 7 - whole_lines // 4 if fault == "early_start" else 0
            assert await rig.report(unlisted_strips * 12 * SAMPLES)
        await rig.expect_clean(1)


@cocotb.test(timeout_time=5, timeout_unit="ms", skip=not VERIFIER)
async def whatever_is_missing_fails(dut):
    """Check that blocks with missing samples fail, even when the padding happens to be right.

    The frames are black and so is the padding, so some of these blocks would verify by their samples alone.
    """
    rig = await KeyedRig(dut).start()
    await rig.configure(32, 32)
    for number in range(9):
        frame = rig.frame(32, 32)
        for plane in frame.planes:
            plane[...] = 0
        keyed.embed(frame, KEY, image_id(STREAM, number))
        lines = rig.lines(frame)
        if number == 8:
            rig.send([*lines[:16], *rig.pair(32, 32, 9)[0]])
            assert len(await rig.report(24 * SAMPLES)) == 8 * SAMPLES
            await rig.expect_clean(1)
            assert await rig.read("FRAMES_FAILED") == 9
            break
        lines[4 * number + number % 4] = cut(lines[4 * number + number % 4], len(lines[0]) - 1)
        rig.send(lines)
        lost = range((32 - rig.pixels_per_clock) // 4, 8)
        assert {block for block in await rig.report() if block[0] == 0} == {
            (0, number, column) for column in lost
        }


@cocotb.test(timeout_time=5, timeout_unit="ms")
@cocotb.parametrize(cut_at=[(0, 1), (8, 0), (8, 1), (31, 1)])
async def a_source_that_cannot_wait_needs_only_the_stated_fifo(dut, cut_at):
    rig = await KeyedRig(dut).start()
    width = min(WIDEST, 256)
    await rig.configure(width, 32)
    (broken, _), (good, good_out) = (rig.pair(width, 32, number, opens=True) for number in range(2))
    line, beats = cut_at
    sent = [*broken[:line], broken[line][:beats]]
    rig.send(sent + good)
    await rig.expect(any_data(sent) + good_out)
    # Beat n is made on clock n, and waits in the FIFO until the core takes it.
    waiting = max(clock - rig.clocks_in[0] - n for n, clock in enumerate(rig.clocks_in))
    assert 0 < waiting <= 4 * len(good[0]) + 32 // 4 + 64


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def nothing_passes_unless_set_up(dut):
    rig = await KeyedRig(dut).start()
    sent, marked = rig.pair(32, 32, 0)
    for size in None, (WIDEST + STEP, 32), (34, 32), (32, 28):
        if size:
            await rig.configure(*size)
        rig.send(sent[:3])
        await rig.expect([])
        assert await rig.take_status() == ({"refused", "bad_size"} if size else {"refused"})
    await rig.configure(32, 32)
    rig.send(sent)
    await rig.expect(marked)


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def reset_in_mid_frame(dut):
    rig = await KeyedRig(dut, TRAFFIC[-1]).start()
    await rig.configure(64, 64)
    sent, _ = rig.pair(64, 64, 0)
    rig.send(sent)
    while len(rig.clocks_in) < 18 * len(sent[0]) + 1:
        await ClockCycles(dut.aclk, 1)
    await rig.reset()
    await rig.configure(32, 32, frame=9)
    good, good_out = rig.pair(32, 32, 9)
    rig.send(good)
    await rig.expect(good_out)
    await rig.expect_clean(1)
    assert await rig.take_status() == {"late_start"}


@cocotb.test(timeout_time=5, timeout_unit="ms", skip=not VERIFIER)
@cocotb.parametrize(traffic=[TRAFFIC[0], TRAFFIC[-1]])
async def tampered_blocks_are_located(dut, traffic):
    rig = await KeyedRig(dut, traffic).start()
    width = 32 + STEP
    await rig.configure(width, 32)
    for number in range(3):
        frame = rig.frame(width, 32)
        keyed.embed(frame, KEY, image_id(STREAM, number))
        touched = set()
        for index, plane in enumerate(frame.planes):
            hits = rig.random.random(np.array(plane.shape) // 4) < 0.3 * number
            hits[-1, -1] = True
            plane[1::4, 2::4] ^= hits
            touched |= {(index, int(row), int(column)) for row, column in np.argwhere(hits)}
        rig.send(rig.lines(frame))
        assert await rig.report() == touched
        assert await rig.control.read_dword(AT["TAMPERED"]) == len(touched)


@cocotb.test(timeout_time=5, timeout_unit="ms", skip=not VERIFIER)
async def follow_locks_on_to_the_carried_id(dut):
    rig = await KeyedRig(dut).start()
    await rig.configure(32, 32, stream=0, control=BIT["CONTROL_ENABLE"] | BIT["CONTROL_FOLLOW"])
    for number in range(1000, 1006):
        rig.send(rig.pair(32, 32, number)[0])
    reports = [await rig.report() for _ in range(6)]
    assert reports[0]
    assert reports[4:] == [set(), set()]
    await ClockCycles(dut.aclk, 10)
    assert await rig.control.read_dwords(AT["SEEN_ID"], 3) == [STREAM & 0xFFFFFFFF, STREAM >> 32, 1005]
