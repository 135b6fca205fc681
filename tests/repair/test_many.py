"""`repair` on many files, on folders, and on stills that are one recording."""

import json
import os
from os.path import normpath
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from hntt_hw.cli import many
from hntt_hw.model.options import Colour
from tests.helpers.repair_pages import SMALL, changed, page
from tests.helpers.scenes import as_stream, painted, photo, video_frame


@pytest.fixture
def repair_all(cli, key_file):
    """`repair --json` into the folder `out`. Returns the exit status and the lines of JSON."""

    def run(*arguments):
        result = cli("repair", *arguments, "--out-dir", "out", "--key", key_file, "--json")
        return result.status, [json.loads(line) for line in result.out.splitlines()]

    return run


def save(name, pixels):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(name)


@pytest.mark.parametrize("in_parallel", [False, True])
def test_a_folder_is_mirrored_and_one_failure_stops_nothing(repair_all, monkeypatch, in_parallel):
    if in_parallel:
        monkeypatch.setattr(many, "_FEW_FILES", 2)
    save("in/deep/forged.bmp", changed(page()))
    save("in/intact.png", page())
    save("in/unmarked.png", photo(96, 80, 3))
    Path("in/broken.png").write_bytes(Path("in/intact.png").read_bytes()[:200])
    status, lines = repair_all("in")
    assert status == 2
    assert [(line["file"], line["path"], line["authentic"], "error" in line) for line in lines] == [
        (normpath("in/broken.png"), None, False, True),
        (normpath("in/deep/forged.bmp"), normpath("out/deep/forged.png"), True, False),
        (normpath("in/intact.png"), normpath("out/intact.png"), True, False),
        (normpath("in/unmarked.png"), None, False, False),
    ]
    assert np.array_equal(Image.open("out/deep/forged.png"), page())
    assert sorted(os.listdir("out")) == ["deep", "intact.png"]


def test_a_cores_stills_are_repaired_as_one_recording(repair_all, verdict):
    marked = as_stream([video_frame(640, 360, number, Colour.GREY) for number in range(4)])
    for number, frame in enumerate(marked):
        found = painted(frame, 500, 340, 20, 20) if number == 1 else frame
        save(f"in/frame{number + 9}.png", found.planes[0])
    assert repair_all("in")[0] == 1  # the repair data for those lines is in the next still

    status, (line,) = repair_all("in", "--sequence", "--report", "page.html")
    assert (status, line["file"], line["path"], line["repaired_frames"]) == (0, "in", "out", [1])
    assert line["repaired_blocks"] == verdict("in", "--sequence").repairable_blocks == 25
    assert line["paths"] == [normpath(f"out/frame{number}.png") for number in range(9, 13)]
    for name, frame in zip(line["paths"], marked, strict=True):
        assert np.array_equal(Image.open(name), frame.planes[0])
    assert Path("out/frame9.png").read_bytes() == Path("in/frame9.png").read_bytes()
    assert "Frame 1" in Path("page.html").read_text()


def test_stills_of_ten_bits_that_only_ffmpeg_reads(tool, mark, repair_all):
    Path("in").mkdir()
    tool(*"ffmpeg -f lavfi -i testsrc=size=192x144:d=0.08 -pix_fmt gbrp10le -c:v ffv1 plain.mkv".split())
    mark("plain.mkv", "marked.mkv", "--repairable")
    tool(*"ffmpeg -i marked.mkv -vf swaprect=8:8:8:8:100:100 in/%d.dpx".split())
    status, (line,) = repair_all("in", "--sequence")
    assert (status, line["repaired_frames"], line["paths"]) == (
        0,
        [0, 1],
        [normpath("out/1.tif"), normpath("out/2.tif")],
    )


def test_a_missing_or_added_still_is_named(repair_all):
    for number in 0, 2:
        save(f"in/{number}.png", changed(page(number)))
    save("in/3.png", photo(96, 80, 3))
    status, (line,) = repair_all("in", "--sequence")
    assert (status, line["repaired_blocks"], len(os.listdir("out"))) == (1, 2, 3)
    assert normpath("in/3.png does not belong to the recording") in line["message"]
    assert "dropped frames 1" in line["message"]


@pytest.mark.parametrize(("options", "status"), [({"subfiletype": 1}, 1), ({}, 2)], ids=["overview", "page"])
def test_a_recording_is_written_whole_or_not_at_all(repair_all, options, status):
    save("in/0.png", changed(page()))
    with tifffile.TiffWriter("in/1.tif") as file:
        file.write(page(1))
        file.write(page(2, SMALL), **options)
    found, (line,) = repair_all("in", "--sequence")
    assert (found, normpath("in/1.tif") in line.get("message", line.get("error"))) == (status, True)
    assert not os.path.exists("out")
