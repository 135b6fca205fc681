"""Compiles the kernel. The package's build runs this file by itself, so it imports nothing of the package."""

import hashlib
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(__file__).parent
_FLAGS = ["-std=gnu11", "-O3", "-fPIC", "-shared", "-fvisibility=hidden", "-s"]


def library_name() -> str:
    """It changes with the source, so a stale library is never loaded."""
    sources = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.[ch]")))
    return f"kernel-{hashlib.sha256(sources).hexdigest()[:12]}.{'dll' if sys.platform == 'win32' else 'so'}"


def own_compiler() -> list[str] | None:
    """The machine's C compiler, if it has one that can build a library. On macOS, `cc` may be only a stub."""
    command = shlex.split(os.environ.get("CC") or "cc")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text(
            "#include <string.h>\nint probe(void) { return __BYTE_ORDER__; }\n"
        )
        try:
            subprocess.run(
                [*command, *_FLAGS, "probe.c", "-o", "probe"], cwd=folder, capture_output=True, check=True
            )
        except (OSError, subprocess.CalledProcessError):
            return None
    return command


def compile_into(folder: Path) -> Path:
    """With the machine's compiler, or else with PyPI's ziglang, which pip then fetches for the build."""
    # Left to itself, zig would use every instruction of the machine that it runs on.
    command = own_compiler() or [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline"]
    target = folder / library_name()
    subprocess.run([*command, *_FLAGS, *map(str, sorted(FOLDER.glob("*.c"))), "-o", str(target)], check=True)
    return target
