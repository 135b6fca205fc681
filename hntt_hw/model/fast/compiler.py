"""Compiles the kernel, which is the C library in this folder.

The package's build runs this file by itself, so it must import nothing from the package.
"""

import hashlib
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

FOLDER = Path(__file__).parent
ZIGLANG = "ziglang==0.17.*"
FLAGS = ["-std=gnu11", "-O3", "-fPIC", "-shared", "-fvisibility=hidden", "-s"]


def library_name(*, for_windows: bool = sys.platform == "win32") -> str:
    """Return the name of the compiled kernel. It changes with the source, so a stale library is never loaded."""
    sources = b"".join(path.read_bytes() for path in sorted(FOLDER.glob("*.[ch]")))
    return f"kernel-{hashlib.sha256(sources).hexdigest()[:12]}.{'dll' if for_windows else 'so'}"


def own_compiler() -> list[str] | None:
    """Return the command for this machine's C compiler, or None if it has none that can build a library.

    The compiler is tried out, because on macOS `cc` may be only a stub.
    """
    if sys.platform == "win32" and not os.environ.get("CC"):
        return None  # a `cc` there is MinGW's GCC, which does not align the stack as AVX needs
    command = [
        word.strip('"') for word in shlex.split(os.environ.get("CC") or "cc", posix=os.name == "posix")
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text(
            "#include <string.h>\nint probe(void) { return __BYTE_ORDER__; }\n"
        )
        try:
            subprocess.run(
                [*command, *FLAGS, "probe.c", "-o", "probe"], cwd=folder, capture_output=True, check=True
            )
        except (OSError, subprocess.CalledProcessError):
            return None
    return command


def zig(target: str | None = None) -> list[str]:
    """Return the command for PyPI's ziglang, which compiles for this system, or for a target such as aarch64-macos."""
    # Left to itself, zig would use every instruction of the machine that it runs on.
    return [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", *(["-target", target] if target else [])]


def compile_into(folder: Path, target: str | None = None) -> Path:
    """Compile the kernel, and return the library's path.

    The machine's compiler is used if it has one. Otherwise, and for another system's `target`, ziglang is.
    """
    if target:
        command = zig(target)
        library = folder / library_name(for_windows="windows" in target)
    else:
        command = own_compiler() or zig()
        library = folder / library_name()
    subprocess.run([*command, *FLAGS, *map(str, sorted(FOLDER.glob("*.c"))), "-o", str(library)], check=True)
    return library
