"""`verify --report`."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import lxml.html
import numpy as np
import pytest
from PIL import Image

import hntt_hw
from hntt_hw.check.report.page import Page, Section
from hntt_hw.check.tally import Tally
from hntt_hw.model.frame import Frame
from hntt_hw.model.verdict import Verdict

KEY = bytes(range(16))
#: Windows allows no angle bracket or double quote in a name.
HOSTILE = "&lt;b&gt; & 'é.png" if sys.platform == "win32" else "<img src=x onerror=alert(1)> & 'é\".png"


def red_picture(name):
    pixels = hntt_hw.embed_keyed(np.full((240, 320, 3), (255, 0, 0), np.uint8), KEY)
    pixels[20:60, 40:100, 1] += 3
    pixels[200, 300] ^= 1
    Image.fromarray(pixels).save(name)


def page_of(name="report.html"):
    return lxml.html.parse(name).getroot()


def test_a_folder(cli, key_file, photo, mark):
    Path("in").mkdir()
    red_picture(f"in/{HOSTILE}")
    mark(photo, "in/good.png")
    Path("in/broken.png").write_bytes(photo.read_bytes()[:99])
    Path("in/notes.txt").write_text("notes")
    assert cli("verify", "in", "--key", key_file, "--report", "report.html").status == 2

    page, text = page_of(), Path("report.html").read_text()
    sections = {section.find("h2").text_content(): section.text_content() for section in page.iter("section")}
    for name, verdict in (
        (HOSTILE, "Not authentic"),
        ("good.png", "Authentic"),
        ("broken.png", "Could not be checked"),
    ):
        assert verdict in sections[str(Path("in", name))]
        assert hashlib.sha256(Path("in", name).read_bytes()).hexdigest() in sections[str(Path("in", name))]
    assert all(
        words in sections[str(Path("in", HOSTILE))] for words in ("60×40 at (40, 20)", "4×4 at (300, 200)")
    )
    assert "1 of 3 are authentic" in text and str(Path("in/notes.txt")) in text and KEY.hex() not in text
    assert all(link.startswith(("data:", "#")) for _, _, link, _ in page.iterlinks())
    assert not page.xpath("//script | //*[@onerror]")


def test_standard_input_is_hashed_too(key_file, tmp_path, cli, mark):
    Path("plain.y4m").write_bytes(b"YUV4MPEG2 W32 H32 F25:1 Cmono\n" + (b"FRAME\n" + bytes(1024)) * 3)
    mark("plain.y4m", "marked.y4m")
    command = [sys.executable, "-m", "hntt_hw", "verify", "-", "--key", key_file, "--report", "report.html"]
    subprocess.run(command, input=(data := Path("marked.y4m").read_bytes()), check=True)
    assert hashlib.sha256(data).hexdigest() in page_of().text_content()


def test_an_hour_of_video_stays_small_and_one_frame_shows():
    tally, frame = Tally(keyed=True, first_frame=0, most_samples=4), Frame.view(np.zeros((64, 64), np.uint8))
    good, bad = np.zeros((16, 16), bool), np.eye(16, dtype=bool)
    for number in range(216_000):
        if number not in range(50_000, 50_003):
            changed = number > 150_000 and number % 2
            tally.add(frame, Verdict(bad if changed else good, 1 + (number == 100_000), number))
    (page := Page("key")).add(section := Section.of(tally.verdict("hour.mkv"), tally, lone=True))
    assert len(page.html([])) < 200_000
    assert section.timeline.counts == {
        "good": 182_996,
        "changed": 33_000,
        "missing": 4,
        "foreign": 1,
        "out of order": 0,
    }
    assert (section.timeline.lanes["foreign"], section.timeline.lanes["missing"][0]) == ([(185, 1)], (92, 1))


@pytest.mark.posix
@pytest.mark.parametrize(("name", "cause"), [("photo.png", "use .html"), ("link.html", "also an input")])
def test_a_report_never_replaces_a_picture(cli, key_file, photo, name, cause):
    Path("link.html").symlink_to(photo)
    result = cli("verify", photo, "--key", key_file, "--report", name)
    assert (result.status, cause in result.err) == (2, True)


@pytest.mark.posix
def test_in_a_browser_outlines_show_on_red_and_the_page_prints(cli, key_file, tool, tmp_path):
    red_picture(HOSTILE)
    cli("verify", HOSTILE, "--key", key_file, "--report", "report.html")
    flags = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
        --disable-component-update --disable-sync --window-size=1000,1500""".split()
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    tool(
        "chromium",
        *flags,
        "--screenshot=shot.png",
        "--print-to-pdf=page.pdf",
        Path("report.html").absolute().as_uri(),
    )
    red, green, blue = np.moveaxis(np.array(Image.open("shot.png").convert("RGB")), 2, 0)
    assert ((red > 240) & (green < 20)).sum() > 500_000
    assert ((red > 200) & (green > 200) & (blue < 90)).sum() > 2000
    assert Path("page.pdf").read_bytes().count(b"/Subtype /Image") >= 3
