"""The `watch` command, which checks a live stream frame by frame."""

import contextlib
import dataclasses
import gc
import itertools
import json
import sys
import threading
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..check.live.history import CheckedFrame, History
from ..check.live.network import SILENCE, Network
from ..check.live.pipe import open_pipe
from ..check.live.recorder import Recorder, recording
from ..check.live.repairer import LiveRepairer
from ..check.live.source import LiveSource
from ..media.replacing import Keeper
from ..media.rtp import sdp
from ..media.rtp.udp import Listener
from ..media.writers import format_of
from ..support.errors import InputError
from ..support.keyfile import read_key
from ..support.outputs import STANDARD, as_path, check_outputs
from ..support.signals import listening_for_stop
from . import complain, flags, raw_flags
from .help import Example
from .notes import note_backups
from .status import StatusLine

DESCRIPTION = """
Check each frame of a live, marked video as it arrives, and print a line for every frame that is not authentic. The
video comes from the network, as uncompressed RTP (RFC 4175), or through a pipe. It is checked until it ends, or until
you press Ctrl-C, and then a summary is printed.

The exit status is 0 if the whole stream was authentic, 1 if a check failed, and 2 if it could not be checked or
recorded.
"""
EXAMPLES = [
    Example("Check Y4M video on standard input:", "hntt-hw watch - --key camera.key < marked.y4m"),
    Example(
        "Check and record what `hntt-hw camera` sends:",
        "hntt-hw watch camera.sdp --key camera.key --record clip.mkv",
    ),
]


def add_flags(command: ArgumentParser) -> None:
    """Add the flags of `watch` to its parser."""
    stream = command.add_argument_group("the stream")
    stream.add_argument(
        "sdp",
        type=as_path,
        metavar="SDP|-",
        help="SDP file that describes the network stream, such as the one that `hntt-hw camera` writes. "
        "Give a lone - instead to read Y4M video or raw frames from standard input",
    )
    flags.add_key(stream, "with which the stream is marked (required)", required=True)
    stream.add_argument(
        "--stream-id",
        type=flags.stream_id,
        metavar="HEX",
        help="fail every frame that does not have this stream ID, which `hntt-hw camera` prints when it starts. This "
        "detects a replay of an older recording (default: expect the first ID that is seen)",
    )
    stream.add_argument(
        "--interface",
        metavar="ADDRESS",
        help="for a multicast stream, the IP address of this computer's interface on which to receive it "
        "(default: the system chooses)",
    )
    stream.add_argument(
        "--repair",
        action="store_true",
        help="restore the pixels of lost packets, so that the frame counts as authentic and is recorded whole. A "
        "frame that was tampered with still fails. The stream must be marked with --repairable "
        "(default: a frame that lost packets fails)",
    )
    stream.add_argument(
        "--frames", type=flags.frames, metavar="N", help="stop after this many frames (default: do not stop)"
    )

    results = command.add_argument_group("keeping the result")
    results.add_argument(
        "--record",
        type=Path,
        metavar="OUT.mkv",
        help="also save every frame without loss, so that `verify` can check it later",
    )
    results.add_argument(
        "--json", action="store_true", help="print one line of JSON for every frame, and one for the summary"
    )
    flags.add_force(results)
    raw_flags.add_flags(command)


def _local_faults(source: LiveSource, recorder: Recorder | None) -> list[str]:
    """Return the faults that lie with this computer, and not with the stream."""
    found = []
    if dropped := source.dropped:
        found.append(f"this computer could not keep up, and itself dropped {dropped} packets")
    if recorder and recorder.error:
        found.append(recorder.error)
    elif recorder and recorder.unrecorded > 0:
        found.append(
            f"the disk or processor could not keep up, and {recorder.unrecorded} frames are not recorded"
        )
    return found


def _summary(
    source: LiveSource, history: History, recorder: Recorder | None, status: int
) -> dict[str, object]:
    return {
        "summary": True,
        "authentic": status == 0,
        "stream_id": None if history.stream_id is None else f"{history.stream_id:016x}",
        "first_frame": history.first_frame,
        "frames": history.counts.total(),
        "states": history.counts,
        "skipped": history.skipped,
        **{f"{kind}_packets": n for kind, n in dataclasses.asdict(source.strays).items()},
        "dropped_here": source.dropped,
        "recorded": recorder and recorder.recorded,
        "not_covered": source.not_covered,
        "errors": [*source.errors, *_local_faults(source, recorder)],
    }


def _tell(seen: CheckedFrame, line: StatusLine, *, as_json: bool) -> None:
    if as_json or seen.state not in ("authentic", "repaired") or seen.skipped:
        line.clear()
        name = "a frame" if seen.frame is None else f"frame {seen.frame}"
        print(json.dumps(seen.as_dict()) if as_json else f"{name}: {seen.state}: {seen.message}", flush=True)


def _open(arguments: Namespace, key: bytes, stack: contextlib.ExitStack, stop: threading.Event) -> LiveSource:
    raw = raw_flags.raw_format(arguments)
    if arguments.sdp is STANDARD:
        if arguments.interface is not None:
            raise InputError("--interface is for multicast, not for standard input; leave it out")
        return open_pipe(key, arguments.stream_id, stop, raw)
    if raw:
        raise InputError("--raw describes frames on standard input, so give - in place of the SDP file")
    session = sdp.read(arguments.sdp)
    # The listener must not wait long for the interpreter, or the kernel's buffer runs over.
    stack.callback(sys.setswitchinterval, sys.getswitchinterval())
    sys.setswitchinterval(0.0005)
    stack.callback(gc.unfreeze)
    gc.freeze()
    listener = Listener(session.address, session.port, arguments.interface)
    stack.callback(listener.close)
    return Network(session, listener, key, arguments.stream_id, stop)


def _follow(
    source: LiveSource, repairer: LiveRepairer | None, recorder: Recorder | None, arguments: Namespace
) -> None:
    latest = time.monotonic()

    def show_status() -> None:
        if line.is_due:
            silence = time.monotonic() - latest
            notes = [f"no frame for {silence:.0f} s"] if silence > SILENCE else []
            line.show("; ".join([(repairer or source).in_words(), *notes, *_local_faults(source, recorder)]))

    frames = source.frames(show_status)
    with StatusLine() as line:
        for seen in itertools.islice(repairer.frames(frames) if repairer else frames, arguments.frames):
            if recorder:
                recorder.add(seen, wait=source.can_be_paused)
            _tell(seen, line, as_json=arguments.json)
            latest = time.monotonic()
            show_status()
    if repairer and repairer.counts.total() == arguments.frames and not source.rule.objections:
        source.errors.clear()  # what ended the stream was met only while looking ahead for repair data


def run(arguments: Namespace) -> int:
    """Check the stream until it ends or is stopped, print a summary, and return the exit status."""
    key, recorder = read_key(arguments.key), None
    check_outputs([arguments.record], [arguments.sdp, arguments.key])
    if arguments.record:
        format_of(arguments.record, (".mkv",))
    keeper = Keeper(force=arguments.force, anything=True)  # a broken recording may look like nothing
    with listening_for_stop() as stop, contextlib.ExitStack() as keeping, contextlib.ExitStack() as listening:
        source = _open(arguments, key, listening, stop)
        repairer = LiveRepairer(source, key, source.is_behind) if arguments.repair else None
        if arguments.record:
            recorder = keeping.enter_context(recording(arguments.record, source.layout, key, keeper.keep))
        if source.greeting:
            print(source.greeting, file=sys.stderr, flush=True)
        _follow(source, repairer, recorder, arguments)

    history = repairer or source
    if not history.counts.total() and not source.errors:
        source.errors.append("stopped before any frame came")
    unrecorded = recorder is not None and (recorder.error is not None or recorder.unrecorded > 0)
    if history.authentic and not source.errors and not unrecorded:
        status = 0
    else:
        status = 1 if history.failed else 2
    if arguments.json:
        print(json.dumps(_summary(source, history, recorder, status)), flush=True)
    else:
        print(f"Summary: {history.in_words()}", flush=True)
    for message in filter(None, [*source.errors, *_local_faults(source, recorder), source.advice]):
        complain(message)
    note_backups(keeper.backups)
    return status
