"""From a simulated Bayer core to a repaired DNG, by way of a pipe."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from hntt_hw.fpga.sim.compiled import VerilatorSimulator
from hntt_hw.gateware import KeyedVideoEmbedder, VideoFormat
from hntt_hw.model.frame import Frame
from hntt_hw.model.keyed import image_id
from hntt_hw.model.repair.preparing import prepare_picture
from tests.helpers.dngs import stored_samples, write_dng
from tests.helpers.raw_frames import KEY, flags, mipi10, mosaic, padded

pytestmark = pytest.mark.slow


WIDTH, HEIGHT, STREAM, FRAMES = 256, 192, 77, 4


def through_the_core(frames, depth, *, repairable):
    core = KeyedVideoEmbedder(
        VideoFormat(colour="bayer", depth=depth), max_width=WIDTH, repairable=repairable
    )
    settings = {
        "enable": 1,
        "width": WIDTH,
        "height": HEIGHT,
        "key": int.from_bytes(KEY, "little"),
        "stream_id": STREAM,
    }
    _, line, pixel = np.indices(frames.shape).reshape(3, -1)
    beats = {"i_first": (line == 0) & (pixel == 0), "i_last": pixel == WIDTH - 1, "i_valid": 1, "o_ready": 1}
    with VerilatorSimulator(core) as simulator:
        simulator.run(2, {"settings": core.settings.shape().const(settings).as_value().value, "apply": 1})
        simulator.run(20, {})
        early = simulator.run(frames.size, beats | {"i_samples": frames.reshape(-1, 1).view("u1")})
        late = simulator.run(10 * WIDTH, {"o_ready": 1})
    return np.concatenate([early["o_samples"], late["o_samples"]]).view(frames.dtype).reshape(frames.shape)


@pytest.mark.parametrize(("depth", "name", "pack"), [(8, "SRGGB8", padded), (10, "SRGGB10P", mipi10)])
def test_from_the_core_to_a_repaired_dng(cli, key_file, verdict, depth, name, pack):
    """A core adds repair data only at 8 bits. At 10 bits, the model adds it to the frames that the core then marks."""
    sensor = np.array([mosaic(depth, WIDTH, HEIGHT)] * FRAMES)
    for number, frame in enumerate(sensor if depth == 10 else ()):
        prepare_picture(Frame.view(frame, depth=depth), KEY, image_id(STREAM, number))
    marked = through_the_core(sensor, depth, repairable=depth == 8)

    command = [sys.executable, "-m", "hntt_hw", "watch", "-", "--json", "--key", key_file]
    command += map(str, flags(name, WIDTH, HEIGHT, 384))
    stream = b"".join(pack(frame, 384) for frame in marked)
    summary = json.loads(
        subprocess.run(command, input=stream, capture_output=True, check=True).stdout.splitlines()[-1]
    )
    assert (summary["states"]["authentic"], int(summary["stream_id"], 16)) == (FRAMES, STREAM)

    Path("clip").mkdir()
    for number, frame in enumerate(marked):
        write_dng(f"clip/{number}.dng", frame, depth)
    assert verdict("clip/1.dng").authentic
    (forged := marked[1].copy())[80:112, 100:140] = marked[1][:32, :40]
    write_dng("clip/1.dng", forged, depth)
    assert (verdict("clip/1.dng").status, verdict("clip/1.dng").tampered_blocks) == (1, 80)

    assert cli("repair", "clip", "--sequence", "--out-dir", "repaired", "--key", key_file).status == 0
    assert np.array_equal(stored_samples("repaired/1.dng")[0], marked[1])
