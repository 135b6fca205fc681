"""Exit statuses, messages and files of the marking commands."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from hntt_hw import InputError, read_key

DIGITS = "000102030405060708090a0b0c0d0e0f"


def pixels(path):
    with Image.open(path) as image:
        return np.array(image)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("embed missing.png out.png", "No such file"),
        ("embed junk.png out.png", "not an image"),
        ("embed junk.png out.mkv", "decode"),
        ("embed . out.png", "directory"),
        ("embed photo.png out.png --watermark 012", "16 digits"),
        ("embed photo.png out.png --watermark 0000010211112123", "16 digits"),
        ("embed photo.png out.png --watermark logo.png", "neither"),
        ("embed photo.png out.jpg", "lossy"),
        ("embed photo.png out", "suffix"),
        ("embed photo.png photo.png", "also an input"),
        ("embed photo.png link.png", "also an input"),
        ("embed photo.png small.png --watermark small.png", "also an input"),
        ("embed photo.png out.png --engine amaranth --vcd photo.png", "also an input"),
        ("embed photo.png photo.png/out.png", "cannot write"),
        ("embed photo.png out.png --vcd out.vcd", "needs a simulator"),
        ("embed missing.png out.png --engine amaranth --vcd new/out.vcd", "No such file"),
        ("embed photo.png out.png --engine board", "--port"),
        ("embed photo.png out.png --key junk.png", "not a key file"),
        ("embed photo.png out.png --key camera.key --watermark 0000010211112121", "not allowed"),
        ("embed small.png out.png --key camera.key", "32×32"),
        ("extract photo.png out.png --original small.png", "the original is 8×8"),
        ("verify photo.png --original small.png", "the original is 8×8"),
        ("verify junk.png --key camera.key", "junk.png"),
        ("verify photo.png", "--key --keys --trust --original"),
        ("verify photo.png --key camera.key --map photo.png", "also an input"),
        ("verify photo.png --key camera.key --map a.png --mask a.png", "two outputs"),
        ("verify photo.png small.png --key camera.key --map a.png", "one file"),
        ("keygen camera.key", "never overwritten"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_changes_nothing(cli, photo, key_file, command, cause):
    Path("junk.png").write_text("secret words, not a picture")
    Image.new("RGB", (8, 8)).save("small.png")
    os.link("photo.png", "link.png")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = cli(*command.split())
    assert result.status == 2
    assert cause in result.err
    assert "secret" not in result.err
    assert result.err.count("\n") == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_failed_write_keeps_the_old_output(cli, photo, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    Path("out.png").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert cli("embed", photo, "out.png").status == 2
    assert (Path("out.png").read_text(), sorted(os.listdir())) == ("old", ["out.png", "photo.png"])


def test_map_mask_and_many_files(cli, photo, key_file):
    Image.fromarray(pixels(photo)[:47, :62]).save("odd.png")
    cli("embed", "odd.png", "good.png", "--key", key_file)
    changed = pixels("good.png")
    changed[10, 21, 0] ^= 1
    Image.fromarray(changed).save("bad.png")

    assert cli("verify", "bad.png", "--key", key_file, "--map", "map.png", "--mask", "mask.png").status == 1
    expected = np.zeros((12, 16), np.uint8)
    expected[2, 5] = 255
    assert (pixels("mask.png") == expected).all()
    shown = (pixels("map.png") != changed).any(axis=2)
    assert shown[8:12, 20:24].all()
    assert shown.sum() == 64

    result = cli("verify", "good.png", "gone.png", "./bad.png", "--key", key_file, "--json")
    lines = [
        [json.loads(line)[name] for name in ("file", "authentic", "blocks", "tampered_blocks")]
        for line in result.out.splitlines()
    ]
    assert lines == [
        ["good.png", True, 192, 0],
        ["gone.png", False, None, None],
        ["./bad.png", False, 192, 1],
    ]
    assert result.status == 2


def test_keygen(cli):
    results = [cli("keygen", name) for name in ("a.key", "keys/b.key")]
    # test_windows.py checks the permissions on Windows.
    assert os.name == "nt" or Path("a.key").stat().st_mode & 0o777 == 0o600
    assert read_key("a.key") != read_key("keys/b.key")
    assert read_key("a.key").hex() not in results[0].out + results[0].err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("start", ["", "\ufeff", "\u3000", "\u200b", "#一号门\n"], ids=ascii)
@pytest.mark.parametrize(
    "text", [DIGITS, f"{DIGITS.upper()}\r\n", f"# gate 2\r\r {DIGITS[:16]} {DIGITS[16:]}\t\r"]
)
def test_key_files_as_people_save_them(tmp_path, encoding, start, text):
    (tmp_path / "key").write_bytes((start + text).encode(encoding))
    assert read_key(tmp_path / "key") == bytes(range(16))


@pytest.mark.parametrize(
    "text", ["", DIGITS[:-1], DIGITS + "0", f"{DIGITS}\n{DIGITS}", DIGITS.replace("a", "g")]
)
def test_bad_key_files_are_refused_unquoted(tmp_path, text):
    (tmp_path / "key").write_text(text)
    with pytest.raises(InputError, match="32 hexadecimal digits") as error:
        read_key(tmp_path / "key")
    assert "0102" not in str(error.value)


def test_python_m_is_the_same_program(tmp_path):
    result = subprocess.run(
        [sys.executable, "-m", "hntt_hw", "embed", "a.png", "b.png"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr) == (
        2,
        "hntt-hw: cannot read a.png: No such file or directory\n",
    )
