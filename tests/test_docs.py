"""The manual's examples run, its links lead somewhere, and its tables match the code."""

import doctest
import inspect
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import hntt_hw
from hntt_hw import gateware
from hntt_hw.cli.commands import parse
from hntt_hw.gateware.video.registers import REGISTERS
from tests.helpers.clips import clip, write
from tests.helpers.components import make

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def examples(language):
    found = {page: re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL) for page in PAGES}
    return [pytest.param("".join(blocks), id=page.name) for page, blocks in found.items() if blocks]


@pytest.fixture
def shell(cli, monkeypatch, capsys):
    """Run `hntt-hw …` or `python examples/…`. Returns the exit status and what was printed."""

    def run(command):
        program, *arguments = shlex.split(command)
        if program == "hntt-hw":
            result = cli(*arguments)
            return result.status, result.out
        assert program == "python"
        monkeypatch.setattr(sys, "argv", arguments)
        runpy.run_path(str(ROOT / arguments[0]), run_name="__main__")
        return 0, capsys.readouterr().out

    return run


@pytest.mark.parametrize("session", examples("console"))
def test_shell_sessions(shell, photo, session):
    """A command must succeed, unless the page goes on to show its exit status."""
    write("clip.mp4", clip(), "libx264")
    for step in re.split(r"^\$ (?!echo)", session, flags=re.MULTILINE)[1:]:
        step, _, shown_status = step.partition("$ echo $?\n")
        command, _, expected = step.partition("\n")
        status, printed = shell(command)
        assert status == int(shown_status or 0)
        assert expected in ("", printed)


@pytest.mark.parametrize("script", examples("sh"))
def test_commands_that_need_hardware_or_time_at_least_parse(script):
    commands = re.findall(r"^hntt-hw (.*)", script, re.MULTILINE)
    assert all(parse(shlex.split(command, comments=True)).run for command in commands)
    assert all(
        f"\n{target}:" in (ROOT / "Makefile").read_text()
        for target in re.findall(r"^make ([\w-]+)", script, re.M)
    )


@pytest.mark.parametrize("session", examples("pycon"))
def test_python_sessions(cli, photo, session, request):
    page = doctest.DocTestParser().get_doctest(session, {}, request.node.name, None, 0)
    result = doctest.DocTestRunner().run(page)
    assert result.attempted
    assert not result.failed


def test_the_board_file_example(cli):
    from hntt_hw.board import load_board

    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / "boards.md").read_text(), re.DOTALL)
    Path("my_board.py").write_text(example)
    assert load_board("my_board.py").board.platform().device == "LFE5U-45F"


def test_the_amaranth_tutorial_quotes_its_example():
    page, example = ROOT / "docs" / "amaranth-tutorial.md", ROOT / "examples" / "camera.py"
    quotes = re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
    assert quotes
    assert all(" ".join(quote.split()) in " ".join(example.read_text().split()) for quote in quotes)


@pytest.mark.long
def test_the_amaranth_example_builds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run(
        [sys.executable, ROOT / "examples" / "camera.py", "build"], check=True, capture_output=True
    )
    assert b"LFE5U-85F" in Path("build/example/top.bit").read_bytes()[:100]
    assert "PASS at 25.00 MHz" in Path("build/example/top.tim").read_text()


@pytest.mark.parametrize("name", [name for name in gateware.__all__ if name != "Trit"])
def test_the_reference_names_every_argument_and_port(name):
    page = (ROOT / "docs" / "amaranth.md").read_text()
    section = re.search(rf"^### {name}\n(.*?)(?=^#|\Z)", page, re.MULTILINE | re.DOTALL)[1]
    names = list(inspect.signature(getattr(gateware, name)).parameters)
    if name != "VideoFormat":
        names += make(name).signature.members
    if name == "KeyedVideoEmbedder":
        names += [field for port in (make(name).settings, make(name).faults) for field, _ in port.shape()]
    assert [word for word in names if not re.search(rf"`{word}[`=]", section)] == []
    assert f"{name}(" in section


def test_the_generated_reference_has_every_stable_name():
    listed = re.findall(r"^::: (\S+)", (ROOT / "docs" / "reference.md").read_text(), re.MULTILINE)
    stable = [f"{module.__name__}.{name}" for module in (hntt_hw, gateware) for name in module.__all__]
    assert sorted(listed) == sorted([*stable, "hntt_hw.board.Board", "hntt_hw.model.hntt"])


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^) ]+)", page.read_text())):
        path = page.parent / target if target else page
        assert path.exists()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in re.sub(
            "['.,]", "", path.read_text().lower()
        )


def test_the_register_table():
    rows = re.findall(
        r"^\| 0x(\w+) \| `(\w+)` \| (\S+)", (ROOT / "docs" / "video.md").read_text(), re.MULTILINE
    )
    assert rows == [(f"{r.offset:02X}", name.upper(), r.access) for name, r in REGISTERS.items()]


def test_the_readme_repeats_the_benchmarks_figures():
    results = (ROOT / "docs" / "benchmark" / "results.md").read_text()
    rows = re.findall(r'^\| .* "([\w-]+)"\) \| (\d.*)', (ROOT / "README.md").read_text(), re.MULTILINE)
    assert len(rows) >= 5
    for name, figures in rows:
        measured = re.findall(r"\d+", re.search(rf"^\| {name} .*", results, re.MULTILINE)[0])
        assert set(re.findall(r"\b\d+\b", figures)) <= set(measured)
