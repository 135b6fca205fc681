"""Checks the camera's Ethernet pins against cocotbext-eth's model of a PHY.

The Ethernet frames that the PHY accepts are written to frames.json.
"""

import json
import os
from pathlib import Path

import cocotb
from cocotb.triggers import Timer
from cocotbext.eth import RgmiiSink

BIT_NS = 64


@cocotb.test(timeout_time=400, timeout_unit="us")
async def frames_at_the_pins(dut):
    await Timer(100, "ns")
    phy = RgmiiSink(dut.data, dut.ctl, dut.delayed_clock)
    for byte in bytes.fromhex(os.environ["HNTT_REQUESTS"]):
        for n in range(10):
            dut.rx.value = (byte << 1 | 0x200) >> n & 1
            await Timer(BIT_NS, "ns")
    frames = [await phy.recv() for _ in range(5)]
    assert all(frame.check_fcs() and frame.get_preamble_len() == 8 and not frame.error for frame in frames)
    Path("frames.json").write_text(json.dumps([frame.get_payload().hex() for frame in frames]))
