"""Turning a request to stop into an exception, so that partial files are removed on the way out."""

import contextlib
import signal
import threading
from collections.abc import Iterator

_REQUESTS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _stop(number: int, frame: object) -> None:
    for request in _REQUESTS:  # a second one must not cut the clean-up short
        signal.signal(request, signal.SIG_IGN)
    raise SystemExit(128 + number)


@contextlib.contextmanager
def stopping_cleanly() -> Iterator[None]:
    """SIGTERM and SIGHUP raise `SystemExit` in this block, unless they are ignored, as under nohup."""
    main = threading.current_thread() is threading.main_thread()
    handled = [number for number in _REQUESTS if main and signal.getsignal(number) == signal.SIG_DFL]
    for number in handled:
        signal.signal(number, _stop)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def asked_to_stop() -> Iterator[threading.Event]:
    """For a job that ends when it is told to: in this block, Ctrl-C, SIGTERM and SIGHUP only set the event."""
    event, main = threading.Event(), threading.current_thread() is threading.main_thread()
    wanted = [signal.SIGINT, *(number for number in _REQUESTS if signal.getsignal(number) != signal.SIG_IGN)]
    before = {number: signal.signal(number, lambda *_: event.set()) for number in wanted if main}
    try:
        yield event
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
