"""The kernel is compiled with the machine's compiler, and ziglang is wanted only where that does not work."""

import ctypes
import shutil

import pytest

from hntt_hw.model.fast import compiler
from tests.helpers import skips


@pytest.mark.slow
def test_the_machines_compiler_builds_the_kernel(tmp_path, monkeypatch):
    if not shutil.which("g++"):
        skips.for_want_of("g++")
    monkeypatch.setenv("CC", "gcc -O0")
    assert compiler.own_compiler() == ["gcc", "-O0"]
    assert ctypes.CDLL(str(compiler.compile_into(tmp_path)))._handle


@pytest.mark.parametrize("command", ["no-such-compiler", "false"], ids=["missing", "a stub"])
def test_without_one_that_works_ziglang_is_run(tmp_path, monkeypatch, command):
    monkeypatch.setenv("CC", command)
    assert compiler.own_compiler() is None
    (tmp_path / "ziglang.py").write_text("import sys\nopen(sys.argv[-1], 'w').write(sys.argv[1])\n")
    monkeypatch.chdir(tmp_path)
    assert compiler.compile_into(tmp_path).read_text() == "cc"
