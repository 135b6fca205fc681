"""The native video cores on real frame sizes, in Verilator."""

import numpy as np
import pytest
import skimage.data
from PIL import Image

from hntt_hw.fpga.sim.compiled import VerilatorSimulator
from hntt_hw.gateware import KeyedVideoEmbedder, VideoFormat


@pytest.mark.long
def test_a_whole_2160p_frame_is_accepted_by_the_command_line(cli, key_file):
    frame = np.tile(skimage.data.camera(), (5, 8))[:2160, :3840]
    core = KeyedVideoEmbedder(VideoFormat(pixels_per_clock=4), max_width=3840)
    key = int.from_bytes(bytes.fromhex(key_file.read_text()), "little")
    settings = core.settings.shape().const(
        {"enable": 1, "width": 3840, "height": 2160, "key": key, "stream_id": 0xABCD}
    )
    index = np.arange(frame.size // 4)
    beats = {"i_samples": frame, "i_first": index == 0, "i_last": index % 960 == 959}

    with VerilatorSimulator(core) as simulator:
        simulator.run(2, {"settings": settings.as_value().value, "apply": 1})
        parts = [simulator.run(len(index), {**beats, "i_valid": 1, "o_ready": 1})]
        # The last lines come out by themselves, within the stated latency.
        parts.append(simulator.run(6 * 960 + 100, {"o_ready": 1}))
    marked = np.concatenate([part["o_samples"] for part in parts]).reshape(2160, 3840)

    assert np.abs(marked.astype(int) - frame).max() <= 3
    Image.fromarray(marked).save("frame.png", compress_level=1)
    result = cli("verify", "frame.png", "--key", key_file, "--json")
    assert result.status == 0
    assert '"stream_id": "000000000000abcd"' in result.out
