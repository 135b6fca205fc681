"""Runs the checker's main jobs through the installed `hntt-hw` command, in a temporary folder.

Run this file with the Python of the environment under test. It needs no test library and no other program.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
STORED = ROOT / "tests" / "compat"
COMMAND = shutil.which("hntt-hw", path=sysconfig.get_path("scripts"))


def run(words, *paths, status=0, stdin=None):
    result = subprocess.run([COMMAND, *words.split(), *paths], stdin=stdin)
    assert result.returncode == status, f"`hntt-hw {words}` ended with {result.returncode}, not {status}"


def mark_forge_and_repair_a_picture():
    subprocess.run([sys.executable, ROOT / "examples" / "sample.py", "photo.png"], check=True)
    run("embed photo.png marked.png --key camera.key --repairable")
    run("verify marked.png --key camera.key")
    with Image.open("marked.png") as picture:
        marked = picture.tobytes()
        picture.paste("red", (20, 20, 28, 28))
        picture.save("forged.png")
    run("verify forged.png --key camera.key --map map.png --report report.html", status=1)
    assert Path("map.png").stat().st_size and Path("report.html").stat().st_size
    run("repair forged.png repaired.png --key camera.key")
    with Image.open("repaired.png") as picture:
        assert picture.tobytes() == marked


def mark_and_watch_a_video():
    for name in "marked.mkv", "marked.y4m":
        run("embed --key camera.key", STORED / "v1-422.y4m", name)
        run(f"verify {name} --key camera.key")
    with Path("marked.y4m").open("rb") as stream:
        run("watch - --key camera.key", stdin=stream)


def check_files_that_a_release_wrote():
    names = "v1-rgb.webp", "v1-420-10bit.mkv", "v1-cmyk-pages.tif", "v1-12bit.dng"
    run("verify --key", STORED / "v1.key", *(STORED / name for name in names))
    run("extract --original", STORED / "pattern-original.png", STORED / "pattern-marked.png", "pattern.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            run("keygen camera.key")
            mark_forge_and_repair_a_picture()
            mark_and_watch_a_video()
            check_files_that_a_release_wrote()
        finally:
            os.chdir(ROOT)  # Windows cannot remove the current folder
