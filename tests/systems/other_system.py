"""Installs the light checker for Arm Linux or for Windows, and runs its tests there, under QEMU or Wine.

`make test-arm` and `make test-windows` run this. Further arguments go to pytest, in place of the usual tests.
It needs micromamba, which fetches that system's Python, and Debian's qemu-user-static, or its wine and wine64.
"""

import email
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

from hntt_hw.model.fast import compiler

ROOT = Path(__file__).resolve().parents[2]
PYTHON = "3.11"
#: What the tests need beside the checker. pip reads markers for this machine, so Windows's colorama is named too.
FOR_THE_TESTS = "colorama hypothesis lxml pillow-heif pytest pytest-xdist scikit-image siphash24".split()
#: The tests that need no FPGA tool.
TESTS = [
    *(
        f"tests/{name}"
        for name in ("check", "cli", "compat", "mark", "media", "model", "raw", "repair", "systems")
    ),
    *(f"--ignore=tests/{name}.py" for name in ("repair/test_core", "raw/test_whole_way", "model/test_keyed")),
]
#: Wine 8 lacks a library that libvips imports. Its one function can be passed on to an older one.
RANDOM_BYTES = """
__declspec(dllimport) unsigned char SystemFunction036(void *, unsigned long);
__declspec(dllexport) int ProcessPrng(void *bytes, unsigned long long count) { return SystemFunction036(bytes, count); }
"""


def run(*command, **how):
    subprocess.run(list(map(str, command)), check=True, **how)


def pip(*arguments):
    run(sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments)


def build_light_wheel(folder):
    shutil.rmtree(folder, ignore_errors=True)
    pip("wheel", "--no-deps", "-w", folder, ROOT / "packaging" / "check")
    return zipfile.ZipFile(next(folder.iterdir()))


def requirements_of(wheel):
    """Return what a wheel depends on, with all of its extras."""
    name = next(name for name in wheel.namelist() if name.endswith("METADATA"))
    lines = email.message_from_bytes(wheel.read(name)).get_all("Requires-Dist")
    return [line.partition(";")[0].strip() for line in lines]


class System:
    """Another system, with its Python in `prefix`."""

    def __init__(self, name):
        self.folder = ROOT / "build" / "systems" / name
        self.prefix = self.folder / "python"

    def require_programs(self):
        for program, package in {"micromamba": "micromamba", **self.programs}.items():
            if not shutil.which(program):
                sys.exit(f"{program} is not installed; it comes with the package {package}")

    def install_dependencies(self, requirements):
        shutil.rmtree(self.prefix, ignore_errors=True)
        conda = "create --quiet --yes -c conda-forge --platform".split()
        run(
            "micromamba",
            *conda,
            self.conda_platform,
            "-p",
            self.prefix,
            f"python={PYTHON}",
            *self.conda_packages,
        )
        # A release of c2pa-python may lack a wheel for some system, so pip may take an earlier one.
        pins = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if "c2pa" not in line]
        (constraints := self.folder / "constraints.txt").write_text("\n".join(pins))
        # pyvips is pure Python but has no wheel, so pip cannot choose it for another system until one is built.
        pip("wheel", "--no-deps", "-c", constraints, "-w", self.folder / "wheels", "pyvips")
        platforms = [f"--platform={name}" for name in self.pip_platforms]
        where = (
            "--target",
            self.site_packages,
            "--find-links",
            self.folder / "wheels",
            "-c",
            constraints,
        )
        pip("install", "--only-binary=:all:", f"--python-version={PYTHON}", *platforms, *where, *requirements)
        self.finish_installing()

    def install(self):
        """Install the light checker's wheel, with a kernel that is compiled for this system."""
        with build_light_wheel(self.folder / "wheel") as wheel:
            requirements = requirements_of(wheel) + FOR_THE_TESTS
            stamp = self.folder / "installed.txt"
            wanted = "\n".join([*requirements, *self.conda_packages, (ROOT / "constraints.txt").read_text()])
            if not stamp.exists() or stamp.read_text() != wanted:
                self.install_dependencies(requirements)
                stamp.write_text(wanted)
            shutil.rmtree(self.site_packages / "hntt_hw", ignore_errors=True)
            wheel.extractall(
                self.site_packages, [name for name in wheel.namelist() if "/kernel-" not in name]
            )
        compiler.compile_into(self.site_packages / "hntt_hw" / "model" / "fast", self.zig_target)

    def copy_the_tests(self):
        """Return a folder that has the tests but not the source, so that they import what was installed."""
        tree = self.folder / "tree"
        shutil.rmtree(tree, ignore_errors=True)
        for name in "tests", "docs":
            shutil.copytree(ROOT / name, tree / name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", tree)
        if (ROOT.parent / "shared").is_dir() and not (self.folder / "shared").is_symlink():
            (self.folder / "shared").symlink_to(ROOT.parent / "shared")
        return tree


class Arm(System):
    programs = {"qemu-aarch64-static": "qemu-user-static"}  # noqa: RUF012
    # c2pa-python's wheel needs glibc 2.34, although its name says 2.28.
    conda_platform, conda_packages = "linux-aarch64", ("sysroot_linux-aarch64=2.34",)
    pip_platforms = (*(f"manylinux_2_{minor}_aarch64" for minor in range(24, 29)), "manylinux2014_aarch64")
    zig_target = "aarch64-linux-gnu.2.28"
    selection = "not long and not slow"

    @property
    def site_packages(self):
        return self.prefix / "lib" / f"python{PYTHON}" / "site-packages"

    def finish_installing(self):
        """Python starts its child processes by its own name, so that name must be a script that starts QEMU."""
        script = self.prefix / "bin" / "emulated-python"
        script.write_text(
            '#!/bin/sh\nprefix=$(dirname "$0")/..\n'
            'exec qemu-aarch64-static -cpu cortex-a72 -L "$prefix/aarch64-conda-linux-gnu/sysroot" '
            f'-E "LD_LIBRARY_PATH=$prefix/lib" -U LD_PRELOAD -0 "$0" "$prefix/bin/python{PYTHON}" "$@"\n'
        )
        script.chmod(0o755)

    def python(self):
        return [self.prefix / "bin" / "emulated-python"], {}


class Windows(System):
    programs = {"wine": "wine wine64"}  # noqa: RUF012
    conda_platform, conda_packages = "win-64", ()
    pip_platforms = ("win_amd64",)
    zig_target = "x86_64-windows-gnu"
    selection = "not long"

    @property
    def site_packages(self):
        return self.prefix / "Lib" / "site-packages"

    def finish_installing(self):
        (source := self.folder / "random_bytes.c").write_text(RANDOM_BYTES)
        run(
            *compiler.zig(self.zig_target),
            "-shared",
            source,
            "-ladvapi32",
            "-o",
            self.prefix / "bcryptprimitives.dll",
        )

    def python(self):
        (configuration := self.folder / "openssl.cnf").write_text(
            "[req]\ndistinguished_name = name\n[name]\n"
        )
        settings = {
            "OPENSSL_CONF": f"Z:{configuration}",
            "WINEPREFIX": str(self.folder / "wine"),
            "WINEDEBUG": "-all",
            # Wine's own C library lacks a function that NumPy calls. Wine must not offer to fetch Mono or Gecko.
            "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree=;mshtml=",
            "WINEPATH": f"Z:{self.prefix / 'Library' / 'bin'}",
            "LC_ALL": "C.UTF-8",
        }
        return ["wine", self.prefix / "python.exe"], settings


def main(name, *arguments):
    system = {"arm": Arm, "windows": Windows}[name](name)
    system.require_programs()
    system.install()
    python, settings = system.python()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | settings
    usual = ["-n", "auto", "--dist", "worksteal", "-m", system.selection, *TESTS]
    command = [*python, "-m", "pytest", "-p", "no:cacheprovider", *(arguments or usual)]
    # Under Wine, Python needs all three standard streams to be pipes or a terminal.
    streams = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, cwd=system.copy_the_tests(), env=environment, **streams) as process:
        while output := process.stdout.read1():
            sys.stdout.buffer.write(output)
            sys.stdout.flush()
    return process.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
