"""Build steps for both distributions: the full package here, and the light checker in packaging/check."""

import runpy
import shutil
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.requirements import Requirement
from packaging.tags import sys_tags

ROOT = Path(__file__).resolve().parent
KERNEL_FOLDER = ROOT / "hntt_hw" / "model" / "fast"


def _load(module: str) -> dict[str, Any]:
    """Run one of the package's files by itself, because the package's dependencies are not installed yet."""
    return runpy.run_path(str(ROOT / "hntt_hw" / module))


class LightMetadata(MetadataHookInterface):
    """Gives the light checker the full package's metadata, less the dependencies that only the full package needs."""

    def update(self, metadata: dict[str, Any]) -> None:
        """Fill in the fields that the light checker's pyproject.toml declares as dynamic."""
        full = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        is_full_only = _load("support/distributions.py")["is_full_only"]
        metadata["dependencies"] = [
            line for line in full["dependencies"] if not is_full_only(Requirement(line).name)
        ]
        metadata["optional-dependencies"] = {"seal": full["optional-dependencies"]["seal"]}
        metadata.update({field: full[field] for field in ("requires-python", "license", "scripts")})


class KernelHook(BuildHookInterface):
    """Compiles the kernel into the wheel, or for an editable install into the checkout."""

    _scratch: str | None = None

    def dependencies(self) -> list[str]:
        """A compiler is a large download, so it is fetched only for a machine that has none."""
        compiler = _load("model/fast/compiler.py")
        return [] if compiler["own_compiler"]() else [compiler["ZIGLANG"]]

    def _add_the_source(self, build_data: dict[str, Any]) -> None:
        for path in sorted((ROOT / "hntt_hw").rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith("kernel-"):
                build_data["force_include"][str(path)] = path.relative_to(ROOT).as_posix()
        build_data["extra_metadata"][str(ROOT / "LICENSE")] = "LICENSE"

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        """Compile the kernel before the wheel is packed, and tag the wheel with this kind of machine."""
        self._scratch = tempfile.mkdtemp()
        library = _load("model/fast/compiler.py")["compile_into"](Path(self._scratch))
        if version == "editable" and not self.config.get("adds-the-source"):
            for stale in KERNEL_FOLDER.glob("kernel-*"):
                stale.unlink()
            shutil.copy(library, KERNEL_FOLDER)
        else:
            build_data["force_include"][str(library)] = f"hntt_hw/model/fast/{library.name}"
        if self.config.get("adds-the-source"):
            self._add_the_source(build_data)
        # The library is loaded with ctypes, so it suits every version of Python, but only this kind of machine.
        platform = next(
            tag.platform for tag in sys_tags() if not tag.platform.startswith(("manylinux", "musllinux"))
        )
        build_data |= {"pure_python": False, "tag": f"py3-none-{platform}"}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        """Remove the folder in which the kernel was compiled."""
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
