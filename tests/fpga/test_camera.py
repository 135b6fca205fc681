"""The camera's whole design, from its UART and sensor pins to its Ethernet pins. All traffic stays on 127.0.0.1."""

import contextlib
import json
import os
import re
import struct
import subprocess
import sys
import zlib
from dataclasses import replace
from ipaddress import IPv4Address
from pathlib import Path

import cocotb_tools.config
import find_libpython
import numpy as np
import pytest

from hntt_hw import InputError
from hntt_hw.check.live.monitor import Monitor
from hntt_hw.fpga.link import camera_control, ov7670
from hntt_hw.fpga.link.board_engine import BoardEngine
from hntt_hw.fpga.link.camera_control import Camera, simulate
from hntt_hw.fpga.link.serial import encode
from hntt_hw.fpga.link.stream import Stream
from hntt_hw.fpga.sim import phy
from hntt_hw.fpga.sim.camera_board import design_verilog, scene
from hntt_hw.gateware.camera.pattern import BARS
from hntt_hw.gateware.protocol import CAMERA_HZ, Command, State
from hntt_hw.media.rtp.sdp import Session
from hntt_hw.model.fast import keyed
from hntt_hw.model.frame import Frame
from hntt_hw.model.options import Colour
from hntt_hw.model.repair.preparing import Stream as Run
from hntt_hw.support.errors import CheckFailed
from tests.helpers.streams import free_port

pytestmark = pytest.mark.long  # each simulates a whole board

KEY = bytes(range(16))
ROOT = Path(__file__).parents[2]
SMALL = Stream(address=IPv4Address("127.0.0.1"), port=5004, width=64, height=48, frames=3, back_to_back=True)


def pattern(width, height, t):
    y, x = np.indices((height, width))
    bars, u = np.array(BARS)[(x + 2 * t) // 32 % 8], x + 2 * t
    coloured = np.dstack([bars[..., 0], np.where(x % 2, bars[..., 2], bars[..., 1])])
    return np.where(y[..., None] // 32 % 2, np.dstack([64 + (u + y) % 128, 0 * x + 128]), coloured).astype(
        "u1"
    )


def marked(pixels, stream_id, number, run=None):
    planes = pixels[..., 0].copy(), pixels[:, ::2, 1].copy(), pixels[:, 1::2, 1].copy()
    frame = Frame(planes, 8, Colour.YCBCR, subsampling=(1, 0))
    if run:
        run.prepare(frame, KEY, stream_id | number << 64)
    keyed.embed(frame, KEY, stream_id | number << 64)
    return b"".join(plane.tobytes() for plane in frame.planes)


@contextlib.contextmanager
def camera(stream):
    sent = []
    link = simulate(stream, sent.append)
    with contextlib.closing(link.port):
        yield Camera(link, stream), sent


def received(stream, sent):
    monitor = Monitor(Session(address="", port=0, width=stream.width, height=stream.height), KEY)
    return [*monitor.take([datagram.payload for datagram in sent], 0), *monitor.finish(stream_ended=True)]


def samples(seen):
    return b"".join(plane.tobytes() for plane in seen.picture.planes)


@pytest.mark.parametrize(("width", "height"), [(32, 32), (720, 36), (728, 32), (1448, 32), (1920, 68)])
def test_the_pattern_arrives_marked_bit_for_bit(width, height):
    with camera(stream := replace(SMALL, width=width, height=height, frames=2)) as (board, sent):
        stream_id = board.start(KEY)
        *_, status = board.follow()
        board.link.sleep(1.5)
    assert (status.faults, len(sent)) == ([], 2 * stream.packets)
    assert [samples(seen) for seen in received(stream, sent)] == [
        marked(pattern(width, height, t), stream_id, t) for t in range(2)
    ]
    assert max(len(datagram.payload) for datagram in sent) + 28 <= 1500
    assert np.diff([datagram.clock for datagram in sent]).min() >= stream.packet_clocks
    assert not any(KEY[:8] in datagram.payload or KEY[8:] in datagram.payload for datagram in sent)


@pytest.mark.parametrize("from_sensor", [False, True])
def test_720p60_in_simulated_cycles(from_sensor):
    stream = replace(SMALL, width=1280, height=720, frames=2, from_sensor=from_sensor, back_to_back=False)
    with camera(stream) as (board, sent):
        stream_id = board.start(KEY)
        *_, status = board.follow()
    assert (status.faults, len(sent)) == ([], 2 * 1440)
    for early, late in (0, 1440), (1439, 2879):
        assert sent[late].clock - sent[early].clock == pytest.approx(CAMERA_HZ / 60, rel=2e-4)
    views = [
        np.roll(scene(1280, 720), -2 * t, axis=1) if from_sensor else pattern(1280, 720, t) for t in range(2)
    ]
    assert [samples(seen) for seen in received(stream, sent)] == [
        marked(v, stream_id, t) for t, v in enumerate(views)
    ]


def test_a_repairable_camera_adds_repair_data_only_when_asked():
    stream, sent = replace(SMALL, width=320, height=200, frames=4, repairable=True), []
    views = [pattern(320, 200, t) for t in range(4)]
    link = simulate(stream, sent.append)
    with contextlib.closing(link.port):
        for repairable in True, False:
            sent.clear()
            board = Camera(link, replace(stream, repairable=repairable))
            stream_id = board.start(KEY)
            list(board.follow())
            run = Run() if repairable else None
            assert [samples(seen) for seen in received(stream, sent)] == [
                marked(view, stream_id, t, run) for t, view in enumerate(views)
            ]
    with camera(SMALL) as (board, _), pytest.raises(InputError, match="built without repair data"):
        Camera(board.link, stream)


def test_the_sensor_needs_its_registers(monkeypatch):
    monkeypatch.setattr(ov7670, "SETTINGS", [setting for setting in ov7670.SETTINGS if setting[0] != 0x3A])
    with camera(stream := replace(SMALL, from_sensor=True)) as (board, sent):
        board.start(KEY)
        list(board.follow())
    swapped = received(stream, sent)[0].picture.planes[0].astype(int)
    assert min(abs(swapped - np.roll(scene(64, 48), -2 * t, axis=1)[..., 1]).max() for t in range(4)) <= 2

    monkeypatch.setattr(ov7670, "SETTINGS", [])
    with (
        camera(stream) as (board, sent),
        pytest.raises(CheckFailed, match=r"sent nothing.*PCLK, is not running"),
    ):
        board.start(KEY)
        list(board.follow())


def sensor_troubles(monkeypatch, changes):
    monkeypatch.setattr(ov7670, "SETTINGS", [(r, changes.get(r, value)) for r, value in ov7670.SETTINGS])
    with camera(replace(SMALL, from_sensor=True, frames=0)) as (board, _):
        board.start(KEY)
        board.link.sleep(0.6)
        return board.faults(board.ask(Command.STATUS))


def test_a_sensor_at_another_rate_than_announced(monkeypatch):
    assert sensor_troubles(monkeypatch, {}) == []
    (trouble,) = sensor_troubles(monkeypatch, {0x11: 0x80})
    assert re.match(r"the sensor sends (30|29.9\d) frames/s, but 60 are announced", trouble)


def test_a_gated_pclk(monkeypatch):
    assert "PCLK, is gated" in sensor_troubles(monkeypatch, {0x15: 0x20})[0]


def test_a_pclk_that_stops_matters_only_to_the_sensor():
    for from_sensor in True, False:
        with camera(replace(SMALL, from_sensor=from_sensor, frames=0)) as (board, _):
            board.start(KEY)
            board.link.sleep(0.2)
            assert board.ask(Command.STATUS).state == State.RUNNING
            board.link.port.attach_sensor(64, 48, 0)
            board.link.sleep(0.2)
            assert (State.PCLK_STOPPED in board.ask(Command.STATUS).state) == from_sensor


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        (0b1100, "no cable"),
        (0b1011, "the link is 100 Mbit/s"),
        (0b0001, "10 Mbit/s"),
        (0b1111, "does not answer"),
    ],
)
def test_nothing_is_sent_without_a_gigabit_link(monkeypatch, state, cause):
    monkeypatch.setattr(camera_control, "_LINK_WAIT", 0.3)
    with camera(SMALL) as (board, sent):
        board.link.port.set_link(state)
        with pytest.raises(CheckFailed, match=cause):
            board.start(KEY)
        assert (sent, board.ask(Command.STATUS).state) == ([], State(0))
        regardless = Camera(board.link, SMALL, requires_link=False)
        regardless.start(KEY)
        assert list(regardless.follow())[-1].sent == SMALL.frames


def test_a_link_is_waited_for_and_its_loss_is_told(monkeypatch):
    with camera(replace(SMALL, frames=0)) as (board, sent):
        port = board.link.port
        port.set_link(0)

        def sleep(seconds):
            port.sleep(seconds)
            port.set_link(0b1101 if 0.3 < port.clock() < 1.5 else 0)

        monkeypatch.setattr(board.link, "sleep", sleep)
        board.start(KEY)
        with pytest.raises(CheckFailed, match=r"no cable.* after \d+ frames"):
            list(board.follow())
        assert 0.3 < sent[0].clock / port.clocks * port.clock() < 1.5 < port.clock()


def test_the_ov7670_gets_its_colour_settings():
    written = dict(ov7670.SETTINGS)
    assert (written[0xB0], written[0x11] & 0x40, written[0x13] & 0x02) == (0x84, 0x40, 0x02)
    matrix = np.array([written[0x4F + n] * (-1) ** (written[0x58] >> n & 1) for n in range(6)]).reshape(2, 3)
    assert matrix.sum(axis=1).tolist() == [0, 0]  # grey has no colour
    assert matrix.argmax(axis=1).tolist() == [0, 2]  # Cr is red's, and Cb blue's


def test_an_overflow_is_told_and_no_frame_with_a_hole_is_authentic():
    with camera(stream := replace(SMALL, width=1280, height=64, from_sensor=True, frames=0)) as (board, sent):
        board.link.port.attach_sensor(1280, 64, stream.frame_clocks // 3)
        board.start(KEY)
        board.link.sleep(1)
        assert State.OVERFLOW in board.ask(Command.STATUS).state
    assert {seen.state for seen in received(stream, sent)} == {"incomplete"}


def test_nothing_is_sent_without_a_key_and_a_key_starts_one_stream():
    start = struct.pack("<Q2HIB", 7, 64, 48, 1, 0)
    with camera(replace(SMALL, frames=1)) as (board, sent):
        assert board.ask(Command.START, start).state == State(0)
        board.link.sleep(0.3)
        assert sent == []
        board.start(KEY)
        for _ in range(2):
            list(board.follow())
            board.ask(Command.START, start)
            board.link.sleep(0.3)
        board.halt()
        assert board.ask(Command.START, start).state == State(0)
        board.link.sleep(0.3)
    assert len(sent) == 48


def test_stopping_ends_with_a_whole_frame_and_a_restart_has_a_new_id():
    with camera(stream := replace(SMALL, frames=0)) as (board, sent):
        first = board.start(KEY)
        board.link.sleep(0.25)
        assert board.finish().sent == len(sent) / 48 >= 2
        board.start(KEY)
        board.link.sleep(0.1)
        last = board.start(KEY)  # in the middle of a frame
        board.link.sleep(0.15)
        board.finish()
    ours = [datagram for datagram in sent if datagram.payload[8:12] == struct.pack(">I", last % 2**32)]
    assert samples(received(stream, ours)[0]) == marked(pattern(64, 48, 0), last, 0)
    assert first != last


def test_the_block_commands_name_the_wrong_bitstream():
    with camera(SMALL) as (board, _), pytest.raises(InputError, match="has the camera"):
        BoardEngine(board.link)


def test_stock_ffmpeg_decodes_the_stream_bit_for_bit(key_file, tmp_path, tool):
    tool("ffmpeg", "-version")
    with camera(SMALL):  # compiled by now
        command = [
            sys.executable,
            "-m",
            "hntt_hw",
            "camera",
            "--port",
            "sim",
            "--key",
            key_file,
            "--size",
            "96x64",
        ]
    command += ["--to", f"127.0.0.1:{free_port()}", "--frames", "400"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as sender:
        try:
            stream_id = int(sender.stdout.readline().split()[1][:-1], 16)
            options = (
                "-v error -protocol_whitelist file,udp,rtp -localaddr 127.0.0.1 -probesize 32 -i".split()
            )
            output = "-frames:v 4 -fps_mode passthrough -pix_fmt yuv422p -f rawvideo -".split()
            raw = tool("ffmpeg", *options, tmp_path / "camera.sdp", *output, text=False)
        finally:
            sender.terminate()
        assert (sender.wait(60), sender.stdout.read()[:4]) == (0, "Sent")
    frames = np.frombuffer(raw, "u1").reshape(4, -1)[1:]  # FFmpeg joined during the first
    luma, cb, cr = np.split(frames[0], [96 * 64, 96 * 96])
    planes = tuple(plane.reshape(64, -1) for plane in (luma, cb, cr))
    first = keyed.verify(Frame(planes, 8, Colour.YCBCR, subsampling=(1, 0)), KEY).frame
    assert [f.tobytes() for f in frames] == [
        marked(pattern(96, 64, t), stream_id, t) for t in range(first, first + 3)
    ]


def test_the_pins_under_an_outside_model_of_a_phy(tmp_path, tool):
    if not find_libpython.find_libpython():
        pytest.skip("cocotb needs Python's shared library, which is not installed")
    requests = {
        Command.SET_ROUTE: bytes.fromhex("3c5282010203 c0a8010a c0a801fa 8c13"),
        Command.SET_PACE: struct.pack("<3I", 10_000, 0, 1500),
        Command.SET_KEY: KEY,
        Command.START: struct.pack("<Q2HIB", 0x1122334455667788, 32, 32, 1, 0),
    }
    wire = b"".join(encode(bytes([command, 0]) + body.ljust(20, b"\0")) for command, body in requests.items())
    (tmp_path / "top.v").write_text(design_verilog())
    tool("iverilog", "-o", tmp_path / "tb", ROOT / "sim/systems/rgmii_tb.v", tmp_path / "top.v")
    environment = os.environ | {
        "HNTT_REQUESTS": wire.hex(),
        "COCOTB_TOPLEVEL": "rgmii_tb",
        "COCOTB_TEST_MODULES": "rgmii_bench",
        "PYTHONPATH": os.pathsep.join([str(ROOT / "sim/cocotb_benches"), *sys.path]),
        "PYGPI_PYTHON_BIN": sys.executable,
        "GPI_USERS": f"{find_libpython.find_libpython()};{cocotb_tools.config.pygpi_entry_point()}",
    }
    command = ["vvp", "-n", "-m", cocotb_tools.config.lib_entry("vpi", "icarus"), "tb"]
    subprocess.run(command, cwd=tmp_path, env=environment, timeout=400, check=True)
    frames = [bytes.fromhex(frame) for frame in json.loads((tmp_path / "frames.json").read_text())]
    assert frames[1][:62] == bytes.fromhex(
        "3c5282010203 0200c0a801fa 0800  4500 0070 0000 4000 4011 b628 c0a801fa c0a8010a  138c 138c 005c 0000"
        "8060 0001 000005dc 55667788  0000 0040 0001 0000"
    )
    assert frames[1][63::2] == marked(pattern(32, 32, 0), 0x1122334455667788, 0)[32:64]


def frame_on_the_wire(at=None):
    frame = bytearray.fromhex(
        "ff" * 12 + "0800 4500 0070 0000 4000 4011 b628 c0a801fa c0a8010a 138c 138c 005c 0000"
    )
    frame += bytes(84)
    if at is not None:
        frame[at] ^= 1
    return b"\x55" * 7 + b"\xd5" + frame + zlib.crc32(frame).to_bytes(4, "little")


@pytest.mark.parametrize(
    ("wire", "gap", "fault"),
    [
        (frame_on_the_wire()[1:], 12, "preamble"),
        (frame_on_the_wire()[:-1] + b"?", 12, "check sequence"),
        (frame_on_the_wire(25), 12, "IP checksum"),
        (frame_on_the_wire(39), 12, "UDP header"),
        (frame_on_the_wire(), 11, "gap"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_simulated_phy_finds_each_fault(wire, gap, fault):
    def pins(data):
        return [(16 | byte & 15, 16 | byte >> 4) for byte in data] + [(0, 0)] * gap

    frames = phy.Phy().receive(np.array(pins(frame_on_the_wire()) + pins(wire), "u1"))
    assert next(frames)[1:3] == ("192.168.1.10", 5004)
    with pytest.raises(CheckFailed, match=fault):
        next(frames)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--size 1920x1080", "--rate 27 or less"),
        ("--size 100x48", "multiple of 8"),
        ("--size 4000x48", "from 32 to 1920"),
        ("--size big", "not a size"),
        ("--to 127.0.0.1", "HOST:PORT"),
        ("--to 127.0.0.256:5004", "not an IPv4 address"),
        ("--mac 12", "Ethernet address"),
        ("--rate nan", "from 1 to 240"),
        ("--sdp camera.key", "also an input"),
        ("--port /dev/null", "cannot reach 127.0.0.1"),
    ],
)
def test_bad_requests(cli, key_file, arguments, cause):
    result = cli(
        "camera",
        "--port",
        "sim",
        "--key",
        key_file,
        "--to",
        "127.0.0.1:5004",
        "--frames",
        1,
        *arguments.split(),
    )
    assert (result.status, cause in result.err, os.listdir()) == (2, True, ["camera.key"]), result.err
