"""A name that is as long as the file system allows works wherever another name is derived from it."""

import os
import shutil
from pathlib import Path

import pytest
from PIL import Image

from hntt_hw.media import sidecar
from hntt_hw.support import names
from hntt_hw.support.outputs import Unfinished, atomic

# Windows limits a whole path to 260 characters, unless an administrator has lifted that.
pytestmark = pytest.mark.posix

LONGEST = {"ascii": "n" * 251 + ".png", "chinese": "图" * 83 + "nn.png"}
longest_names = pytest.mark.parametrize("name", LONGEST.values(), ids=LONGEST)


@longest_names
def test_each_overwritten_picture_is_kept(mark, photo, name):
    earlier = set()
    for angle in 90, 180, 270:
        Image.open(photo).rotate(angle).save(name)
        earlier.add(Path(name).read_bytes())
        notes = mark(photo, name)
    backups = sorted(Path().glob("*.bak*"))
    assert {backup.read_bytes() for backup in backups} == earlier
    assert backups[-1].name in notes


@longest_names
def test_a_sidecar_is_written_and_found(cli, mark, seal, photo, certificates, name):
    trust = "--trust", certificates[0] / "root.pem"
    mark(photo, name)
    unsealed = cli("verify", name, *trust)
    assert (unsealed.status, "no seal" in unsealed.out) == (1, True)
    assert seal(name, f"sealed/{name}", "--sidecar").status == 0
    everything = list(Path("sealed").iterdir())
    result = cli("verify", *everything, *trust)
    assert (len(everything), result.status, result.out.count("authentic")) == (2, 0, 1)


def test_a_long_suffix_does_not_go_into_temporary_names(mark, seal, photo):
    name = "a." + "n" * 253
    mark(photo, "marked.png")
    shutil.copy("marked.png", name)
    assert seal(name, f"sealed/{name}", "--sidecar").status == 0


def test_outputs_in_a_folder_keep_apart_and_in_order(mark, verdict, photo):
    Path("in").mkdir()
    for number in range(4):
        shutil.copy(photo, f"in/{'n' * 252}{number:03}")
    mark("in", "--out-dir", "out", "--sequence")
    result = verdict("out", "--sequence")
    assert (result.status, result.frames) == (0, 4)


def test_an_output_that_changes_its_format(mark, verdict, photo):
    Path("in").mkdir()
    Image.open(photo).convert("CMYK").save(f"in/{'n' * 253}.j", "jpeg")
    mark("in", "--out-dir", "out")
    (output,) = Path("out").iterdir()
    assert (output.suffix, verdict(output).status) == (".tif", 0)


def test_a_recording_that_cannot_be_finished_gets_a_visible_name(tmp_path):
    def fail(old, new):
        raise OSError("no room for a backup")

    (target := tmp_path / ("n" * 251 + ".mkv")).write_text("earlier")
    with pytest.raises(Unfinished), atomic(target, fail, irreplaceable=True) as scratch:
        scratch.write_text("recorded")
    assert sorted(path.read_text() for path in tmp_path.glob("n*.mkv")) == ["earlier", "recorded"]


def test_only_a_name_that_does_not_fit_is_shortened_and_always_alike(tmp_path):
    assert sidecar.beside(tmp_path / ("n" * 250)).name == "n" * 250 + ".c2pa"
    short = f"{'n' * 64}~{'n' * 28}.png~29b6e026ec80ea1f.c2pa"
    assert sidecar.beside(tmp_path / LONGEST["ascii"]).name == short


def test_a_shortened_sidecar_is_found_where_the_whole_name_would_fit(tmp_path):
    picture = tmp_path / "photo.png"
    (short := names.shortened(picture, ".c2pa")).touch()
    assert sidecar.beside(picture) == short
    (whole := tmp_path / "photo.png.c2pa").touch()
    assert sidecar.beside(picture) == whole


def test_a_name_that_is_itself_too_long_is_an_error(cli, photo):
    result = cli("embed", photo, "n" * 252 + ".png")
    assert (result.status, "too long" in result.err, os.listdir()) == (2, True, ["photo.png"])
