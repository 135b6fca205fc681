"""`camera`."""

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
from ..support.signals import asked_to_stop
from . import flags
from .notes import note_backups
from .status import StatusLine


def add_flags(command: ArgumentParser) -> None:
    flags.add_port(command, required=True)
    add = command.add_argument
    add("--key", type=Path, required=True, metavar="KEYFILE")
    add("--to", required=True, metavar="HOST:PORT", help="where the stream goes")
    add(
        "--size",
        type=flags.size,
        metavar="WxH",
        help="default 1280x720, or the OV7670's 640x480 from the sensor",
    )
    add("--source", choices=("pattern", "sensor"), default="pattern")
    add("--frames", type=flags.frames, metavar="N", help="stop after this many; default: at Ctrl-C")
    add("--sdp", type=Path, default=Path("camera.sdp"), metavar="FILE", help="default camera.sdp")
    add("--rate", type=float, metavar="FPS", help="default 60, or the OV7670's 31.26")
    add("--mac", help="the receiver's Ethernet address; default: from this machine's tables")
    add("--address", metavar="IP", help="the camera's own; default: .250 in the receiver's network")
    flags.add_repairable(command, "add repair data")
    add("--ignore-link", action="store_true", help="stream even if the PHY reports no gigabit link")
    add("--detach", action="store_true", help="leave the board streaming, and exit")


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
        hurried=simulated,
        repairable=arguments.repairable,
    )


def _run(board: Camera) -> None:
    with asked_to_stop() as stop, StatusLine() as line:
        for status in board.follow():
            line.show("; ".join([f"{status.sent} frames sent", *board.troubles(status)]))
            if stop.is_set():
                break
    status = board.finish()
    print(f"Sent {status.sent} frames in {status.packets} packets.")
    if troubles := board.troubles(status):
        raise CheckFailed("; ".join(troubles))


def _check_sensor(board: Camera) -> None:
    """Stay for the first two frames, which show its clock, size and rate."""
    for status in board.follow():
        if troubles := board.troubles(status):
            raise CheckFailed("; ".join(troubles))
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
            _describe(
                arguments.sdp, description
            )  # early, so that a receiver can start while the design is built
            link = simulate(stream, stack.enter_context(forwarding(stream)))
        else:
            link = open_serial(arguments.port, arguments.baud)
        stack.callback(link.port.close)
        board = Camera(link, stream, heeds_link=not arguments.ignore_link)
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
