"""Compiles the kernel. The package's build runs this file by itself, so it imports nothing of the package."""

import hashlib
import importlib.util
import subprocess
import sys
from pathlib import Path

SOURCE = Path(__file__).with_name("kernel.c")
_FLAGS = ["-std=gnu11", "-O3", "-fPIC", "-shared", "-fvisibility=hidden", "-s"]


def library_name() -> str:
    """It changes with the source, so a stale library is never loaded."""
    return f"kernel-{hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:12]}.{'dll' if sys.platform == 'win32' else 'so'}"


def compile_into(folder: Path) -> Path:
    """With PyPI's ziglang, which pip fetches for a build, or else with the system's compiler."""
    # Left to itself, zig would use every instruction of the machine that it runs on.
    zig = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    target = folder / library_name()
    command = zig if importlib.util.find_spec("ziglang") else ["cc"]
    subprocess.run([*command, *_FLAGS, str(SOURCE), "-o", str(target)], check=True)
    return target
