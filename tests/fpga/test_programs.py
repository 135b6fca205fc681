"""Running the FPGA tools."""

import os
import subprocess
import sys

import pytest

from hntt_hw.fpga.tools import programs

RUN = "import pathlib; from hntt_hw.fpga.tools import programs; print(programs.run('ecppack', ['-h'], pathlib.Path()))"


def test_first_runs_that_start_together_compile_a_tool_once(tmp_path):
    environment = os.environ | {"YOWASP_CACHE_DIR": str(tmp_path)}
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", RUN],
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        for _ in range(3)
    ]
    outputs, notes = zip(*(run.communicate(timeout=200) for run in runs), strict=True)
    assert all("ECP5 bitstream packer" in output for output in outputs), notes
    assert "".join(notes).count("First use of ecppack") == 1


@pytest.mark.parametrize(("script", "cause"), [("exit 3", "exit status 3"), ("kill -9 $$", "SIGKILL")])
def test_a_tool_that_dies_silently(tmp_path, script, cause):
    with pytest.raises(programs.ToolFailed, match=cause):
        programs.run_command("yosys", ["sh", "-c", script], tmp_path)
