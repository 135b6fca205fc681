"""Receives uncompressed video (RFC 4175) from a socket, and verifies it as it arrives."""

import sys
import threading
import time
from collections.abc import Callable, Iterator

from ...media.rtp.packets import Strays
from ...media.rtp.sdp import Session
from ...media.rtp.udp import WANTED_BUFFER, Listener
from .history import CheckedFrame
from .monitor import Monitor
from .recorder import Layout
from .source import LiveSource

#: It is an error to wait this many seconds for the first frame, or for any later new frame.
FIRST_WAIT, SILENCE = 60, 5
#: The system setting that limits a socket's receive buffer. Windows has none.
_BUFFER_LIMITS = {"linux": "net.core.rmem_max", "darwin": "kern.ipc.maxsockbuf"}


class Network(Monitor, LiveSource):
    """A live source that reads packets from a socket. A stream that falls silent is an error."""

    #: A network sender cannot be paused, so the recorder must never make this source wait.
    can_be_paused = False

    def __init__(
        self,
        session: Session,
        listener: Listener,
        key: bytes,
        stream_id: int | None,
        stop: threading.Event,
    ) -> None:
        super().__init__(session, key, stream_id)
        self._listener = listener
        self._stop = stop
        self.layout = Layout.of(session)
        self.greeting = f"Listening on {session.address} port {session.port}."
        self._patience = max(SILENCE, float(2 / session.rate) if session.rate else 0)
        self.errors = []

    def frames(self, waiting: Callable[[], object]) -> Iterator[CheckedFrame]:
        """Yield each frame with its verdict, until the user stops or the stream falls silent.

        `waiting` is called now and then while no frame is ready, so that the caller can update its status line.
        """
        began = time.monotonic()
        while not self._stop.is_set():
            packets, now = self._listener.next()
            yield from self.take(packets, now)
            if now > (began + FIRST_WAIT if self.last_new is None else self.last_new + self._patience):
                self.errors.append(self._about_silence())
                break
            waiting()
        for packets, now in self._listener.rest():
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

    def is_behind(self) -> bool:
        """Return whether packets are piling up, so that some will soon be lost."""
        return self._listener.is_behind

    @property
    def strays(self) -> Strays:
        """The counts of packets that were ignored as malformed, repeated or from another sender."""
        return self.assembler.strays

    @property
    def dropped(self) -> int:
        """The number of packets that this machine has lost."""
        return self._listener.dropped

    @property
    def advice(self) -> str:
        """How to enlarge the receive buffer, if that may stop packets from being lost. Otherwise empty."""
        setting = _BUFFER_LIMITS.get(sys.platform)
        if setting and self.dropped and self._listener.buffer < WANTED_BUFFER:
            return f"a larger receive buffer may help; as root, run `sysctl -w {setting}={WANTED_BUFFER}`"
        return ""
