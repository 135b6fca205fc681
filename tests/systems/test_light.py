"""The commands without the full package's dependencies. `.ci/wheel` tries the real installs."""

import subprocess
import sys
from pathlib import Path

import pytest

from hntt_hw.cli.commands import COMMANDS

LIGHT_COMMANDS = {"keygen", "embed", "extract", "verify", "repair", "watch", "seal"}
#: Python takes a module that is None for one that is not installed.
WITHOUT_THE_FULL_PACKAGE = """
import sys
sys.modules.update(dict.fromkeys(["amaranth", "amaranth_boards", "filelock", "matplotlib", "serial"]))
from hntt_hw.cli import main
sys.exit(main())
"""


def run(*arguments):
    command = [sys.executable, "-c", WITHOUT_THE_FULL_PACKAGE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.mark.parametrize("command", sorted(LIGHT_COMMANDS))
def test_a_light_command_loads(command):
    assert run(command, "--help").returncode == 0


FULL = {
    "build": "build --board ulx3s",
    "selftest": "selftest --port sim",
    "camera": "camera --port sim --key camera.key --to 127.0.0.1:5004",
    "export": "export embedder",
    "bench": "bench --list",
    "reproduce": "reproduce",
    "a simulator": "embed photo.png out.png --engine amaranth",
}


@pytest.mark.parametrize("name", FULL)
def test_any_other_says_in_one_line_how_to_get_the_full_package(cli, photo, key_file, name):
    assert set(COMMANDS) <= LIGHT_COMMANDS | set(FULL)
    result = run(*FULL[name].split())
    assert (result.returncode, result.stderr.count("\n"), "`pip install .`" in result.stderr) == (2, 1, True)


def test_a_seal_library_that_does_not_load_is_named(tmp_path, monkeypatch):
    (tmp_path / "c2pa.py").write_text("raise RuntimeError('version GLIBC_2.34 not found')")
    monkeypatch.chdir(tmp_path)  # the first place where the child looks for a module
    stored = Path(__file__).parents[1] / "compat"
    result = run("verify", stored / "v1-sealed.png", "--trust", stored / "v1-root.pem")
    assert (result.returncode, "does not load on this system" in result.stderr) == (2, True)
