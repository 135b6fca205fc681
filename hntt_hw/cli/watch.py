"""`watch`."""

import contextlib
import dataclasses
import gc
import itertools
import json
import sys
import threading
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from ..check.live.history import History, Seen
from ..check.live.monitor import Monitor
from ..check.live.pipe import Pipe
from ..check.live.recorder import Layout, Recorder, recording
from ..media.replacing import Keeper
from ..media.rtp import sdp
from ..media.rtp.packets import Strays
from ..media.rtp.udp import WANTED_BUFFER, Listener
from ..media.writers import format_of
from ..support.errors import InputError
from ..support.keyfile import read_key
from ..support.outputs import STANDARD, as_path, check_outputs
from ..support.signals import asked_to_stop
from . import complain, flags
from .notes import note_backups
from .status import StatusLine

#: Seconds without a new frame that are an error, before the first frame and after any.
FIRST_WAIT, SILENCE = 60, 5


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("sdp", type=as_path, metavar="SDP|-", help="an RFC 4175 stream in 4:2:2, or Y4M on standard input")
    add("--key", type=Path, required=True, metavar="KEYFILE")
    add("--record", type=Path, metavar="OUT.mkv", help="keep every frame, losslessly")
    add(
        "--stream-id",
        type=flags.stream_id,
        metavar="HEX",
        help="as `camera` printed it; default: the first one seen",
    )
    add("--interface", metavar="ADDRESS", help="this machine's address on the network of a multicast stream")
    add("--frames", type=flags.frames, metavar="N", help="stop after this many; default: at Ctrl-C")
    add("--json", action="store_true", help="print one line of JSON per frame, and a summary")
    flags.add_force(command)


class _Network(Monitor):
    """The counterpart of `Pipe`. `errors` are what went wrong other than in a frame."""

    def __init__(
        self,
        session: sdp.Session,
        listener: Listener,
        key: bytes,
        stream_id: int | None,
        stop: threading.Event,
    ) -> None:
        super().__init__(session, key, stream_id)
        self.listener, self._stop, self.layout = listener, stop, Layout.of(session)
        self.where = f"{session.address} port {session.port}"
        self._patience = max(SILENCE, float(2 / session.rate) if session.rate else 0)
        self.errors: list[str] = []

    def frames(self, waiting: Callable[[], object]) -> Iterator[Seen]:
        began = time.monotonic()
        while not self._stop.is_set():
            packets, now = self.listener.next()
            yield from self.take(packets, now)
            if now > (began + FIRST_WAIT if self.last_new is None else self.last_new + self._patience):
                self.errors.append(self._about_silence())
                break
            waiting()
        for packets, now in self.listener.rest():
            yield from self.take(packets, now)
        yield from self.finish(stream_ended=bool(self.errors))

    def _about_silence(self) -> str:
        if self.last_new is None:
            words = f"no packets made a frame in {FIRST_WAIT} s; "
            words += "check the camera, the SDP file's address and the firewall"
        else:
            words = f"the stream has stopped: no new frame for {self._patience:g} s"
        strays = self.assembler.strays
        if others := strays.malformed + strays.foreign:
            words += f" ({others} packets came that do not fit the SDP file or are from another source)"
        return words


def _troubles(stream: History, recorder: Recorder | None) -> list[str]:
    """Those of this machine."""
    found = []
    if isinstance(stream, _Network) and (dropped := stream.listener.dropped):
        found.append(f"this computer could not keep up, and itself dropped {dropped} packets")
    if recorder and recorder.error:
        found.append(recorder.error)
    elif recorder and recorder.unrecorded > 0:
        found.append(
            f"the disk or processor could not keep up, and {recorder.unrecorded} frames are not recorded"
        )
    return found


def _summary(stream: _Network | Pipe, recorder: Recorder | None, status: int) -> dict[str, object]:
    strays = stream.assembler.strays if isinstance(stream, _Network) else Strays()
    return {
        "summary": True,
        "authentic": status == 0,
        "stream_id": None if stream.stream_id is None else f"{stream.stream_id:016x}",
        "first_frame": stream.first_frame,
        "frames": stream.counts.total(),
        "states": stream.counts,
        "skipped": stream.skipped,
        **{f"{kind}_packets": n for kind, n in dataclasses.asdict(strays).items()},
        "dropped_here": stream.listener.dropped if isinstance(stream, _Network) else 0,
        "recorded": recorder and recorder.recorded,
        "errors": [*stream.errors, *_troubles(stream, recorder)],
    }


def _tell(seen: Seen, line: StatusLine, *, as_json: bool) -> None:
    if as_json or seen.state != "authentic" or seen.skipped:
        line.clear()
        name = "a frame" if seen.frame is None else f"frame {seen.frame}"
        print(json.dumps(seen.as_dict()) if as_json else f"{name}: {seen.state}: {seen.message}", flush=True)


def _open(
    arguments: Namespace, key: bytes, stack: contextlib.ExitStack, stop: threading.Event
) -> _Network | Pipe:
    if arguments.sdp is STANDARD:
        if arguments.interface is not None:
            raise InputError("--interface is for multicast, not for standard input; leave it out")
        return Pipe(key, arguments.stream_id, stop)
    session = sdp.read(arguments.sdp)
    # The listener must not wait long for the interpreter, or the kernel's buffer runs over.
    stack.callback(sys.setswitchinterval, sys.getswitchinterval())
    sys.setswitchinterval(0.0005)
    stack.callback(gc.unfreeze)
    gc.freeze()
    listener = Listener(session.address, session.port, arguments.interface)
    stack.callback(listener.close)
    return _Network(session, listener, key, arguments.stream_id, stop)


def _follow(stream: _Network | Pipe, recorder: Recorder | None, arguments: Namespace) -> None:
    latest = time.monotonic()

    def show_status() -> None:
        if line.is_due:
            silence = time.monotonic() - latest
            notes = [f"no frame for {silence:.0f} s"] if silence > SILENCE else []
            line.show("; ".join([stream.in_words(), *notes, *_troubles(stream, recorder)]))

    with StatusLine() as line:
        for seen in itertools.islice(stream.frames(show_status), arguments.frames):
            if recorder:
                recorder.add(seen, wait=isinstance(stream, Pipe))
            _tell(seen, line, as_json=arguments.json)
            latest = time.monotonic()
            show_status()


def run(arguments: Namespace) -> int:
    key, recorder = read_key(arguments.key), None
    check_outputs([arguments.record], [arguments.sdp, arguments.key])
    if arguments.record:
        format_of(arguments.record, (".mkv",))
    keeper = Keeper(force=arguments.force, anything=True)  # a broken recording may look like nothing
    with asked_to_stop() as stop, contextlib.ExitStack() as keeping, contextlib.ExitStack() as listening:
        stream = _open(arguments, key, listening, stop)
        if arguments.record:
            recorder = keeping.enter_context(recording(arguments.record, stream.layout, key, keeper.keep))
        if isinstance(stream, _Network):
            print(f"Listening on {stream.where}.", file=sys.stderr, flush=True)
        _follow(stream, recorder, arguments)

    if not stream.counts.total() and not stream.errors:
        stream.errors.append("stopped before any frame came")
    unrecorded = recorder is not None and (recorder.error is not None or recorder.unrecorded > 0)
    if stream.authentic and not stream.errors and not unrecorded:
        status = 0
    else:
        status = 1 if stream.failed else 2
    summary = (
        json.dumps(_summary(stream, recorder, status)) if arguments.json else f"Summary: {stream.in_words()}"
    )
    print(summary, flush=True)
    for message in [*stream.errors, *_troubles(stream, recorder)]:
        complain(message)
    if isinstance(stream, _Network) and stream.listener.dropped and stream.listener.buffer < WANTED_BUFFER:
        complain(f"a larger receive buffer may help: `sysctl net.core.rmem_max={WANTED_BUFFER}` on Linux")
    note_backups(keeper.backups)
    return status
