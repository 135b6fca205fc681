"""Whether `watch` keeps up with 720p60, with the sender on the same machine. All traffic stays on 127.0.0.1."""

import json
import socket
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from ..fpga.sim.camera_board import scene
from ..media.rtp.sdp import Session
from ..model.fast import kernel, keyed
from ..model.frame import Frame
from ..model.keyed import image_id
from ..model.options import PAYLOAD_TYPE, RTP_HZ, Colour
from ..support.errors import CheckFailed

_KEY, _WIDTH, _HEIGHT, _RATE = bytes(range(16)), 1280, 720, 60
_HEADER, _PACKET = 20, 20 + _WIDTH
#: Linux cuts one write into this many datagrams, which leaves the processor to the receiver.
_BURST, _UDP_SEGMENT = 48, 103


def _send(port: int, frames: int) -> float:
    """Packets like the camera's. Returns the frame rate that was reached."""
    picture, count = scene(_WIDTH, _HEIGHT), 2 * _HEIGHT
    planes = picture[..., 0].copy(), picture[:, ::2, 1].copy(), picture[:, 1::2, 1].copy()
    frame = Frame(planes, 8, Colour.YCBCR, subsampling=(1, 0))
    packets = np.zeros((count, _PACKET), np.uint8)
    for n, packet in enumerate(packets):
        fields = 0x80, PAYLOAD_TYPE | (n == count - 1) << 7, _WIDTH, n // 2, n % 2 * _WIDTH // 2
        struct.pack_into(">2B12x3H", packet.data, 0, *fields)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        burst = _BURST if sys.platform == "linux" else 1
        if burst > 1:
            sender.setsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT, _PACKET)
        began = time.monotonic()
        for number in range(frames):
            keyed.embed(frame, _KEY, image_id(1, number))
            for plane, (first, step) in zip(planes, ((1, 2), (0, 4), (2, 4)), strict=True):
                packets[:, _HEADER + first :: step] = plane.reshape(count, -1)
            packets[:, 2:4].view(">u2")[:, 0] = (number * count + np.arange(count)) % (1 << 16)
            packets[:, 4:8].view(">u4")[:] = (number + 1) * RTP_HZ // _RATE
            for at in range(0, count, burst):
                if (early := began + (number + at / count) / _RATE - time.monotonic()) > 0:
                    time.sleep(early)
                sender.sendto(packets[at : at + burst].data, ("127.0.0.1", port))
        return frames / (time.monotonic() - began)


def _watch(folder: Path, frames: int, *arguments: str) -> dict[str, Any]:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    (folder / "key").write_text(_KEY.hex())
    (folder / "sdp").write_text(str(Session(address="127.0.0.1", port=port, width=_WIDTH, height=_HEIGHT)))
    command = [
        sys.executable,
        "-m",
        "hntt_hw",
        "watch",
        "sdp",
        "--key",
        "key",
        "--json",
        "--frames",
        str(frames),
    ]
    with (folder / "out").open("w") as out:
        with subprocess.Popen(
            [*command, *arguments], cwd=folder, stdout=out, stderr=subprocess.PIPE
        ) as watcher:
            try:
                if not (line := watcher.stderr.readline() if watcher.stderr else b"").startswith(
                    b"Listening"
                ):
                    raise CheckFailed(f"watch did not start: {line.decode()}")
                rate, ended = _send(port, frames), time.monotonic()
                watcher.communicate(timeout=60)
            finally:
                watcher.kill()
    summary = json.loads((folder / "out").read_text().splitlines()[-1])
    return {
        "frames": frames,
        "sent_per_s": round(rate, 1),
        "authentic": summary["states"]["authentic"],
        "recorded": summary["recorded"],
        "lost_packets": summary["dropped_here"],
        "seconds_behind": round(time.monotonic() - ended, 1),
    }


def watch(frames: int = 600) -> dict[str, Any]:
    """Ten seconds of video, checked, and then checked and recorded."""
    threads, kernel.threads = kernel.threads, 1
    try:
        with tempfile.TemporaryDirectory() as folder:
            return {
                "checking": _watch(Path(folder), frames),
                "recording": _watch(Path(folder), frames, "--record", "out.mkv"),
            }
    finally:
        kernel.threads = threads
