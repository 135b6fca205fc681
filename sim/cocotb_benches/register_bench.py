"""Checks the registers of the keyed video cores in cocotb."""

import cocotb
from cocotb.triggers import ClockCycles
from cocotbext.axi.axil_channels import AxiLiteAWTransaction, AxiLiteWTransaction
from keyed_rig import AT, BIT, KEY, STREAM, VERIFIER, KeyedRig

DONE, FAILED, FAULT = (BIT[f"EVENTS_{name}"] for name in ("FRAME_DONE", "FRAME_FAILED", "FAULT"))


async def write_with_no_strobe(rig, name, value):
    """Write to a register with all byte strobes low, which must change nothing."""
    channels = rig.control.write_if
    await channels.aw_channel.send(AxiLiteAWTransaction(awaddr=AT[name]))
    await channels.w_channel.send(AxiLiteWTransaction(wdata=value, wstrb=0))
    await channels.b_channel.recv()


async def frames(rig, *numbers):
    """Send a good frame for each of these frame numbers, and check that the core handles it correctly."""
    for number in numbers:
        sent, marked = rig.pair(32, 32, number)
        rig.send(sent)
        await rig.expect(marked)
        await rig.expect_clean(1)


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def a_later_good_frame_hides_nothing(dut):
    rig = await KeyedRig(dut).start()
    await rig.configure(32, 32)
    await frames(rig, 0)
    assert (await rig.read("EVENTS", "IRQ_ENABLE"), dut.irq.value) == ([DONE, 0], 0)
    await rig.write(IRQ_ENABLE=FAILED | FAULT)
    assert not dut.irq.value

    rig.send(rig.lines(rig.frame(32, 32)))
    await rig.source.wait()
    assert not VERIFIER or await rig.report()
    await ClockCycles(dut.aclk, 500)
    rig.received.clear()
    await frames(rig, 2)
    assert await rig.read("EVENTS", "FRAMES_DONE", "FRAMES_FAILED", "TAMPERED") == [
        DONE | FAILED * VERIFIER,
        3,
        VERIFIER,
        0,
    ]
    assert dut.irq.value == VERIFIER
    await write_with_no_strobe(rig, "EVENTS", 7)
    await rig.write(EVENTS=FAILED)
    assert (await rig.read("EVENTS"), dut.irq.value) == (DONE, 0)

    rig.send(rig.pair(32, 32, 3)[0][1:2])
    await rig.expect([])
    assert (await rig.read("EVENTS"), dut.irq.value) == (DONE | FAULT, 1)


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def nothing_passes_without_a_whole_key(dut):
    rig = await KeyedRig(dut).start()
    for length in 0, 15:
        if length:
            await rig.control.write(AT["KEY"], KEY[:length])
        await rig.control.write_qword(AT["STREAM_ID"], STREAM)
        await rig.write(WIDTH=32, HEIGHT=32, CONTROL=1)
        assert await rig.read("EVENTS") == FAULT
        rig.send(rig.pair(32, 32, 0)[0])
        await rig.expect([])
        assert await rig.take_status() == {"no_key", "refused"}
    await rig.control.write(AT["KEY"] + 15, KEY[15:])
    await rig.write(CONTROL=1)
    await frames(rig, 0)
    assert await rig.take_status() == set()
    await rig.control.write(AT["KEY"], bytes(16))
    await rig.write(CONTROL=1)
    rig.send(rig.pair(32, 32, 1)[0])
    await rig.expect([])
    assert await rig.take_status() == {"no_key", "refused"}


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def erase_leaves_no_key(dut):
    rig = await KeyedRig(dut).start()
    erase = BIT["CONTROL_ERASE"]
    for number, writes in enumerate([(erase, 1), (erase | 1,)]):
        await rig.configure(32, 32)
        await write_with_no_strobe(rig, "CONTROL", erase)
        await rig.write(CONTROL=1)
        await frames(rig, number)
        for value in writes:
            await rig.write(CONTROL=value)
        assert (await rig.read("CONTROL"), await rig.take_status()) == (1, {"no_key"})

        # As after a reset, a part of a key is no key.
        await rig.control.write(AT["KEY"], KEY[:15])
        await rig.write(CONTROL=1)
        rig.send(rig.pair(32, 32, number + 1)[0])
        await rig.expect([])
        assert await rig.take_status() == {"no_key", "refused"}


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def strobes_change_only_their_own_bytes(dut):
    rig = await KeyedRig(dut).start()
    await rig.configure(32, 32, frame=0x1FF)
    await frames(rig, 0x1FF, 0x200)
    await write_with_no_strobe(rig, "FRAME", 5)
    await rig.write(CONTROL=1)
    await frames(rig, 0x201)

    await rig.control.write(AT["FRAME"] + 2, b"\7")
    await write_with_no_strobe(rig, "CONTROL", 0)
    await frames(rig, 0x202)
    assert await rig.read("FRAME") == 0x203
    await rig.write(CONTROL=1)
    await frames(rig, 0x70203)


@cocotb.test(timeout_time=5, timeout_unit="ms")
async def every_bit_of_a_size_counts(dut):
    rig = await KeyedRig(dut).start()
    for size in (0x10020, 32), (32, 0x8000_0020):
        await rig.configure(*size)
        rig.send(rig.pair(32, 32, 0)[0][:2])
        await rig.expect([])
        assert (await rig.take_status(), await rig.read("WIDTH", "HEIGHT")) == (
            {"bad_size", "refused"},
            [*size],
        )
