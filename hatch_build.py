"""Compiles the kernel into the wheel, or for an editable install into the checkout."""

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class KernelHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        folder = Path(self.root, "hntt_hw", "model", "fast")
        compiler = runpy.run_path(str(folder / "compiler.py"))
        for stale in folder.glob("kernel-*"):
            if stale.name != compiler["library_name"]():
                stale.unlink()
        library = compiler["compile_into"](folder)
        build_data["artifacts"].append(f"/hntt_hw/model/fast/{library.name}")
        # The library is loaded with ctypes, so it suits every version of Python.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data |= {"pure_python": False, "tag": f"py3-none-{platform}"}
