"""Runs `watch` in a process of its own, on the loopback address."""

import contextlib
import json
import socket
import subprocess
import sys
import time
from dataclasses import replace
from itertools import chain
from pathlib import Path
from types import SimpleNamespace

import pytest

from hntt_hw.media.rtp import sdp
from tests.helpers.streams import HEIGHT, WIDTH, free_port

SESSION = sdp.Session(address="127.0.0.1", port=5004, width=WIDTH, height=HEIGHT)


@pytest.fixture
def watcher(cli, key_file):
    """Yield a function that starts `watch --json` in a new process, and waits until it listens.

    The process runs the Python statement `first` before the command.
    """
    port = free_port()
    Path("in.sdp").write_text(str(replace(SESSION, port=port)))

    def send(groups):
        for packet in chain(*groups):
            sender.sendto(packet, ("127.0.0.1", port))
            time.sleep(0.0001)

    def start(*arguments, first="pass", **how):
        imports = "import sys; from hntt_hw.cli import main; from hntt_hw.check.live import network"
        program = f"{imports}; {first}; sys.exit(main())"
        command = [sys.executable, "-c", program, "watch", "in.sdp", "--key", key_file, "--json", *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = stack.enter_context(subprocess.Popen(command, **pipes, **how))
        stack.callback(process.kill)
        assert process.stderr.readline().startswith("Listening")

        def end():
            status = process.wait(60)
            *lines, summary = map(json.loads, process.stdout)
            return SimpleNamespace(status=status, lines=lines, err=process.stderr.read(), **summary)

        return SimpleNamespace(process=process, end=end, send=send, port=port)

    with socket.socket(type=socket.SOCK_DGRAM) as sender, contextlib.ExitStack() as stack:
        yield start
