"""Pictures through the simulators, from the command line."""

import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import hntt_hw
from hntt_hw.board import shipped


def pixels(path):
    with Image.open(path) as image:
        return np.array(image)


@pytest.mark.parametrize(
    "options",
    [
        ["amaranth"],
        ["amaranth", "--split", "rom"],
        ["amaranth", "--arch", "folded"],
        ["verilator", "--arch", "folded"],
    ],
)
def test_a_photograph_of_odd_size(cli, photo, options):
    Image.fromarray(pixels(photo)[:21, :30]).save("odd.png")
    assert cli("embed", "odd.png", "out.png", "--engine", *options).status == 0
    assert (pixels("out.png") == hntt_hw.embed(pixels("odd.png"))).all()


@pytest.mark.parametrize("level", [0, 255, 65535])
def test_solid_pictures(cli, level):
    Image.fromarray(np.full((5, 9), level, np.uint16 if level > 255 else np.uint8)).save("solid.png")
    assert cli("embed", "solid.png", "out.png", "--engine", "amaranth").status == 0
    assert np.abs(pixels("out.png").astype(int) - level).max() == 2
    assert cli("verify", "out.png", "--original", "solid.png", "--engine", "amaranth").status == 0


def test_a_watermark_image_comes_back_out(cli, photo):
    logo = np.random.default_rng(0).choice(np.uint8([0, 128, 255]), (6, 10))
    Image.fromarray(logo).save("logo.png")
    assert (
        cli(
            "embed", photo, "out.png", "--watermark", "logo.png", "--engine", "amaranth", "--arch", "folded"
        ).status
        == 0
    )
    assert cli("extract", "out.png", "w.png", "--original", photo, "--engine", "amaranth").status == 0
    assert (pixels("w.png") == np.tile(logo, (8, 7))[:48, :64, None]).all()
    assert cli("verify", "out.png", "--original", photo, "--watermark", "logo.png").status == 0
    assert cli("verify", "out.png", "--original", photo).status == 1


@pytest.mark.parametrize("engine", ["amaranth", "verilator"])
def test_the_waveform_has_every_signal_of_the_layout(cli, photo, engine):
    assert (
        cli("embed", photo, "out.png", "--engine", engine, "--vcd", "run.vcd", "--vcd-clocks", 50).status == 0
    )
    text, scopes, names = Path("run.vcd").read_text(), [], set()
    for words in map(str.split, text.partition("$enddefinitions")[0].split("$end")):
        if words[:1] == ["$scope"]:
            scopes.append(words[2])
        elif words[:1] == ["$upscope"]:
            scopes.pop()
        elif words[:1] == ["$var"]:
            names.add(".".join([*scopes, words[4]]) + f"[{int(words[2]) - 1}:0]" * (words[2] != "1"))
    wanted = re.findall(r"^(bench\S+)", (shipped("sim/waves") / "embedder.gtkw").read_text(), re.MULTILINE)
    assert len(wanted) > 8
    assert set(wanted) <= names
    assert 95 <= len(re.findall(r"^#\d+", text, re.MULTILINE)) <= 105


def test_a_broken_core_is_caught_at_its_first_wrong_block(cli, sabotage):
    image = np.zeros((12, 16), np.uint8)
    image[8:, 4:] = 255
    Image.fromarray(image).save("in.png")
    sabotage("paper.join:Join.elaborate", "r != 2 if white else", "r != 1 if white else")
    result = cli("embed", "in.png", "out.png", "--engine", "amaranth")
    assert result.status == 1
    assert "block row 2, column 1 of plane 0" in result.err
    assert not Path("out.png").exists()


@pytest.mark.parametrize(
    "engine", [["amaranth"], ["verilator", "--interval", 4], ["board", "--port", "sim", "--interval", 4]]
)
def test_keyed_through_every_engine(cli, photo, key_file, engine):
    assert cli("embed", photo, "out.png", "--key", key_file, "--engine", *engine).status == 0
    assert cli("verify", "out.png", "--key", key_file).status == 0
    changed = pixels("out.png")
    changed[20, 20, 2] ^= 1
    Image.fromarray(changed).save("changed.png")
    result = cli("verify", "out.png", "changed.png", "--key", key_file, "--engine", *engine)
    assert (result.status, result.err.count("hntt-hw:")) == (1, 0)
    assert "out.png: authentic" in result.out
    assert "TAMPERED: 1 of 192" in result.out


@pytest.mark.parametrize(("shape", "cause"), [((34, 32), "ragged edge"), ((32, 32, 2), "alpha")])
def test_keyed_hardware_says_what_it_leaves_to_software(cli, key_file, shape, cause):
    Image.fromarray(np.zeros(shape, np.uint8)).save("in.png")
    result = cli("embed", "in.png", "out.png", "--key", key_file, "--engine", "amaranth")
    assert result.status == 2
    assert cause in result.err


def test_without_a_compiler_it_says_what_to_install(cli, photo, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CXX", raising=False)
    result = cli("embed", photo, "out.png", "--engine", "verilator")
    assert result.status == 2
    assert "install g++" in result.err
