"""Runs a keyed AXI core in Verilator from a timetable, for tests in which the exact clock matters."""

import copy
from dataclasses import dataclass

import numpy as np
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from hntt_hw.fpga.sim.compiled import VerilatorSimulator
from hntt_hw.gateware import AxiVideo
from hntt_hw.gateware.video.registers import CONTROL_BITS, REGISTERS
from hntt_hw.model.fast import keyed
from hntt_hw.model.keyed import image_id
from hntt_hw.model.repair.preparing import Stream
from sim.cocotb_benches.streams import interleave, random_frame

ENABLE, ERASE = (1 << CONTROL_BITS.index(name) for name in ("enable", "erase"))
#: A write is offered for this many clocks before the clock of its handshake.
_WRITE_LEAD = 2
#: The clocks from one write to the next, by when the first has been answered.
_WRITE_SPACING = 8
_ALWAYS_READY = ("m_axis_video_tready", "m_axis_report_tready", "s_axi_ctrl_bready")


@dataclass(frozen=True)
class Setup:
    """Holds the settings that software writes to a core before a recording, whose first frame is number 0."""

    key: bytes
    stream_id: int
    width: int
    height: int

    def frames(self, video, count, *, repairable=False):
        """Return frames of noise, and the same frames as the model marks them."""
        random, run = np.random.default_rng(self.width), Stream()
        plain = [random_frame(random, video.colour, 8, self.width, self.height) for _ in range(count)]
        marked = copy.deepcopy(plain)
        for number, frame in enumerate(marked):
            if repairable:
                run.prepare(frame, self.key, image_id(self.stream_id, number))
            keyed.embed(frame, self.key, image_id(self.stream_id, number))
        return plain, marked


def beats_of(frames, video):
    """Return a row for each beat of these 8-bit frames: its samples, then `tuser`, then `tlast`."""
    rows = []
    for frame in frames:
        height, width = frame.shape
        across = width // video.pixels_per_clock
        beat = np.arange(height * across)
        samples = interleave(frame).reshape(len(beat), -1)
        rows.append(np.column_stack([samples, beat == 0, beat % across == across - 1]))
    return np.concatenate(rows)


class _EveryClock(wiring.Component):
    """Wraps a core in AXI ports, and keeps `o_valid` high so that a simulator records every clock."""

    def __init__(self, core):
        self._axi = AxiVideo(core)
        super().__init__({**self._axi.signature.members, "o_valid": Out(1, init=1)})

    def elaborate(self, platform):
        m = Module()
        m.submodules.axi = axi = self._axi
        outer = {path: port for path, _, port in self.signature.flatten(self)}
        for path, member, port in axi.signature.flatten(axi):
            m.d.comb += port.eq(outer[path]) if member.flow == wiring.In else outer[path].eq(port)
        return m


def simulator_of(core):
    """Return a simulator on which a `Timetable` can be played."""
    return VerilatorSimulator(_EveryClock(core))


@dataclass(frozen=True)
class Outputs:
    """Holds the beats and the report words that left a core, with the clock on which each left."""

    beats: np.ndarray
    beat_clocks: np.ndarray
    report: list
    report_clocks: np.ndarray


class Timetable:
    """Lists what a core's inputs do on each of a number of clocks, and plays that list in a simulator.

    The core's outputs are never stalled, and the core must not stall its input.
    """

    def __init__(self, simulator, clocks):
        self._simulator, self._clocks = simulator, clocks
        self._ports = {}
        self._handshakes = []

    def _drive(self, port, clocks, value):
        place = self._simulator.bench.inputs[port]
        if port not in self._ports:
            self._ports[port] = np.zeros((self._clocks, place.stop - place.start), np.uint8)
        self._ports[port][clocks] = value

    def write(self, clock, name, value, word=0):
        """Write one word of a register, with the handshake on this clock."""
        self._handshakes.append(clock)
        clocks = slice(clock - _WRITE_LEAD, clock + 1)
        levels = {"awvalid": 1, "wvalid": 1, "wstrb": 15, "awaddr": REGISTERS[name].offset + 4 * word}
        for port, level in levels.items():
            self._drive(f"s_axi_ctrl_{port}", clocks, level)
        self._drive("s_axi_ctrl_wdata", clocks, list(value.to_bytes(4, "little")))

    def send(self, clock, beats):
        """Offer one of `beats` on each clock from this one on."""
        clocks = slice(clock, clock + len(beats))
        ports = {"tvalid": 1, "tdata": beats[:, :-2], "tuser": beats[:, -2:-1], "tlast": beats[:, -1:]}
        for port, value in ports.items():
            self._drive(f"s_axis_video_{port}", clocks, value)

    def play(self):
        """Run all the clocks, and return the `Outputs`."""
        ready = {port: 1 for port in _ALWAYS_READY if port in self._simulator.bench.inputs}
        seen = self._simulator.run(self._clocks, self._ports | ready)
        assert (seen["s_axis_video_tready"] >= self._ports.get("s_axis_video_tvalid", 0)).all()
        assert np.flatnonzero(seen["s_axi_ctrl_awready"]).tolist() == sorted(self._handshakes)

        beat_clocks = np.flatnonzero(seen["m_axis_video_tvalid"])
        beats = np.hstack([seen[f"m_axis_video_{port}"][beat_clocks] for port in ("tdata", "tuser", "tlast")])
        report_clocks = np.flatnonzero(seen.get("m_axis_report_tvalid", []))
        report = [int.from_bytes(seen["m_axis_report_tdata"][clock], "little") for clock in report_clocks]
        return Outputs(beats, beat_clocks, report, report_clocks)


def write_settings(simulator, setup, *, applies):
    """Write a `Setup` to the core's registers. If `applies` is set, also enable the core with `CONTROL`."""
    values = {"key": int.from_bytes(setup.key, "little"), "stream_id": setup.stream_id, "frame": 0}
    values |= {"width": setup.width, "height": setup.height}
    if applies:
        values["control"] = ENABLE
    words = [(name, word) for name in values for word in range(REGISTERS[name].words)]
    timetable = Timetable(simulator, _WRITE_SPACING * (len(words) + 1))
    for n, (name, word) in enumerate(words):
        timetable.write(_WRITE_LEAD + _WRITE_SPACING * n, name, values[name] >> 32 * word & 0xFFFF_FFFF, word)
    timetable.play()
