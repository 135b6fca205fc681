import os
import subprocess
import sys
from pathlib import Path


def test_a_run_that_skips_ends_by_saying_what_to_install():
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "no:cacheprovider",
        "tests/formal",
        "-k",
        "holds and framer",
    ]
    root, environment = Path(__file__).parents[1], os.environ | {"PATH": ""}
    result = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True, check=True)
    assert result.stdout.endswith("  sudo apt-get install berkeley-abc\n")
