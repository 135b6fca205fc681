"""The host's code against the board's design in simulation, with faults on the line."""

import contextlib
import itertools
import json
import os
import select
import termios
import threading
import tty
from collections import deque
from pathlib import Path

import numpy as np
import pytest

from hntt_hw import InputError
from hntt_hw.fpga.link.board_engine import BoardEngine
from hntt_hw.fpga.link.serial import Link
from hntt_hw.fpga.sim.simport import SimPort
from hntt_hw.gateware.protocol import Command
from hntt_hw.gateware.recipe import Recipe
from hntt_hw.model import keyed, paper

pytestmark = pytest.mark.long  # each simulates a whole board


class Cable:
    """A simulated port behind a cable that passes the bytes of each direction through a function."""

    def __init__(self, outward=bytes, inward=bytes, recipe=None):
        self.port = SimPort(recipe or Recipe(), selftest_blocks=1000)
        self.outward, self.inward, self.close = outward, inward, self.port.close
        self.in_waiting = 4096

    def write(self, data):
        self.port.write(self.outward(data))

    def read(self, size):
        return self.inward(self.port.read(size))

    def board(self):
        return contextlib.closing(BoardEngine(Link(self, "cable", self.port.clock)))


def faulty(fault, every):
    counter = itertools.count(1)
    change = {
        "corrupt": lambda b: [b ^ 0x10],
        "lose": lambda b: [],
        "add": lambda b: [b, 0xC0 if b % 2 else 0x55],
    }[fault]
    return lambda data: bytes(new for b in data for new in (change(b) if next(counter) % every == 0 else [b]))


def mark_random_blocks(board, count, pixels=None):
    random = np.random.default_rng(0)
    x = random.integers(256, size=(count, 4, 4)) if pixels is None else np.full((count, 4, 4), pixels)
    w = random.integers(3, size=x.shape)
    assert (board.process("pixels", pixels=x, watermark=w) == paper.embed(x, w)).all()


@pytest.mark.parametrize("direction", ["outward", "inward"])
@pytest.mark.parametrize("fault", ["corrupt", "lose", "add"])
def test_faults_are_recovered(direction, fault):
    with Cable(**{direction: faulty(fault, 401)}).board() as board:
        mark_random_blocks(board, 300)
        assert board.link.retries >= 10


def test_a_lost_last_reply_is_asked_for_again():
    cable = Cable()
    with cable.board() as board:
        swallowed = iter(range(10))
        cable.inward = lambda data: bytes(b for b in data if next(swallowed, None) is None)
        mark_random_blocks(board, 1)
        assert board.link.retries == 1


@pytest.mark.parametrize("pixels", [None, 0xC0, 0xC2])
def test_the_link_stays_busy_behind_a_slow_usb_bridge(pixels):
    """Replies reach the host 500 byte times late. 0xC0 is escaped on the way out, and 0xC2 on the way back."""
    late = deque([b""] * 2)
    cable = Cable(inward=lambda data: (late.append(data), late.popleft())[1])
    with cable.board() as board:
        mark_random_blocks(board, 1000, pixels)
        assert board.link.retries == 0
    assert cable.port.busy >= 0.7


@pytest.mark.parametrize(
    ("inward", "cause"),
    [(lambda data: b"", "does not answer"), (lambda data: b"login: ", "not as an hntt-hw board")],
)
def test_silence_and_strangers(inward, cause):
    cable = Cable(inward=inward)
    with pytest.raises(InputError, match=cause):
        cable.board()
    assert cable.port.clock() < 4


def test_the_wrong_bitstream():
    with Cable().board() as board, pytest.raises(InputError, match=r"wrong bitstream.*--keyed"):
        board.require(Recipe(keyed=True))


def test_the_key_cannot_be_read_back_and_is_erased():
    cable, key, zero = Cable(recipe=Recipe(keyed=True, interval=4)), bytes(range(1, 17)), np.zeros(1, int)
    cable.close = lambda: None
    block = {"pixels": np.zeros((1, 4, 4), int), "column": zero, "row": zero, "plane": zero}
    with cable.board() as board:
        assert board.selftest().passed
        board.load(key, header := keyed.Header(5, 32, 32))
        assert all(key[:4] not in board.link.exchange(command, [key])[0] for command in (Command.SET_KEY, 77))
        assert (
            board.process("pixels", **block) == keyed.Signer(key, header).mark_blocks(*block.values())
        ).all()
    assert (
        board.process("pixels", **block) == keyed.Signer(bytes(16), header).mark_blocks(*block.values())
    ).all()
    cable.port.close()


def test_a_million_blocks_at_one_a_clock(cli):
    result = cli("selftest", "--port", "sim", "--json")
    report = json.loads(result.out)
    assert (result.status, report["passed"], report["blocks"], report["cycles"]) == (
        0,
        True,
        10**6,
        10**6 + 14,
    )


def test_an_injected_fault_fails_the_self_test(sabotage):
    sabotage("paper.join:Join.elaborate", "not odd if white", "odd if white")
    cable = Cable()
    assert cable.port.leds == {"passed": False, "failed": True}
    with cable.board() as board:
        result = board.selftest()
    assert not result.passed
    assert result.signature != result.expected


def test_the_board_runs_without_verilator_too():
    port = SimPort(Recipe(arch="folded"), selftest_blocks=10, simulator="amaranth")
    with contextlib.closing(BoardEngine(Link(port, "sim", port.clock))) as board:
        assert (board.healthy, board.recipe.arch) == (True, "folded")


@contextlib.contextmanager
def terminal(unplug_after=float("inf"), speed=None):
    """A pseudo-terminal with the simulated board at its far end."""
    far, near = os.openpty()
    tty.setraw(near)
    port, stop = SimPort(Recipe(), selftest_blocks=1000), threading.Event()

    def serve():
        carried = 0
        while not stop.is_set() and carried < unplug_after:
            if select.select([far], [], [], 0)[0]:
                data = os.read(far, 4096)
                carried += port.write(
                    data if speed in (None, termios.tcgetattr(near)[5]) else bytes(len(data))
                )
            os.write(far, port.read(4096))
        os.close(far)

    (thread := threading.Thread(target=serve)).start()
    try:
        yield os.ttyname(near)
    finally:
        stop.set()
        thread.join()
        os.close(near)
        port.close()


@pytest.mark.parametrize("speed", [None, termios.B9600])
def test_through_a_pseudo_terminal_at_whatever_rate_the_board_has(cli, photo, speed):
    with terminal(speed=speed) as name:
        assert cli("embed", photo, "board.png", "--engine", "board", "--port", name).status == 0
    cli("embed", photo, "model.png")
    assert Path("board.png").read_bytes() == Path("model.png").read_bytes()


def test_an_unplugged_cable_leaves_no_file(cli, photo):
    with terminal(unplug_after=5000) as name:
        result = cli("embed", photo, "out.png", "--engine", "board", "--port", name)
    assert result.status == 2
    assert "check the cable" in result.err
    assert os.listdir() == ["photo.png"]


def test_a_missing_port(cli, photo):
    result = cli("embed", photo, "out.png", "--engine", "board", "--port", "no-such-port")
    assert result.status == 2
    assert "cannot open the port no-such-port" in result.err
