"""`hntt-hw watch` on a socket. All traffic stays on 127.0.0.1, and is a few hundred packets."""

import contextlib
import json
import re
import signal
import socket
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from hntt_hw import InputError
from hntt_hw.media.rtp import sdp, udp
from hntt_hw.media.rtp.batch import Batch
from tests.helpers.streams import HEIGHT, WIDTH, changed, frames, free_port
from tests.helpers.watcher import SESSION
from tests.helpers.watcher import watcher as watcher

pytestmark = pytest.mark.live


def test_a_joined_stream_is_recorded_and_only_the_key_can_say_where_it_began(watcher, verdict, tool):
    Path("out.mkv").write_text("an earlier recording")
    job, sent = watcher("--frames", "3", "--record", "out.mkv"), frames(40, 41, 42, 43, 44)
    job.send([sent[0][9:], *sent[1:]])
    result = job.end()
    assert (result.status, result.authentic, result.recorded) == (0, True, 3)
    assert [(line["frame"], line["state"]) for line in result.lines] == [
        (n, "authentic") for n in (41, 42, 43)
    ]
    assert Path("out.mkv.bak").read_text() == "an earlier recording"
    assert (verdict("out.mkv").authentic, verdict("out.mkv").frames) == (True, 3)

    tag = tool(
        "ffprobe", *"-v error -show_entries format_tags=HNTT_FIRST_FRAME -of csv=p=0 out.mkv".split()
    ).strip()
    for name, options in ("cut.mkv", []), ("retagged.mkv", ["-metadata", f"HNTT_FIRST_FRAME=42{tag[2:]}"]):
        tool(
            "ffmpeg",
            *"-i out.mkv -vf trim=start_frame=1 -fps_mode passthrough -c:v ffv1".split(),
            *options,
            name,
        )
        assert (verdict(name).authentic, verdict(name).tampered_blocks) == (False, 0)


@pytest.mark.posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_a_whole_recording(watcher, verdict, tool, number):
    job, sent = watcher("--record", "out.mkv"), frames(0, 1, 2, 3)
    job.send([*sent[:3], sent[3][:20]])
    assert [json.loads(job.process.stdout.readline())["frame"] for _ in range(3)] == [0, 1, 2]
    job.process.send_signal(number)
    assert job.end().status == 0
    assert (verdict("out.mkv").authentic, verdict("out.mkv").frames) == (True, 3)
    assert float(
        tool("ffprobe", *"-v error -show_entries format=duration -of csv=p=0 out.mkv".split())
    ) == pytest.approx(0.05, abs=0.002)


def test_a_failure_stays_in_the_status_and_in_the_recording(watcher, verdict):
    job, sent = watcher("--frames", "4", "--record", "out.mkv"), frames(*range(6))
    sent[1][3] = changed(sent[1][3])
    del sent[2][7]
    job.send(sent)
    result = job.end()
    assert [line["state"] for line in result.lines] == ["authentic", "tampered", "incomplete", "authentic"]
    assert (result.status, result.authentic, verdict("out.mkv").tampered_frames) == (1, False, [1, 2])


def test_silence_is_an_error(watcher):
    job = watcher(first="network.SILENCE = 0.5")
    job.send(frames(0))
    result = job.end()
    assert (result.status, result.frames, "has stopped" in result.err) == (2, 1, True)
    result = watcher("--record", "out.mkv", first="network.FIRST_WAIT = 0.2").end()
    assert (result.status, "no packet" in result.err, list(Path().glob("*.mkv"))) == (2, True, [])


def test_a_repeated_packet_does_not_keep_a_dead_camera_alive(watcher):
    job, sent = watcher(first="network.SILENCE = 1"), frames(0, 1, 2, 3)
    job.send(sent[:3])
    for _ in range(150):
        if job.process.poll() is None:
            job.send([sent[3][:1]])
            time.sleep(0.2)
    assert job.process.poll() is not None
    result = job.end()
    assert (result.status > 0, result.authentic, "no new frame" in result.err) == (True, False, True)


@pytest.mark.posix
def test_what_is_queued_at_ctrl_c_is_checked(watcher):
    job, sent = watcher(), frames(0, 1, 2)
    sent[2][3] = changed(sent[2][3])
    job.process.send_signal(signal.SIGSTOP)
    job.send(sent)
    job.process.send_signal(signal.SIGINT)
    job.process.send_signal(signal.SIGCONT)
    result = job.end()
    assert (result.status, result.frames, result.states["tampered"]) == (1, 3, 1)


@pytest.mark.posix
def test_a_full_disk_is_not_blamed_on_the_camera(watcher):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    job = watcher("--frames", "8", "--record", "out.mkv", preexec_fn=small_disk)
    job.send(frames(*range(8)))
    result = job.end()
    assert (result.status, result.states["authentic"]) == (2, 8)
    assert "cannot write the recording" in result.err
    assert Path("out.mkv").stat().st_size > 10_000


def test_a_recording_survives_a_last_sync_that_fails(watcher, verdict):
    Path("out.mkv").write_text("an earlier recording")
    job = watcher(
        "--frames", "2", "--record", "out.mkv", first="import os; os.fsync = lambda _: os.read(-1, 1)"
    )
    job.send(frames(0, 1))
    result = job.end()
    assert (result.status, "kept as" in result.err, "out-2.mkv" in result.err) == (2, True, True)
    assert (verdict("out-2.mkv").frames, Path("out.mkv").read_text()) == (2, "an earlier recording")


def test_another_recording_is_kept_unless_forced(watcher):
    for numbers, flags, backups in (
        ((0, 1), [], 0),
        ((0, 1), [], 0),
        ((2, 3), [], 1),
        ((4, 5), ["--force"], 1),
    ):
        job = watcher("--frames", "2", "--record", "out.mkv", *flags)
        job.send(frames(*numbers))
        assert (job.end().status, len(list(Path().glob("*.bak*")))) == (0, backups)


@pytest.mark.posix
def test_a_slow_disk_is_named(watcher):
    slow = "import time; from hntt_hw.check.live import recorder as r; r._BACKLOG = 0; f = r.from_planes; "
    job = watcher(
        "--frames",
        "8",
        "--record",
        "out.mkv",
        first=slow + "r.from_planes = lambda *a: time.sleep(1) or f(*a)",
    )
    job.send(frames(*range(8)))
    result = job.end()
    assert (result.status, f"{8 - result.recorded} frames are not recorded" in result.err) == (2, True)


@pytest.mark.posix
def test_a_slow_processor_is_named(watcher):
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        if len(probe.getsockopt(socket.SOL_SOCKET, udp._SO_MEMINFO, 64)) <= 4 * udp._MEMINFO_DROPS:
            pytest.skip("QEMU does not pass on the kernel's count of dropped packets")
    job = watcher(
        first="from hntt_hw.media.rtp import udp; udp.WANTED_BUFFER = 1 << 16; network.SILENCE = 0.5"
    )
    job.process.send_signal(signal.SIGSTOP)
    job.send(frames(*range(10)))
    job.process.send_signal(signal.SIGCONT)
    result = job.end()
    assert (result.status > 0, result.dropped_here > 0, "this computer could not keep up" in result.err) == (
        True,
    ) * 3


def test_a_stream_that_ffmpeg_sends(watcher, tool, mark):
    tool(
        "ffmpeg", *f"-f lavfi -i testsrc=size={WIDTH}x{HEIGHT} -frames:v 5 -pix_fmt yuv422p plain.y4m".split()
    )
    mark("plain.y4m", "marked.y4m")
    job = watcher("--frames", "5")
    how = "-re -i marked.y4m -c:v rawvideo -pix_fmt uyvy422 -f rtp -sdp_file theirs.sdp".split()
    tool("ffmpeg", *how, f"rtp://127.0.0.1:{job.port}?localaddr=127.0.0.1&rtcpport={job.port}")
    assert job.end().states["authentic"] == 5
    assert replace(sdp.read(Path("theirs.sdp")), colorimetry="BT601-5", rate=None) == replace(
        SESSION, port=job.port
    )


@pytest.mark.parametrize(
    ("sampling", "layout", "theirs"),
    [("RGB", "RGB24", "rgb"), ("BGR", "BGR24", "bgr"), ("YCbCr-4:4:4", "yuv444p", "y444")],
)
def test_rgb_and_444_that_gstreamer_sends(watcher, tool, mark, verdict, sampling, layout, theirs):
    np.random.default_rng(0).integers(256, size=5 * 3 * WIDTH * HEIGHT, dtype="u1").tofile("plain.raw")
    mark("plain.raw", "marked.raw", "--raw", layout, "--frame-size", f"{WIDTH}x{HEIGHT}")
    Path("in.sdp").write_text(Path("in.sdp").read_text().replace("YCbCr-4:2:2", sampling))
    job = watcher("--frames", "5", "--record", "out.mkv")
    source = f"filesrc location=marked.raw ! rawvideoparse format={theirs} width={WIDTH} height={HEIGHT}"
    sink = f"videoconvert ! rtpvrawpay mtu=500 ! udpsink host=127.0.0.1 port={job.port}"
    if theirs == "y444":
        sink = sink.replace("videoconvert", "videoconvert ! video/x-raw,format=AYUV")
    tool("gst-launch-1.0", "-q", *f"{source} ! {sink}".split())
    assert job.end().states["authentic"] == 5
    assert (verdict("out.mkv").authentic, verdict("out.mkv").frames) == (True, 5)


def test_reading_a_packet_at_a_time_where_there_is_no_recvmmsg(monkeypatch):
    monkeypatch.setattr(udp.sys, "platform", "darwin")
    with contextlib.closing(udp.Listener("127.0.0.1", port := free_port())) as listener:
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(b"one", ("127.0.0.1", port))
        assert list(next(batch for batch, _ in (listener.next() for _ in range(200)) if batch)) == [b"one"]
        with pytest.raises(InputError, match="cannot listen"):
            udp.Listener("127.0.0.1", port)


def test_half_a_second_of_720p60_is_not_yet_a_backlog():
    with contextlib.closing(udp.Listener("127.0.0.1", free_port())) as listener:
        half_a_second = [Batch.of([bytes(1300)] * 240)] * 6 * 30
        states = []
        for _ in range(3):
            for batch in half_a_second:
                listener._queue(batch)
            states.append(listener.is_behind)
        assert (states[0], states[-1], listener.dropped) == (False, True, 0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", " \n\n"])
def test_sdp_files_as_editors_leave_them(tmp_path, encoding, newline):
    text = str(SESSION).replace("m=video", "m=audio 5006 RTP/AVP 0\r\nc=IN IP4 127.0.0.2\r\nm=video")
    (tmp_path / "in.sdp").write_bytes(
        text.replace("\r\n", newline).replace("raw", "RAW").rstrip().encode(encoding)
    )
    assert sdp.read(tmp_path / "in.sdp") == SESSION


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("raw/", "H264/", "not an SDP file for uncompressed video"),
        ("4:2:2", "4:2:0", "only these are received: YCbCr-4:2:2, YCbCr-4:4:4, RGB"),
        ("depth=8", "depth=8; interlace", "interlaced"),
        ("depth=8", "depth=9", "depth must be"),
        ("width=64; height=48", "width=32000; height=32000", "the limit"),
        ("width=64", "", "no number for the width"),
        ("c=IN", "i=IN", "no address"),
        ("v=0", "v=0" + " " * 70_000, "64 kB"),
    ],
    ids=lambda text: text[:12],
)
def test_sdp_files_that_cannot_be_used(cli, key_file, old, new, cause):
    Path("in.sdp").write_text(str(SESSION).replace(old, new))
    result = cli("watch", "in.sdp", "--key", key_file)
    assert (result.status, cause in result.err) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's list of groups")
def test_a_group_is_joined_on_the_interface_that_is_named():
    """Only the loopback interface hears of it, and no packet is sent."""

    def members():
        interfaces = re.split(r"\n(?=\d)", Path("/proc/net/igmp").read_text())
        return [text.split()[1] for text in interfaces if "0403FFEF" in text]

    with contextlib.closing(udp.Listener("239.255.3.4", free_port(), "127.0.0.1")):
        assert members() == ["lo"]
    assert members() == []


@pytest.mark.parametrize(
    ("address", "interface", "cause"),
    [("239.255.3.4", "eth0", "cannot join the group"), ("127.0.0.1", "127.0.0.1", "is for multicast")],
)
def test_a_bad_interface(cli, key_file, address, interface, cause):
    Path("in.sdp").write_text(str(replace(SESSION, address=address, port=free_port())))
    result = cli("watch", "in.sdp", "--key", key_file, "--interface", interface)
    assert (result.status, cause in result.err) == (2, True)
