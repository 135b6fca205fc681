"""Measures whether `watch` keeps up with 720p60 video. The sender runs on the same machine, over 127.0.0.1."""

import copy
import json
import socket
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..fpga.sim.camera_board import scene
from ..media.rtp.sdp import Session
from ..model.fast import kernel, keyed
from ..model.frame import Frame
from ..model.keyed import image_id
from ..model.options import PAYLOAD_TYPE, RTP_HZ
from ..model.repair.preparing import Stream
from ..support.errors import CheckFailed

_KEY, _WIDTH, _HEIGHT, _RATE = bytes(range(16)), 1280, 720, 60
_HEADER, _PACKET, _PACKETS = 20, 20 + _WIDTH, 2 * _HEIGHT
#: The runs of the repair benchmark. Each has a frame rate, and the fraction of packets that is left out.
_LOSSES = ((60, 0), (60, 0.001), (60, 0.002), (60, 0.005), (60, 0.01), (60, 0.02), (30, 0.02), (30, 0.04))
#: This many frames are sent after the last one that is judged. They hold its repair data, and keep `watch`
#: from waiting for more.
_SPARE_FRAMES = 10
#: Linux can split one write into `_BURST` datagrams, which leaves more processor time for the receiver.
#: `_UDP_SEGMENT` is the socket option that asks for this.
_BURST, _UDP_SEGMENT = 48, 103


def _frames(count: int, *, repairable: bool) -> Iterator[NDArray[np.uint8]]:
    """Yield the packets of each frame, as the camera would send them. The same array is reused for every frame."""
    picture = scene(_WIDTH, _HEIGHT)
    run = Stream()
    packets = np.zeros((_PACKETS, _PACKET), np.uint8)
    frame = Frame.of_planes([picture[..., 0].copy(), picture[:, ::2, 1].copy(), picture[:, 1::2, 1].copy()])
    for n, packet in enumerate(packets):
        fields = 0x80, PAYLOAD_TYPE | (n == _PACKETS - 1) << 7, _WIDTH, n // 2, n % 2 * _WIDTH // 2
        struct.pack_into(">2B12x3H", packet.data, 0, *fields)
    for number in range(count):
        marked = copy.deepcopy(frame) if repairable else frame
        if repairable:
            run.prepare(marked, _KEY, image_id(1, number))
        keyed.embed(marked, _KEY, image_id(1, number))
        for plane, (first, step) in zip(marked.planes, ((1, 2), (0, 4), (2, 4)), strict=True):
            packets[:, _HEADER + first :: step] = plane.reshape(_PACKETS, -1)
        packets[:, 2:4].view(">u2")[:, 0] = (number * _PACKETS + np.arange(_PACKETS)) % (1 << 16)
        packets[:, 4:8].view(">u4")[:] = (number + 1) * RTP_HZ // _RATE
        yield packets


def _send(port: int, frames: Iterable[NDArray[np.uint8]], rate: int) -> float:
    """Send the frames to a local port at `rate` frames a second, and return the rate that was reached."""
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        burst = _BURST if sys.platform == "linux" else 1
        if burst > 1:
            sender.setsockopt(socket.IPPROTO_UDP, _UDP_SEGMENT, _PACKET)
        for number, packets in enumerate(frames):
            if not number:  # making the first takes a while, which must not be caught up in a burst
                began = time.monotonic()
            for at in range(0, len(packets), burst):
                if (early := began + (number + at / len(packets)) / rate - time.monotonic()) > 0:
                    time.sleep(early)
                sender.sendto(packets[at : at + burst].data, ("127.0.0.1", port))
        return (number + 1) / (time.monotonic() - began)


def _watch(
    folder: Path, sent: Iterable[NDArray[np.uint8]], frames: int, *arguments: str, rate: int = _RATE
) -> dict[str, Any]:
    """Send the frames in `sent` to `watch`, let it check `frames` of them, and return its JSON summary.

    The summary also gets the frame rate that the sender reached, and the seconds that `watch` still ran after
    the sender had finished.
    """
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
                reached = _send(port, sent, rate)
                ended = time.monotonic()
                watcher.communicate(timeout=60)
            finally:
                watcher.kill()
    summary = json.loads((folder / "out").read_text().splitlines()[-1])
    return summary | {"sent_per_s": round(reached, 1), "seconds_behind": round(time.monotonic() - ended, 1)}


def watch(frames: int = 600) -> dict[str, Any]:
    """Measure `watch` on so many frames of video, once only verifying and once also recording."""

    def row(*arguments: str) -> dict[str, Any]:
        summary = _watch(Path(folder), _frames(frames, repairable=False), frames, *arguments)
        return {
            "frames": frames,
            "sent_per_s": summary["sent_per_s"],
            "authentic": summary["states"]["authentic"],
            "recorded": summary["recorded"],
            "lost_packets": summary["dropped_here"],
            "seconds_behind": summary["seconds_behind"],
        }

    threads = kernel.threads
    kernel.threads = 1
    try:
        with tempfile.TemporaryDirectory() as folder:
            return {"checking": row(), "recording": row("--record", "out.mkv")}
    finally:
        kernel.threads = threads


def watch_repair(frames: int = 600) -> dict[str, Any]:
    """Measure `watch --repair` on video that loses packets at random, at several loss rates and frame rates."""
    random = np.random.default_rng(1)
    rows = []
    whole = [packets.copy() for packets in _frames(frames + _SPARE_FRAMES, repairable=True)]
    with tempfile.TemporaryDirectory() as folder:
        for rate, loss in _LOSSES:
            sent = (packets[random.random(_PACKETS) >= loss] for packets in whole)
            summary = _watch(Path(folder), sent, frames, "--repair", rate=rate)
            states = {state: summary["states"][state] for state in ("authentic", "repaired", "incomplete")}
            lost = {"lost_packets": summary["dropped_here"], "seconds_behind": summary["seconds_behind"]}
            rows.append({"loss": loss, "sent_per_s": summary["sent_per_s"], **states, **lost})
    return {"frames": frames, "runs": rows}
