"""Compiles the kernel into the wheel, or for an editable install into the checkout."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KernelHook(BuildHookInterface):
    @property
    def _folder(self) -> Path:
        return Path(self.root, "hntt_hw", "model", "fast")

    def _compiler(self) -> dict[str, Any]:
        return runpy.run_path(str(self._folder / "compiler.py"))

    def dependencies(self) -> list[str]:
        """A compiler is a large download, so it is fetched only for a machine that has none."""
        return [] if self._compiler()["own_compiler"]() else ["ziglang==0.17.*"]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        folder, compiler = self._folder, self._compiler()
        for stale in folder.glob("kernel-*"):
            if stale.name != compiler["library_name"]():
                stale.unlink()
        library = compiler["compile_into"](folder)
        build_data["artifacts"].append(f"/hntt_hw/model/fast/{library.name}")
        # The library is loaded with ctypes, so it suits every version of Python.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data |= {"pure_python": False, "tag": f"py3-none-{platform}"}
