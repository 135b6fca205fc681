"""Lists the dependencies of the full package that the light checker, hntt-hw-check, leaves out.

The package's build runs this file by itself, so it must import nothing from the package.
"""

LIGHT = "hntt-hw-check"
#: The dependencies that only the full package installs, each with the name under which it is imported.
_FULL_ONLY = {
    "amaranth": "amaranth",
    "amaranth-boards": "amaranth_boards",
    "filelock": "filelock",
    "matplotlib": "matplotlib",
    "pyserial": "serial",
}


def is_full_only(dependency: str) -> bool:
    """Return whether the light checker leaves out the dependency of this name."""
    return dependency in _FULL_ONLY or dependency.startswith("yowasp-")


def about_missing(module: str) -> str | None:
    """Say how to install the full package, if that is what a missing module belongs to."""
    if module.partition(".")[0] not in _FULL_ONLY.values():
        return None
    import importlib.metadata  # this takes long to load, and is seldom needed

    command = "`pip install .` in a clone of the project"
    try:
        importlib.metadata.version(LIGHT)
    except importlib.metadata.PackageNotFoundError:
        return f"this needs the full package, with its FPGA tools; run {command}"
    return f"this needs the full package, not the light checker; run `pip uninstall {LIGHT}`, then {command}"
