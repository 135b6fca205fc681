"""Every command and flag."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..model import options
from ..support.errors import InputError


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(**settings, allow_abbrev=False)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """File names may stand on both sides of a flag, as in `embed IN --key KEYFILE OUT`."""
        arguments, rest = super().parse_known_args(args, namespace)
        if "files" in arguments:
            flags, names = (
                (rest[: rest.index("--")], rest[rest.index("--") + 1 :]) if "--" in rest else (rest, [])
            )
            rest = [word for word in flags if word.startswith("-") and word != "-"]
            arguments.files += [word for word in flags if word not in rest] + names
        return arguments, rest

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 1 << 32):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 2^32 − 1")
    return int(text)


def _frames(text: str) -> int:
    if not _count(text):
        raise argparse.ArgumentTypeError("give 1 or more, or leave it out for no end")
    return int(text)


def _size(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*([0-9]{1,8})\s*[xX×]\s*([0-9]{1,8})\s*", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size, such as 1280x720")
    return int(found[1]), int(found[2])


def _stream_id(text: str) -> int:
    if not re.fullmatch("(0[xX])?[0-9a-fA-F]{1,16}", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a stream ID, which has 16 hexadecimal digits")
    return int(text, 16)


def _core_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--arch",
        choices=options.ARCHITECTURES,
        default="systolic",
        help="the paper's pipeline, or the small one",
    )
    add(
        "--split",
        choices=options.SPLITS,
        default="logic",
        help="find residues in LUTs, or in the paper's ROM",
    )
    add(
        "--overflow",
        choices=options.OVERFLOWS,
        default="step-down",
        help="wrap turns white black, as the paper does",
    )
    add(
        "--interval",
        type=_count,
        default=1,
        metavar="N",
        help="keyed: clocks per block, 1 to 16; more is smaller",
    )


def _port_flags(command: argparse.ArgumentParser, *, required: bool = False) -> None:
    command.add_argument(
        "--port", required=required, help="the board's serial port, or `sim` to simulate the board"
    )
    command.add_argument(
        "--baud", type=_count, help="as in the build's report; default: try 1000000, 115200 and 9600"
    )


def _engine_flags(command: argparse.ArgumentParser, *, board: bool = True) -> None:
    engines = ("model", "amaranth", "verilator", *["board"] * board)
    command.add_argument(
        "--engine", choices=engines, default="model", help="software, or hardware checked against it"
    )
    command.add_argument("--vcd", type=Path, metavar="FILE", help="write a waveform of the simulation")
    command.add_argument(
        "--vcd-clocks", type=_count, default=1000, metavar="N", help="its length (default 1000)"
    )
    if board:
        _port_flags(command)


def _camera_flags(command: argparse.ArgumentParser) -> None:
    _port_flags(command, required=True)
    add = command.add_argument
    add("--key", type=Path, required=True, metavar="KEYFILE")
    add("--to", required=True, metavar="HOST:PORT", help="where the stream goes")
    add("--size", type=_size, metavar="WxH", help="default 1280x720, or the OV7670's 640x480 from the sensor")
    add("--source", choices=("pattern", "sensor"), default="pattern")
    add("--frames", type=_frames, metavar="N", help="stop after this many; default: at Ctrl-C")
    add("--sdp", type=Path, default=Path("camera.sdp"), metavar="FILE", help="default camera.sdp")
    add("--rate", type=float, metavar="FPS", help="default 60, or the OV7670's 31.26")
    add("--mac", help="the receiver's Ethernet address; default: broadcast")
    add("--address", metavar="IP", help="the camera's own; default: .250 in the receiver's network")
    add("--detach", action="store_true", help="leave the board streaming, and exit")


def _watch_flags(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("sdp", type=Path, metavar="SDP", help="describes an RFC 4175 stream in 4:2:2")
    add("--key", type=Path, required=True, metavar="KEYFILE")
    add("--record", type=Path, metavar="OUT.mkv", help="keep every frame, losslessly")
    add(
        "--stream-id",
        type=_stream_id,
        metavar="HEX",
        help="as `camera` printed it; default: the first one seen",
    )
    add("--frames", type=_frames, metavar="N", help="stop after this many; default: at Ctrl-C")
    add("--json", action="store_true", help="print one line of JSON per frame, and a summary")


def parser() -> argparse.ArgumentParser:
    """The parser. `run` names the module and function of the chosen command."""
    top = _Parser(
        prog="hntt-hw", description="Fragile watermarks for images and video, on an FPGA or a laptop."
    )
    top.add_argument("--version", action="version", version=f"hntt-hw {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND")
    watermark = f"16 digits from 0 to 2, or an image (default {options.DEFAULT_PATTERN})"

    def command(name: str, run: str, summary: str) -> argparse.ArgumentParser:
        result = commands.add_parser(name, help=summary, description=summary)
        result.set_defaults(run=run)
        return result

    embed = command("embed", "embed.embed", "mark images and videos")
    embed.usage = "%(prog)s IN OUT [options]\n       %(prog)s IN... --out-dir DIR [options]"
    embed.add_argument(
        "files",
        nargs="+",
        metavar="IN",
        help="OUT is .png, .tif, .webp, .mkv or .y4m; - is standard input or output",
    )
    embed.add_argument(
        "--out-dir", type=Path, metavar="DIR", help="mark many files and folders into this one"
    )
    embed.add_argument(
        "--format", choices=options.FORMATS, help="for --out-dir or -; default: one that loses nothing"
    )
    embed.add_argument(
        "--depth", type=int, choices=options.DEPTHS, help="the bits that are in use, of each 16-bit sample"
    )
    embed.add_argument("--sequence", action="store_true", help="mark numbered stills as one recording")
    scheme = embed.add_mutually_exclusive_group()
    scheme.add_argument("--watermark", metavar="W", help=watermark)
    scheme.add_argument("--key", type=Path, metavar="KEYFILE", help="use the keyed scheme")
    _core_flags(embed)
    _engine_flags(embed)

    extract = command(
        "extract", "marking.extract", "recover the watermark of the paper's scheme as a picture"
    )
    extract.add_argument("marked", type=Path, metavar="MARKED")
    extract.add_argument("output", type=Path, metavar="OUT")
    extract.add_argument("--original", type=Path, required=True)
    _engine_flags(extract, board=False)

    verify = command("verify", "verify.verify", "say whether, and where, files were changed")
    verify.add_argument("files", nargs="+", metavar="FILE|DIR", help="- is standard input")
    verify.add_argument("--sequence", action="store_true", help="check numbered stills as one recording")
    scheme = verify.add_mutually_exclusive_group(required=True)
    scheme.add_argument("--key", type=Path, metavar="KEYFILE", help="use the keyed scheme")
    scheme.add_argument("--original", type=Path, help="use the paper's scheme")
    scheme.add_argument("--keys", type=Path, metavar="DIR", help="use whichever key in this folder fits")
    scheme.add_argument("--trust", type=Path, metavar="ROOT.pem", help="check a seal instead, with no key")
    verify.add_argument("--size", type=_size, metavar="WxH", help="of the original, if this may be a crop")
    verify.add_argument("--report", type=Path, metavar="HTML", help="write one page about all the files")
    verify.add_argument("--watermark", metavar="W", help=watermark)
    verify.add_argument(
        "--map", type=Path, metavar="PNG", help="write the picture with tampered blocks highlighted"
    )
    verify.add_argument(
        "--mask", type=Path, metavar="PNG", help="write one pixel per block, 255 where tampered"
    )
    verify.add_argument("--json", action="store_true", help="print one line of JSON per file")
    verify.add_argument(
        "--first-frame", type=_count, default=0, metavar="N", help="where a video's numbers start"
    )
    verify.add_argument("--interval", type=_count, default=1, metavar="N", help="of the simulated keyed core")
    _engine_flags(verify)

    seal = command("seal", "seal.seal", "sign an authentic file, for people who have no key")
    seal.add_argument("input", metavar="IN")
    seal.add_argument("output", type=Path, metavar="OUT", help=".png, .tif, .webp, .mov or .mp4")
    seal.add_argument(
        "--sidecar",
        action="store_true",
        help="copy IN unchanged, in any format, and write the seal to OUT.c2pa",
    )
    seal.add_argument("--key", type=Path, required=True, metavar="KEYFILE")
    seal.add_argument(
        "--certificate", type=Path, required=True, metavar="CHAIN.pem", help="the signer's comes first"
    )
    seal.add_argument("--signing-key", type=Path, required=True, metavar="PRIVATE.pem")
    seal.add_argument(
        "--first-frame", type=_count, default=0, metavar="N", help="where a video's numbers start"
    )

    command("keygen", "marking.keygen", "create a key file").add_argument(
        "keyfile", type=Path, metavar="KEYFILE"
    )

    build = command("build", "hardware.build", "build a board's bitstream")
    target = build.add_mutually_exclusive_group(required=True)
    target.add_argument("--board", metavar="NAME|FILE.py")
    target.add_argument("--list-boards", action="store_true")
    build.add_argument("--keyed", action="store_true", help="the keyed embedder; the key is sent at run time")
    build.add_argument(
        "--camera", action="store_true", help="the camera, which sends marked video over Ethernet"
    )
    _core_flags(build)
    build.add_argument("--out", type=Path, metavar="DIR", help="default build/NAME")
    build.add_argument("--program", action="store_true", help="load the bitstream on to the board")
    build.add_argument("--seed", type=_count, default=1, help="for place and route (default 1)")
    build.add_argument(
        "--clock-mhz", type=float, metavar="MHZ", help="the core's clock, if not the board's usual"
    )
    build.add_argument("--baud", type=_count, help="the link's rate, if not the board's usual")

    selftest = command("selftest", "hardware.selftest", "run a board's full-speed self-test")
    _port_flags(selftest, required=True)
    selftest.add_argument("--json", action="store_true")

    _camera_flags(command("camera", "camera.camera", "start a board's camera, or a simulated one"))
    _watch_flags(watch := command("watch", "watch.watch", "check a live stream, frame by frame"))
    for writer in embed, extract, verify, seal, watch:
        writer.add_argument(
            "--force", action="store_true", help="keep no backup of a file that is overwritten"
        )

    export = command("export", "hardware.export", "write a core as Verilog")
    export.add_argument("core", choices=options.CORES, metavar="CORE", help=", ".join(options.CORES))
    export.add_argument("--out", type=Path, metavar="DIR", help="default build/export")
    scheme = export.add_mutually_exclusive_group()
    scheme.add_argument(
        "--watermark", metavar="W", help="fix the pattern: 16 digits from 0 to 2, or a 4×4 image"
    )
    scheme.add_argument("--keyed", action="store_true")
    _core_flags(export)
    export.add_argument("--name", help="of the module and its files; default hntt_CORE")
    export.add_argument(
        "--target", choices=options.TARGETS, default="generic", help="ecp5 may use that family's primitives"
    )
    export.add_argument(
        "--pipeline",
        choices=options.PIPELINES,
        default="deep",
        help="lean has a third of the flip-flops; the keyed cores have one form",
    )
    export.add_argument("--depth", type=int, choices=options.DEPTHS, default=8, help="bits in a sample")
    export.add_argument("--lanes", type=_count, default=1, metavar="N", help="blocks per clock, 1 to 64")
    export.add_argument("--pixels-per-clock", type=int, choices=options.PIXELS_PER_CLOCK, default=1)
    export.add_argument("--colour", choices=options.VIDEO_FORMATS, default="grey", help="of a video core")
    export.add_argument("--max-width", type=_count, default=3840, metavar="N", help="of a keyed video core")

    bench = command("bench", "studies.bench", "measure speed and area")
    bench.add_argument("--only", nargs="+", metavar="NAME", help="these measurements; * and ? match")
    bench.add_argument("--quick", action="store_true", help="route fewer of the keyed cores, with one seed")
    bench.add_argument("--list", action="store_true", help="show the names")
    bench.add_argument("--json", action="store_true", help="print the results as JSON")
    bench.add_argument(
        "--out", type=Path, metavar="DIR", help="for the tables and the plot; default build/bench"
    )

    reproduce = command("reproduce", "studies.reproduce", "repeat the paper's experiment")
    reproduce.add_argument(
        "image", nargs="?", type=Path, metavar="IMAGE", help="default: a sample photograph"
    )
    reproduce.add_argument("--out", type=Path, metavar="DIR", help="default build/reproduce")
    reproduce.add_argument("--engine", choices=("amaranth", "verilator"), default="amaranth")
    return top
