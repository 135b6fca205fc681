"""Counts the instructions that the kernel executes on 64-bit Arm, with NEON and without it.

Times under emulation mean nothing, but QEMU can log each instruction. `make test-arm` runs this, and it fails if
the kernel as it is compiled does not beat the same source without vector instructions.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from hntt_hw.model.fast import compiler

#: The jobs of count_instructions.c, and how many samples each works on.
JOBS, SAMPLES = ("verify-8", "verify-10", "unpack-10"), 1024 * 8
GCC = "aarch64-linux-gnu-gcc"
#: For each compiler: its command, and the flags that forbid NEON.
COMPILERS = {
    "ziglang": (compiler.zig("aarch64-linux-musl"), ["-mcpu=baseline-neon"]),
    "GCC": ([GCC], ["-march=armv8-a+nosimd"]),
}


def build(command, program):
    flags = [flag for flag in compiler.FLAGS if flag != "-shared"]
    source = Path(__file__).with_suffix(".c")
    subprocess.run([*command, *flags, "-static", f"-I{compiler.FOLDER}", source, "-o", program], check=True)


def executed(program, job, times):
    """With these flags, QEMU logs one line for each instruction that it executes."""
    usage = subprocess.run(["qemu-aarch64-static", "-h"], capture_output=True, text=True).stdout
    one_at_a_time = "-one-insn-per-tb" if "-one-insn-per-tb" in usage else "-singlestep"
    log = program.with_suffix(".log")
    logging = one_at_a_time, "-d", "exec,nochain", "-D", log
    subprocess.run(
        ["qemu-aarch64-static", "-cpu", "cortex-a72", *logging, program, job, str(times)], check=True
    )
    return log.read_bytes().count(b"\n")


def per_sample(command, program):
    build(command, program)
    return {job: (executed(program, job, 2) - executed(program, job, 1)) / SAMPLES for job in JOBS}


def main(folder):
    for name, (command, without_neon) in COMPILERS.items():
        if not shutil.which(command[0]):
            print(f"{name} is left out; Debian has it as gcc-aarch64-linux-gnu")
            continue
        vector = per_sample(command, folder / "vector")
        scalar = per_sample([*command, *without_neon], folder / "scalar")
        for job in JOBS:
            print(
                f"{name}, {job}: {vector[job]:.1f} instructions a sample, and {scalar[job]:.1f} without NEON"
            )
            if vector[job] >= scalar[job]:
                sys.exit("NEON does not help")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
