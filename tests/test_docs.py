"""The manual's examples run, its links lead somewhere, and its tables match the code."""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import pytest

from hntt_hw.cli.commands import parse
from hntt_hw.gateware.video.registers import REGISTERS
from tests.media.test_video import clip, write

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(language):
    found = {page: re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL) for page in PAGES}
    return [pytest.param("".join(blocks), id=page.name) for page, blocks in found.items() if blocks]


@pytest.mark.parametrize("session", examples("console"))
def test_shell_sessions(cli, photo, session):
    write("clip.mp4", clip(), "libx264")
    for step in session.split("$ hntt-hw ")[1:]:
        command, _, expected = step.partition("\n")
        result = cli(*shlex.split(command))
        assert result.status == 0, result.err
        assert expected in ("", result.out)


@pytest.mark.parametrize("script", examples("sh"))
def test_commands_that_need_hardware_or_time_at_least_parse(script):
    commands = re.findall(r"^hntt-hw (.*)", script, re.MULTILINE)
    assert all(parse(shlex.split(command, comments=True)).run for command in commands)
    assert all(
        f"\n{target}:" in (ROOT / "Makefile").read_text()
        for target in re.findall(r"^make (\w+)", script, re.M)
    )


@pytest.mark.parametrize("session", examples("pycon"))
def test_python_sessions(cli, photo, session):
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(session, {}, "page", None, 0))
    assert result.attempted
    assert not result.failed


def test_the_board_file_example(cli):
    from hntt_hw.board import load_board

    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "boards.md").read_text(), re.DOTALL)
    Path("my_board.py").write_text(example)
    assert load_board("my_board.py")[1].platform().device == "LFE5U-45F"


def test_the_amaranth_example(capsys):
    runpy.run_path(str(ROOT / "examples" / "camera.py"), run_name="__main__")
    assert capsys.readouterr().out == "frame 0: authentic\nframe 1: authentic\n"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^)]+)\)", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in path.read_text().lower().replace("'", "")


def test_the_register_table():
    rows = re.findall(
        r"^\| 0x(\w+) \| `(\w+)` \| (\S+)", (ROOT / "docs" / "video.md").read_text(), re.MULTILINE
    )
    assert rows == [(f"{r.offset:02X}", name.upper(), r.access) for name, r in REGISTERS.items()]


def test_the_readme_repeats_the_benchmarks_figures():
    results = (ROOT / "docs" / "benchmark" / "results.md").read_text()
    rows = re.findall(r"^\| .*`([\w-]+)` \| (\d.*)", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert len(rows) >= 5
    for name, figures in rows:
        measured = re.findall(r"\d+", re.search(rf"^\| {name} .*", results, re.MULTILINE)[0])
        assert set(re.findall(r"\b\d+\b", figures)) <= set(measured)
