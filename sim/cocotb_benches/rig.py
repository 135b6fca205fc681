"""Surrounds an exported video core with a clock, a reset, AXI drivers and protocol checks."""

import copy
import itertools
import json
import logging
import os

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge
from cocotbext.axi import (
    AxiLiteBus,
    AxiLiteMaster,
    AxiStreamBus,
    AxiStreamFrame,
    AxiStreamSink,
    AxiStreamSource,
)
from streams import Beat, flatten, random_frame, to_lines

OPTIONS = json.loads(os.environ["HNTT_OPTIONS"])

#: The traffic patterns to test. Each is the chance of a gap at the source and the chance of a stall at the
#: sink.
TRAFFIC = [(0, 0), (0.4, 0), (0, 0.6), (0.3, 0.3)]


class Rig:
    """Sends video into a core in cocotb, with random gaps and stalls, and checks what comes out."""

    zeroes_unused_pixels = False

    def __init__(self, dut, traffic=(0, 0)):
        self.dut = dut
        self.colour, self.depth, self.pixels_per_clock = (
            OPTIONS[k] for k in ("colour", "depth", "pixels_per_clock")
        )
        self.samples_per_beat = len(dut.s_axis_video_tdata) // self.depth
        self.random = np.random.default_rng([int(100 * chance) for chance in traffic])
        logging.getLogger(f"cocotb.{dut._name}").setLevel(logging.ERROR)
        cocotb.start_soon(Clock(dut.aclk, 10, "ns").start())

        self.source = self._stream(AxiStreamSource, "s_axis_video", traffic[0])
        self._stream(AxiStreamSink, "m_axis_video", traffic[1])
        if hasattr(dut, "m_axis_report_tdata"):
            self.reports = self._stream(AxiStreamSink, "m_axis_report", traffic[1])
        if hasattr(dut, "s_axi_ctrl_awaddr"):
            self.control = AxiLiteMaster(
                AxiLiteBus.from_prefix(dut, "s_axi_ctrl"), dut.aclk, dut.aresetn, False
            )
            for channel in self.control.write_if.aw_channel, self.control.write_if.w_channel:
                channel.set_pause_generator(self._pauses(traffic[0]))
            for channel in self.control.write_if.b_channel, self.control.read_if.r_channel:
                channel.set_pause_generator(self._pauses(traffic[1]))
        self.received, self.clocks_in, self.clocks_out = [], [], []

    def _pauses(self, chance):
        return itertools.cycle(self.random.random(1009) < chance)

    def _stream(self, kind, prefix, chance):
        end = kind(
            AxiStreamBus.from_prefix(self.dut, prefix), self.dut.aclk, self.dut.aresetn, False, byte_lanes=1
        )
        end.set_pause_generator(self._pauses(chance))
        return end

    async def start(self):
        """Reset the core, start to collect its output, and return this rig."""
        await self.reset()
        cocotb.start_soon(self._watch())
        return self

    async def reset(self):
        """Reset the core, and forget the beats that have been received so far."""
        self.dut.aresetn.value = 0
        await ClockCycles(self.dut.aclk, 2)
        self.dut.aresetn.value = 1
        await RisingEdge(self.dut.aclk)
        self.received.clear()

    async def _watch(self):
        """Collect output beats, even if no `tlast` follows, and check that stalled beats hold still."""
        dut, stalled = self.dut, None
        for clock in itertools.count():
            await RisingEdge(dut.aclk)
            if not dut.aresetn.value:
                stalled = None
                continue
            if dut.s_axis_video_tvalid.value and dut.s_axis_video_tready.value:
                self.clocks_in.append(clock)
            beat = None
            if dut.m_axis_video_tvalid.value:
                beat = tuple(
                    int(getattr(dut, f"m_axis_video_{name}").value) for name in ("tdata", "tuser", "tlast")
                )
            assert stalled in (None, beat), "a stalled beat changed"
            stalled = None if dut.m_axis_video_tready.value else beat
            if beat and not stalled:
                self.received.append(beat)
                self.clocks_out.append(clock)

    def frame(self, width, height):
        """Return a frame of noise in the core's video format."""
        return random_frame(self.random, self.colour, self.depth, width, height)

    def lines(self, frame, change=None):
        """Return a frame's lines as lists of beats. Any `change` is first applied to a copy of the frame."""
        if change:
            change(frame := copy.deepcopy(frame))
        return to_lines(frame, self.pixels_per_clock)

    def _word(self, samples):
        return sum(sample << self.depth * n for n, sample in enumerate(samples))

    def _filled(self, samples):
        """Pack samples into a word, with rubbish in the pixels that a short beat does not use."""
        return self._word([*samples, *[0xA5] * (self.samples_per_beat - len(samples))])

    def send(self, lines):
        """Queue these lines for the core's input. The final beat must have its `last` flag set."""
        packet = []
        for beat in flatten(lines):
            packet.append(beat)
            if beat.last:
                words, users = [self._filled(b.samples) for b in packet], [int(b.first) for b in packet]
                self.source.send_nowait(AxiStreamFrame(words, tuser=users))
                packet = []
        assert not packet

    async def expect(self, lines):
        """Wait for the core's output, and check that it is exactly these lines.

        An expected beat that has no samples matches any data.
        """
        expected = flatten(lines)
        await self.source.wait()
        while len(self.received) < len(expected):
            await ClockCycles(self.dut.aclk, 16)
        await ClockCycles(self.dut.aclk, 100)
        assert len(self.received) == len(expected)
        for n, ((word, first, last), beat) in enumerate(zip(self.received, expected, strict=True)):
            if not (self.zeroes_unused_pixels and beat.samples):
                word &= (1 << self.depth * len(beat.samples)) - 1
            assert (word, first, last) == (self._word(beat.samples), beat.first, beat.last), f"beat {n}"
        self.received.clear()

    def assert_no_bubble(self):
        """Check that neither the input nor the output paused between its first beat and its last."""
        for clocks in self.clocks_in, self.clocks_out:
            assert clocks[-1] - clocks[0] + 1 == len(clocks)


def any_data(lines):
    """Return these lines without their samples, so that `Rig.expect` checks only their flags."""
    return [[Beat((), beat.first, beat.last) for beat in line] for line in lines]
