"""The `camera` command, which starts the camera on a board or in simulation."""

import contextlib
import sys
from argparse import ArgumentParser, Namespace
from fractions import Fraction
from pathlib import Path

from ..fpga.link import neighbours, ov7670
from ..fpga.link.camera_control import Camera, forwarding, simulate
from ..fpga.link.serial import open_serial
from ..fpga.link.stream import Stream, parse_address, parse_destination, parse_mac
from ..fpga.tools import verilator
from ..media.replacing import Keeper
from ..media.rtp.sdp import Session
from ..model.options import RTP_HZ
from ..support.errors import CheckFailed, InputError
from ..support.keyfile import read_key
from ..support.outputs import check_outputs, write_file
from ..support.signals import listening_for_stop
from . import flags
from .help import Example
from .notes import note_backups
from .status import StatusLine

DESCRIPTION = """
Start the camera design on a board, or in simulation. The camera marks video with your key, and sends it over gigabit
Ethernet as uncompressed RTP (RFC 4175). This command gives the board the key and the settings through its serial port,
and writes an SDP file with which `hntt-hw watch` receives and checks the stream. At Ctrl-C, it stops the camera and
erases the key from the board.

First load the design with `hntt-hw build --board NAME --camera --program`. The simulation needs no board, but it needs
Verilator, which `pip install ".[verilator]"` adds, and a C++ compiler.
"""
EXAMPLES = [
    Example(
        "Send three small frames from a simulated camera to this computer:",
        "hntt-hw camera --port sim --key camera.key --to 127.0.0.1:5004 --size 64x48 --frames 3",
    ),
    Example(
        "Stream from the image sensor of a real board:",
        "hntt-hw camera --port /dev/ttyUSB1 --key camera.key --to 192.168.1.10:5004 --source sensor",
    ),
]


def _add_video_flags(command: ArgumentParser) -> None:
    group = command.add_argument_group("the video")
    flags.add_key(group, "with which to mark the video (required)", required=True)
    group.add_argument(
        "--source",
        choices=("pattern", "sensor"),
        default="pattern",
        help="where the pictures come from: a moving test pattern, or an image sensor such as the OV7670 "
        "(default: pattern)",
    )
    group.add_argument(
        "--size",
        type=flags.size,
        metavar="WxH",
        help="width and height of a frame, in pixels (default: 1280x720 for the pattern, and 640x480 for the sensor)",
    )
    group.add_argument(
        "--rate",
        type=float,
        metavar="FPS",
        help="frames a second. This sets the test pattern's rate. A sensor keeps its own rate, so give that one "
        "(default: 60, or 31.26 for a sensor at 640x480)",
    )
    group.add_argument(
        "--frames", type=flags.frames, metavar="N", help="stop after this many frames (default: at Ctrl-C)"
    )
    flags.add_repairable(group, "with a design that was built with --repairable, also add repair data")


def _add_network_flags(command: ArgumentParser) -> None:
    group = command.add_argument_group("the network")
    group.add_argument(
        "--to", required=True, metavar="HOST:PORT", help="IP address and UDP port of the receiver (required)"
    )
    group.add_argument(
        "--sdp",
        type=Path,
        default=Path("camera.sdp"),
        metavar="FILE",
        help="SDP file to write, which describes the stream to a receiver (default: camera.sdp)",
    )
    group.add_argument(
        "--mac",
        help="Ethernet address of the receiver (default: look it up in this computer's network tables)",
    )
    group.add_argument(
        "--address",
        metavar="IP",
        help="IP address of the camera itself (default: the receiver's address with 250 as its last number)",
    )
    group.add_argument(
        "--ignore-link",
        action="store_true",
        help="stream even if the board's Ethernet chip reports no gigabit link",
    )


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `camera` to its parser."""
    command.usage = "%(prog)s --port PORT --key KEYFILE --to HOST:PORT [options]"
    board = command.add_argument_group("the board")
    flags.add_port(board, required=True)
    board.add_argument(
        "--detach",
        action="store_true",
        help="exit once the stream has started. The board then keeps the key, until it is switched off. It "
        "streams for as long, or until it has sent the number of frames that --frames gives",
    )
    _add_video_flags(command)
    _add_network_flags(command)


def _stream(arguments: Namespace) -> Stream:
    from_sensor, simulated = arguments.source == "sensor", arguments.port == "sim"
    width, height = arguments.size or (ov7670.SIZE if from_sensor else (1280, 720))
    address, port = parse_destination(arguments.to)
    if address.is_loopback and not simulated:
        raise InputError(
            f"a board cannot reach {address}; give the address of the Ethernet port that it is wired to"
        )
    if arguments.detach and simulated:
        raise InputError("a simulated camera ends with this command; leave out --detach")
    usual_rate = ov7670.RATE if from_sensor and (width, height) == ov7670.SIZE else 60
    mac = None if arguments.mac is None else parse_mac(arguments.mac)
    if mac is None and not simulated and not address.is_multicast:
        mac = neighbours.mac_of(address)
    return Stream(
        address=address,
        port=port,
        width=width,
        height=height,
        rate=usual_rate if arguments.rate is None else arguments.rate,
        from_sensor=from_sensor,
        frames=arguments.frames or 0,
        mac=mac,
        source=None if arguments.address is None else parse_address(arguments.address),
        back_to_back=simulated,
        repairable=arguments.repairable,
    )


def _run(board: Camera) -> None:
    with listening_for_stop() as stop, StatusLine() as line:
        for status in board.follow():
            line.show("; ".join([f"{status.sent} frames sent", *board.faults(status)]))
            if stop.is_set():
                break
    status = board.finish()
    print(f"Sent {status.sent} frames in {status.packets} packets.")
    if faults := board.faults(status):
        raise CheckFailed("; ".join(faults))


def _check_sensor(board: Camera) -> None:
    """Wait for two frames, which are enough to show a fault in the sensor's clock, size or rate."""
    for status in board.follow():
        if faults := board.faults(status):
            raise CheckFailed("; ".join(faults))
        if status.sent >= 2:
            return


def _warn_of_broadcast(stream: Stream) -> None:
    print(
        f"Warning: the stream goes to the broadcast MAC, for want of {stream.address}'s own. The receiver may "
        "discard it, and a switch floods it to every port. Give --mac, or ping the receiver and start again.",
        file=sys.stderr,
    )


def _describe(path: Path, description: str) -> None:
    keeper = Keeper()
    write_file(path, description, keeper.keep)
    note_backups(keeper.backups)


def run(arguments: Namespace) -> None:
    """Start the camera, and follow it until it is stopped, unless `--detach` was given."""
    key, stream = read_key(arguments.key), _stream(arguments)
    if not any(key):
        raise InputError(f"{arguments.key} is all zeros, which a core takes for no key; use `hntt-hw keygen`")
    check_outputs([arguments.sdp], [arguments.key])
    where = {
        "address": str(stream.address),
        "port": stream.port,
        "width": stream.width,
        "height": stream.height,
    }
    description = str(Session(**where, rate=Fraction(RTP_HZ, stream.ticks)))  # type: ignore[arg-type]

    with contextlib.ExitStack() as stack:
        if arguments.port == "sim":
            verilator.require()
            # The SDP file comes first, so that a receiver can start while the simulation is compiled.
            _describe(arguments.sdp, description)
            link = simulate(stream, stack.enter_context(forwarding(stream)))
        else:
            link = open_serial(arguments.port, arguments.baud)
        stack.callback(link.port.close)
        board = Camera(link, stream, requires_link=not arguments.ignore_link)
        if arguments.port != "sim":
            _describe(arguments.sdp, description)
            if stream.receiver_mac == b"\xff" * 6:
                _warn_of_broadcast(stream)
        try:
            print(
                f"Stream {board.start(key):016x}: {stream.width}×{stream.height} from the {arguments.source} "
                f"to {stream.address}:{stream.port}, as {arguments.sdp} describes.",
                flush=True,
            )
            if arguments.detach:
                if stream.from_sensor:
                    _check_sensor(board)
                return
            _run(board)
        except BaseException:
            with contextlib.suppress(InputError, CheckFailed):
                board.halt()
            raise
        board.halt()
