"""Provides the fixtures and the pytest hooks that all the tests share."""

import functools
import importlib
import importlib.util
import inspect
import itertools
import json
import re
import shlex
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import hypothesis
import pytest
from PIL import Image

from hntt_hw.check.explain import crop
from hntt_hw.cli import main
from hntt_hw.media.sample import photograph
from tests.helpers import skips

#: Whether Amaranth is installed. The tests of file handling also run with only the light checker installed,
#: which has no FPGA tools.
HAS_FPGA_TOOLS = importlib.util.find_spec("amaranth") is not None
FULL_PACKAGE_ONLY = "the light checker lacks what this tests"

hypothesis.settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
hypothesis.settings.load_profile("quick")
# A shell ignores Ctrl-C in a background job, and the programs that the tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    """Skip a test that needs POSIX or the full package, if this installation lacks it."""
    if sys.platform == "win32" and item.get_closest_marker("posix"):
        pytest.skip("the test itself needs POSIX")
    if not HAS_FPGA_TOOLS and item.get_closest_marker("full_package"):
        pytest.skip(FULL_PACKAGE_ONLY)


def pytest_unconfigure(config):
    """End the run by printing why tests were skipped, and what to install so that they run."""
    if reporter := config.pluginmanager.get_plugin("terminalreporter"):
        reasons = [
            report.longrepr[2].removeprefix("Skipped: ") for report in reporter.stats.get("skipped", [])
        ]
        for line in skips.advice(reasons):
            reporter.write_line(line)


@pytest.fixture(autouse=True)
def skip_without_a_compiler(request, monkeypatch):
    """Skip a test at the point where it needs g++, if g++ is not installed."""
    if HAS_FPGA_TOOLS and not shutil.which("g++") and "without_a_compiler" not in request.node.name:
        monkeypatch.setattr("hntt_hw.fpga.tools.verilator.require", lambda: skips.for_want_of("g++"))


@pytest.fixture(autouse=True)
def short_search_for_a_crop(request, monkeypatch):
    """Shorten the search for a cropped mark, except in the tests of that search.

    The full search takes seconds for each file that has no mark.
    """
    if request.path.name != "test_explain.py":
        monkeypatch.setattr(crop, "_BUDGET", 100_000)


@pytest.fixture
def sabotage(monkeypatch):
    """Return a function that breaks the gateware on purpose, to show that a test notices the fault.

    The function takes a target such as "module:Class.method", and replaces `old` with `new` in its source.
    """

    def change(target, old, new):
        module_name, _, path = target.partition(":")
        module = importlib.import_module(f"hntt_hw.gateware.{module_name}")
        *owners, name = path.split(".")
        owner = functools.reduce(getattr, owners, module)
        source = textwrap.dedent(inspect.getsource(getattr(owner, name)))
        assert old in source
        scope = {}
        exec(source.replace(old, new), vars(module), scope)
        importers = [
            other
            for path, other in list(sys.modules.items())
            if path.startswith("hntt_hw.gateware") and vars(other).get(name) is getattr(owner, name)
        ]
        for holder in owner, *importers:
            monkeypatch.setattr(holder, name, scope[name])

    return change


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Return a function that runs `hntt-hw` in a temporary folder, and gives `status`, `out` and `err`."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        if not HAS_FPGA_TOOLS and "needs the full package" in printed.err:
            pytest.skip(FULL_PACKAGE_ONLY)
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return run


@pytest.fixture
def photo(tmp_path):
    """Write a 64×48 colour crop of a real photograph, and return its path."""
    Image.fromarray(photograph()[100:148, 180:244]).save(tmp_path / "photo.png")
    return tmp_path / "photo.png"


@pytest.fixture
def key_file(tmp_path):
    """Write a key file with a fixed key, and return its path."""
    (tmp_path / "camera.key").write_text("000102030405060708090a0b0c0d0e0f\n")
    return tmp_path / "camera.key"


@pytest.fixture
def corpus():
    """Return the folder of public test images, or skip the test if the folder is missing."""
    folder = Path(__file__).parents[2] / "shared" / "images"
    if not folder.is_dir():
        pytest.skip("the public test images are not beside this checkout, in ../shared/images")
    return folder


@pytest.fixture
def tool():
    """Return a function that runs an external program, checks that it succeeds, and returns its output.

    The test is skipped if the program is not installed.
    """

    def run(name, *arguments, text=True):
        if not shutil.which(name):
            skips.for_want_of(name)
        result = subprocess.run([name, *map(str, arguments)], capture_output=True, text=text, timeout=300)
        assert result.returncode == 0, (result.stdout, result.stderr)
        return result.stdout

    return run


@pytest.fixture
def verdict(cli, key_file):
    """Return a function that runs `verify --json` on one file, and gives the fields and the exit `status`."""

    def run(*arguments):
        result = cli("verify", *arguments, "--key", key_file, "--json")
        return SimpleNamespace(status=result.status, **json.loads(result.out))

    return run


@pytest.fixture
def mark(cli, key_file):
    """Return a function that runs `embed` with the key, checks that it succeeds, and gives its stderr."""

    def run(*arguments):
        result = cli("embed", *arguments, "--key", key_file)
        assert result.status == 0, result.err
        return result.err

    return run


@pytest.fixture
def watch(cli, key_file, monkeypatch):
    """Return a function that runs `watch - --json` with a file as standard input, and parses the output."""

    def run(path, *arguments):
        with Path(path).open() as file:
            monkeypatch.setattr(sys, "stdin", file)
            result = cli("watch", "-", "--key", key_file, "--json", *arguments)
        *lines, summary = [json.loads(line) for line in result.out.splitlines()] or [{}]
        return SimpleNamespace(status=result.status, err=result.err, lines=lines, **summary)

    return run


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    """Return two folders, each with a root certificate and a signer. The two roots have the same name.

    They are made by the `openssl` commands in docs/evidence.md.
    """
    if not shutil.which("openssl"):
        skips.for_want_of("openssl")
    manual = (Path(__file__).parents[1] / "docs" / "evidence.md").read_text("utf-8")
    folders = [tmp_path_factory.mktemp("certificates") for _ in range(2)]
    commands = re.search(r"```sh\n(openssl.*?)```", manual, re.DOTALL)[1].replace("\\\n", "").splitlines()
    for folder, command in itertools.product(folders, commands):
        subprocess.run(shlex.split(command), cwd=folder, check=True, capture_output=True)
    return folders


@pytest.fixture
def seal(cli, key_file, certificates):
    """Return a function that runs `seal` with the key and with the first signer of `certificates`."""

    def run(*arguments):
        signer = [
            "--certificate",
            certificates[0] / "signer.pem",
            "--signing-key",
            certificates[0] / "signer-key.pem",
        ]
        return cli("seal", "--key", key_file, *signer, *arguments)

    return run
