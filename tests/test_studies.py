"""`bench` and `reproduce`. No speed is asserted here: that is the benchmark's own business."""

import json
import re
from pathlib import Path

import pytest


@pytest.mark.long
def test_a_subset_of_the_benchmark(cli):
    result = cli("bench", "--only", "one-lut", "folded-fixed", "--json", "--out", "out")
    ceiling, folded = json.loads(result.out)["cores"].values()
    assert ceiling["ecp5"] == {"luts": 32, "ffs": 32, "brams": 0}
    assert folded["fmax_mhz"] == sorted(folded["seeds_mhz"])[1]
    assert folded["frames_per_s_4096"] == pytest.approx(min(257, folded["fmax_mhz"]) * 0.953, rel=0.01)
    assert (folded["cells"], folded["rated_mhz"]) == (folded["ecp5"]["ffs"], 257)
    assert folded["luts_vs_paper"] == pytest.approx(folded["virtex4"]["luts"] / 3272, abs=0.001)
    assert re.search(rf"folded-fixed .* {folded['virtex4']['luts']} ", Path("out/results.md").read_text())
    assert Path("out/throughput.png").read_bytes().startswith(b"\x89PNG")


def test_an_unknown_measurement(cli):
    result = cli("bench", "--only", "warp")
    assert result.status == 2
    assert "systolic-rom" in result.err


def test_a_chip_without_its_tools_is_left_out_unless_it_is_named(cli, monkeypatch):
    monkeypatch.setattr("hntt_hw.studies.small_chips.can_measure", lambda name: False)
    matched = cli("bench", "--only", "video-*-gowin", "--json", "--out", "out")
    assert (matched.status, json.loads(matched.out)["small_chips"]) == (0, {})
    assert "Leaving out video-keyed-422-x1-gowin" in matched.err
    named = cli("bench", "--only", "video-keyed-422-x1-gowin")
    assert (named.status, "hntt-hw[gowin]" in named.err) == (2, True)


def test_the_papers_experiment(cli):
    assert cli("reproduce", "--out", "out").status == 0
    table = Path("out/table.md").read_text()
    intact, flips, jpeg, jpeg2000 = map(float, re.findall(r"([\d.]+) %", table))
    assert intact == 0
    assert 13 < flips < 17
    assert min(jpeg, jpeg2000) >= 75
    assert Path("out/figure.png").stat().st_size > 10_000
    assert table in (Path(__file__).parents[1] / "docs" / "paper.md").read_text()


def test_the_experiment_never_overwrites_its_input(cli, photo):
    photo.rename("original.png")
    assert cli("reproduce", "original.png", "--out", ".").status == 2
