"""Our Verilog writer against Amaranth's own: ABC proves the two equal for all time."""

import pytest

from hntt_hw.fpga.export import module_of
from hntt_hw.fpga.export.catalogue import Choice
from tests.helpers.equivalence import equal


@pytest.mark.parametrize(
    "choice",
    [
        Choice(core="embedder", split="rom"),
        Choice(core="embedder", arch="folded", depth=12),
        Choice(core="verifier", interval=4),
        Choice(core="video-embedder", colour="ycbcr422", pixels_per_clock=2),
        Choice(core="video-embedder", keyed=True, pixels_per_clock=8, max_width=32),
        Choice(core="video-verifier", colour="ycbcr422", max_width=32),
    ],
    ids=Choice.command,
)
@pytest.mark.long
def test_equal_to_amaranths_netlist(choice, tmp_path, tool, monkeypatch):
    # Few spare words keep the RAMs small, and so the proof short.
    monkeypatch.setattr("hntt_hw.gateware.video.schedule.PIPELINE_CLOCKS", 2)
    assert equal(choice, module_of(choice)[0], tmp_path, tool)


def test_a_wrong_bit_is_found(tmp_path, tool):
    choice = Choice(core="embedder", arch="folded")
    assert not equal(choice, module_of(choice)[0].replace("16'hA492", "16'hA493"), tmp_path, tool)
