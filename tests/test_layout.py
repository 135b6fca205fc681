"""Imports point one way, and the public names load only what they need."""

import ast
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import hntt_hw

PACKAGE = Path(hntt_hw.__file__).parent
BASE = {"support", "model"}
#: What each package or module at the top may import.
MAY_IMPORT = {
    "support": set(),
    "model": {"support"},
    "gateware": BASE,
    "media": BASE,
    "board": BASE,
    "mark": BASE | {"media"},
    "fpga": BASE | {"gateware", "board", "media"},
    "check": BASE | {"media", "mark"},
    "api": BASE | {"media", "mark", "check"},
    "studies": BASE | {"gateware", "media", "fpga", "api"},
    "cli": BASE | {"gateware", "media", "board", "mark", "fpga", "check", "api", "studies"},
    "build": {"cli"},
}


def imports_of(path):
    """The top packages of ours that a file imports, also inside functions."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    names = []
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return {name.split(".")[1] for name in names if name.startswith("hntt_hw.")} - {"__version__"}


def test_nothing_else_is_at_the_top():
    found = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert found == {*MAY_IMPORT, "__init__", "__main__"}


@pytest.mark.parametrize("top", MAY_IMPORT)
def test_imports_point_one_way(top):
    for path in [*PACKAGE.glob(f"{top}.py"), *PACKAGE.glob(f"{top}/**/*.py")]:
        assert imports_of(path) <= MAY_IMPORT[top] | {top}, path


def test_the_cores_need_only_amaranth_and_numpy():
    script = """
import sys, amaranth.lib.fifo, amaranth.lib.stream, amaranth.lib.memory, numpy
before = set(sys.modules)
import hntt_hw.gateware
print(*{name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""
    assert set(subprocess.check_output([sys.executable, "-c", script], text=True).split()) <= {
        "amaranth",
        "numpy",
        "hntt_hw",
    }


def test_every_public_name_loads():
    assert [getattr(hntt_hw, name).__name__ for name in hntt_hw.__all__] == hntt_hw.__all__
    assert set(hntt_hw.__all__) <= set(dir(hntt_hw))
    script = (
        "import hntt_hw; hntt_hw.model.hntt.hartley_matrix, hntt_hw.gateware.Embedder, hntt_hw.board.Board"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert not hasattr(hntt_hw, "embed_files")


def test_amaranths_private_names_are_in_one_module():
    users = [path.name for path in PACKAGE.rglob("*.py") if "amaranth.hdl._" in path.read_text()]
    assert users == ["internals.py"]


def test_tests_share_code_only_through_the_helpers():
    imports = {
        (path.name, module)
        for path in Path(__file__).parent.rglob("test_*.py")
        for module in re.findall(r"^\s*(?:from|import) (tests\b[\w.]*)", path.read_text(), re.MULTILINE)
    }
    assert imports
    assert [found for found in imports if not found[1].startswith("tests.helpers")] == []


def hard_to_read(node):
    """Name the rule of style that a node breaks, among the rules that ruff cannot check."""
    match node:
        case ast.IfExp(body=ast.IfExp()) | ast.IfExp(orelse=ast.IfExp()):
            return "a nested conditional expression"
        case ast.Assign(targets=[ast.Tuple(elts=[ast.Attribute(), ast.Attribute(), *_])], value=ast.Tuple()):
            return "several attributes set on one line"
        case ast.Call(func=ast.Name(id="locals")):
            return "a call of locals()"
        case ast.BinOp(
            op=ast.Mult(),
            left=ast.JoinedStr() | ast.Constant(value=str()),
            right=ast.Attribute() | ast.Compare(),
        ):
            return "text that is multiplied by a flag"
        case ast.ClassDef(name=name, body=body) if not name.startswith("_"):
            methods = [
                item for item in body if isinstance(item, ast.FunctionDef) and not item.name.startswith("_")
            ]
            if any(method.name != "elaborate" and not ast.get_docstring(method) for method in methods):
                return "a public method without a docstring"
    return None


@pytest.mark.parametrize(
    "source",
    [
        "a if b else c if d else e",
        "s.a, s.b = 1, 2",
        "f(**locals())",
        "'x' * s.flag",
        "class A:\n def f(s): pass",
    ],
)
def test_each_trick_is_recognised(source):
    assert any(map(hard_to_read, ast.walk(ast.parse(source))))


def test_the_source_has_no_tricks():
    found = [
        f"{path.relative_to(PACKAGE)}:{node.lineno}: {rule}"
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if (rule := hard_to_read(node))
    ]
    assert found == []
