"""Turns a signal such as SIGTERM into an exception, so that partial files are removed on the way out."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator

#: SIGBREAK is Ctrl-Break on Windows, which has no SIGHUP.
_REQUESTS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


class _Stopped(SystemExit):
    def __init__(self, number: int) -> None:
        super().__init__(128 + number)
        self.number = number


def _stop(number: int, frame: object) -> None:
    for request in _REQUESTS:  # a second one must not cut the clean-up short
        signal.signal(request, signal.SIG_IGN)
    raise _Stopped(number)


@contextlib.contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Make SIGTERM and SIGHUP raise `SystemExit` in this block, unless they are ignored, as under nohup."""
    main = threading.current_thread() is threading.main_thread()
    handled = [number for number in _REQUESTS if main and signal.getsignal(number) == signal.SIG_DFL]
    usual_hook = sys.unraisablehook

    def ask_again(lost: "sys.UnraisableHookArgs") -> None:
        """Send a signal again if its exception was raised in a C library's callback, where Python would discard it."""
        if isinstance(lost.exc_value, KeyboardInterrupt):
            number = int(signal.SIGINT)
        elif isinstance(lost.exc_value, _Stopped):
            number = lost.exc_value.number
            signal.signal(number, _stop)
        else:
            usual_hook(lost)
            return
        threading.Timer(0.01, signal.raise_signal, [number]).start()

    for number in handled:
        signal.signal(number, _stop)
    sys.unraisablehook = ask_again
    try:
        yield
    finally:
        sys.unraisablehook = usual_hook
        for number in handled:
            signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def deferring_ctrl_c() -> Iterator[None]:
    """Delay Ctrl-C until the end of this `with` block.

    A process that is started in the block inherits the blocked signal, and so never receives Ctrl-C.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    came = []
    before = signal.signal(signal.SIGINT, lambda *_: came.append(True))
    mask = getattr(signal, "pthread_sigmask", None)  # Windows has none
    blocked = mask(signal.SIG_BLOCK, [signal.SIGINT]) if mask else ()
    try:
        yield
    finally:
        if mask:
            mask(signal.SIG_SETMASK, blocked)
        signal.signal(signal.SIGINT, before)
        if came:
            signal.raise_signal(signal.SIGINT)


@contextlib.contextmanager
def listening_for_stop() -> Iterator[threading.Event]:
    """Provide an event that Ctrl-C, SIGTERM and SIGHUP set in this block, instead of ending the program.

    This is for a job that runs until it is told to stop.
    """
    event = threading.Event()
    main = threading.current_thread() is threading.main_thread()
    wanted = [signal.SIGINT, *(number for number in _REQUESTS if signal.getsignal(number) != signal.SIG_IGN)]
    before = {number: signal.signal(number, lambda *_: event.set()) for number in wanted if main}
    try:
        yield event
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
