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
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path

from ..check.live.monitor import Monitor, Seen
from ..check.live.recorder import Recorder, recording
from ..media.replacing import Keeper
from ..media.rtp import sdp
from ..media.rtp.udp import WANTED_BUFFER, Listener
from ..media.writers import format_of
from ..support.keyfile import read_key
from ..support.outputs import check_outputs
from ..support.signals import asked_to_stop
from . import complain, flags
from .notes import note_backups
from .status import StatusLine

#: Seconds without a new frame that are an error, before the first frame and after any.
FIRST_WAIT, SILENCE = 60, 5


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("sdp", type=Path, metavar="SDP", help="describes an RFC 4175 stream in 4:2:2")
    add("--key", type=Path, required=True, metavar="KEYFILE")
    add("--record", type=Path, metavar="OUT.mkv", help="keep every frame, losslessly")
    add(
        "--stream-id",
        type=flags.stream_id,
        metavar="HEX",
        help="as `camera` printed it; default: the first one seen",
    )
    add("--frames", type=flags.frames, metavar="N", help="stop after this many; default: at Ctrl-C")
    add("--json", action="store_true", help="print one line of JSON per frame, and a summary")
    flags.add_force(command)


class _Watch:
    """`errors` are what went wrong other than in a frame."""

    def __init__(
        self, monitor: Monitor, listener: Listener, recorder: Recorder | None, rate: Fraction | None
    ) -> None:
        self.monitor, self._listener, self._recorder = monitor, listener, recorder
        self._patience = max(SILENCE, float(2 / rate) if rate else 0)
        self.errors: list[str] = []

    def frames(self, stop: threading.Event, line: StatusLine) -> Iterator[Seen]:
        monitor, began = self.monitor, time.monotonic()
        while not stop.is_set():
            packets, now = self._listener.next()
            yield from monitor.take(packets, now)
            if now > (began + FIRST_WAIT if monitor.last_new is None else monitor.last_new + self._patience):
                self.errors.append(self._about_silence())
                break
            if line.is_due:
                line.show("; ".join([self.verdict(), *self.troubles()]))
        for packets, now in self._listener.rest():
            yield from monitor.take(packets, now)
        yield from monitor.finish(stream_ended=bool(self.errors))

    def _about_silence(self) -> str:
        if self.monitor.last_new is None:
            words = f"no packets made a frame in {FIRST_WAIT} s; "
            words += "check the camera, the SDP file's address and the firewall"
        else:
            words = f"the stream has stopped: no new frame for {self._patience:g} s"
        strays = self.monitor.assembler.strays
        if others := strays.malformed + strays.foreign:
            words += f" ({others} packets came that do not fit the SDP file or are from another source)"
        return words

    def troubles(self) -> list[str]:
        """Those of this machine."""
        found, recorder = [], self._recorder
        if dropped := self._listener.dropped:
            found.append(f"this computer could not keep up, and itself dropped {dropped} packets")
        if recorder and recorder.error:
            found.append(recorder.error)
        elif recorder and recorder.unrecorded > 0:
            found.append(
                f"the disk or processor could not keep up, and {recorder.unrecorded} frames are not recorded"
            )
        return found

    def verdict(self) -> str:
        if not self.monitor.counts.total():
            return "no frames"
        return ("NOT AUTHENTIC: " if self.monitor.failed else "") + self.monitor.in_words()

    def summary(self, status: int) -> dict[str, object]:
        monitor, recorder = self.monitor, self._recorder
        return {
            "summary": True,
            "authentic": status == 0,
            "stream_id": None if monitor.stream_id is None else f"{monitor.stream_id:016x}",
            "first_frame": monitor.first_frame,
            "frames": monitor.counts.total(),
            "states": monitor.counts,
            "skipped": monitor.skipped,
            **{f"{kind}_packets": n for kind, n in dataclasses.asdict(monitor.assembler.strays).items()},
            "dropped_here": self._listener.dropped,
            "recorded": recorder and recorder.recorded,
            "errors": [*self.errors, *self.troubles()],
        }


def _tell(seen: Seen, line: StatusLine, *, as_json: bool) -> None:
    if as_json or seen.state != "authentic" or seen.skipped:
        line.clear()
        name = "a frame" if seen.frame is None else f"frame {seen.frame}"
        print(json.dumps(seen.as_dict()) if as_json else f"{name}: {seen.state}: {seen.message}", flush=True)


def run(arguments: Namespace) -> int:
    key, session, recorder = read_key(arguments.key), sdp.read(arguments.sdp), None
    check_outputs([arguments.record], [arguments.sdp, arguments.key])
    keeper = Keeper(force=arguments.force, anything=True)  # a broken recording may look like nothing
    with contextlib.ExitStack() as stack:
        stop = stack.enter_context(asked_to_stop())
        # The listener must not wait long for the interpreter, or the kernel's buffer runs over.
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(0.0005)
        stack.callback(gc.unfreeze)
        gc.freeze()
        if arguments.record:
            format_of(arguments.record, (".mkv",))
            recorder = stack.enter_context(recording(arguments.record, session, key, keeper.keep))
        listener = stack.enter_context(contextlib.closing(Listener(session.address, session.port)))
        print(f"Listening on {session.address} port {session.port}.", file=sys.stderr, flush=True)
        job = _Watch(Monitor(session, key, arguments.stream_id), listener, recorder, session.rate)
        with StatusLine() as line:
            for seen in itertools.islice(job.frames(stop, line), arguments.frames):
                if recorder:
                    recorder.add(seen)
                _tell(seen, line, as_json=arguments.json)

    if not job.monitor.counts.total() and not job.errors:
        job.errors.append("stopped before any frame came")
    unrecorded = recorder is not None and (recorder.error is not None or recorder.unrecorded > 0)
    if job.monitor.authentic and not job.errors and not unrecorded:
        status = 0
    else:
        status = 1 if job.monitor.failed else 2
    print(json.dumps(job.summary(status)) if arguments.json else f"Summary: {job.verdict()}", flush=True)
    for message in [*job.errors, *job.troubles()]:
        complain(message)
    if listener.dropped and listener.buffer < WANTED_BUFFER:
        complain(f"a larger receive buffer may help: `sysctl net.core.rmem_max={WANTED_BUFFER}` on Linux")
    note_backups(keeper.backups)
    return status
