"""Each command's help is complete, and its examples work."""

import importlib
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from PIL import Image

from hntt_hw.cli.commands import COMMANDS, make_parser, parse
from tests.helpers.streams import free_port

pytestmark = pytest.mark.full_package
STORED = Path(__file__).parents[1] / "compat"
#: The commands whose first example runs a simulator.
SIMULATED = {"selftest", "camera", "reproduce"}


def parser_of(name):
    commands = next(action for action in make_parser(name)._actions if action.metavar == "COMMAND")
    return commands.choices[name]


def examples_of(name):
    return [example.command for example in importlib.import_module(f"hntt_hw.cli.{name}").EXAMPLES]


def test_the_first_page_lists_every_command(cli, capsys):
    with pytest.raises(SystemExit):
        cli("--help")
    first_words = [line.split()[0] for line in capsys.readouterr().out.splitlines() if line.startswith("  ")]
    assert set(COMMANDS) <= set(first_words)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_has_help_with_its_default_in_a_titled_group(name):
    parser = parser_of(name)
    untitled = [*parser._positionals._group_actions, *parser._optionals._group_actions]
    assert [action.dest for action in untitled] == ["help"]
    for action in parser._actions:
        assert len(action.help.split()) >= 4, action.dest
        if action.nargs != 0 and action.default is not None:
            assert f"(default: {action.default})" in action.help
    assert all(f"\n    {command}\n" in parser.format_help() for command in examples_of(name))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_example_parses(name):
    assert {parse(shlex.split(command.partition(" < ")[0])[1:]).command for command in examples_of(name)} == {
        name
    }


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] if name in SIMULATED else []) for name in COMMANDS]
)
def test_the_first_example_runs(cli, mark, photo, name, monkeypatch, request):
    mark(photo, "marked.png", "--repairable")
    mark(STORED / "v1-422.y4m", "marked.y4m")
    cli("embed", photo, "patterned.png")
    with Image.open("marked.png") as picture:
        picture.paste("red", (8, 8, 12, 12))
        picture.save("forged.png")
    if name == "seal":
        shutil.copytree(request.getfixturevalue("certificates")[0], ".", dirs_exist_ok=True)

    command, _, piped = examples_of(name)[0].replace(":5004", f":{free_port()}").partition(" < ")
    with Path(piped or photo).open() as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        result = cli(*shlex.split(command)[1:])
    assert (result.status, bool(result.out)) == (0, True), result.err


def test_marking_without_a_key_says_that_a_forger_can_defeat_it(cli, mark, photo):
    (line,) = cli("embed", photo, "patterned.png").err.splitlines()
    assert "a forger can defeat" in line and "hntt-hw keygen" in line
    assert mark(photo, "marked.png") == ""
