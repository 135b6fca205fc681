"""Checks what can be checked for macOS without one: the kernel compiles, and every dependency has a wheel.

`make check-macos` runs this.
"""

import tempfile
from pathlib import Path

from hntt_hw.model.fast import compiler
from tests.systems.other_system import PYTHON, build_light_wheel, pip, requirements_of

#: For each kind of Mac: ziglang's name for it, pip's name for it, and the processor type in a Mach-O header.
MACS = [
    ("aarch64-macos", "macosx_14_0_arm64", 0x0100000C),
    ("x86_64-macos", "macosx_14_0_x86_64", 0x01000007),
]
MACH_O = 0xFEEDFACF


def main(folder):
    with build_light_wheel(folder / "light") as wheel:
        requirements = requirements_of(wheel)
    pip("wheel", "--no-deps", "-w", folder / "pure", "pyvips")  # it is pure Python, but has no wheel
    for target, platform, processor in MACS:
        header = compiler.compile_into(folder, target).read_bytes()[:8]
        assert header == MACH_O.to_bytes(4, "little") + processor.to_bytes(4, "little")
        choice = "--only-binary=:all:", f"--python-version={PYTHON}", f"--platform={platform}"
        pip("download", *choice, "--find-links", folder / "pure", "-d", folder / platform, *requirements)
        wheels = sorted(path.name for path in (folder / platform).iterdir())
        print(f"{target}: the kernel compiles, and pip finds", *wheels, sep="\n  ")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
