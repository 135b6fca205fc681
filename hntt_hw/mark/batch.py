"""Runs many jobs on all CPU cores. A job that fails, or even kills its process, does not stop the others."""

import contextlib
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import TypeVar, cast

from ..model.fast import kernel
from ..model.fast.kernel import cores
from ..support.errors import CheckFailed, InputError, how_it_ended, in_words
from ..support.signals import deferring_ctrl_c, stopping_cleanly

T = TypeVar("T")

#: Windows cannot wait for more processes than this at once.
_MOST_PROCESSES = 60
#: On Windows, a process that was given Ctrl-C has this many seconds to remove its partial files.
_CLEAN_UP_SECONDS = 5


@dataclass(frozen=True)
class Failure:
    """The outcome of a job that gave no result.

    Attributes:
        message: What went wrong, for the user.
        status: The exit status: 1 for a failed check, and 2 for any other error.
    """

    message: str
    status: int = 2

    def error(self) -> Exception:
        """Return an exception that ends a command with this message and exit status."""
        return (CheckFailed if self.status == 1 else InputError)(self.message)


def _attempt(job: Callable[[], T]) -> T | Failure:
    try:
        return job()
    except BrokenPipeError:
        raise
    except Exception as error:
        if sys.flags.dev_mode and not isinstance(error, InputError | CheckFailed | OSError):
            raise
        return Failure(in_words(error), 1 if isinstance(error, CheckFailed) else 2)


def _serve(pipe: Connection) -> None:
    """Run in a worker process: receive jobs from the parent one at a time, and send back each outcome."""
    # The parent passes Ctrl-C on as SIGTERM. Windows has no such signal, but there the console tells every process.
    if sys.platform != "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    kernel.threads = 1
    with stopping_cleanly(), contextlib.suppress(EOFError, ConnectionError, KeyboardInterrupt):
        while True:
            pipe.send(_attempt(pipe.recv()))


def _in_parallel(jobs: Sequence[Callable[[], T]], workers: int) -> Iterator[tuple[int, T | Failure]]:
    """Run the jobs in up to `workers` processes, and yield each job's index and outcome as it ends.

    The standard library's pools are not used, because they lose every job when one process dies.
    """
    context = multiprocessing.get_context("spawn")
    waiting = list(enumerate(jobs))[::-1]
    processes = {}
    busy: dict[Connection, int] = {}
    idle: list[Connection] = []
    if os.name == "posix":  # if the first child started the tracker, that would unblock Ctrl-C
        resource_tracker.ensure_running()
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                if not idle:
                    pipe, far_end = context.Pipe()
                    process = context.Process(target=_serve, args=(far_end,), daemon=True)
                    with deferring_ctrl_c():  # or the child prints a traceback while it loads
                        process.start()
                        processes[pipe] = process
                    far_end.close()
                    idle.append(pipe)
                pipe = idle.pop()
                place, job = waiting.pop()
                busy[pipe] = place
                # A dead worker is noticed when its pipe ends, below.
                with contextlib.suppress(ConnectionError):
                    pipe.send(job)
            for ready in cast(list[Connection], wait(list(busy))):
                try:
                    outcome = ready.recv()
                    idle.append(ready)
                except (EOFError, ConnectionError):
                    processes[ready].join()
                    outcome = Failure(
                        f"the process for this file {how_it_ended(processes[ready].exitcode or 0)}"
                    )
                yield busy.pop(ready), outcome
    finally:
        with deferring_ctrl_c():
            for pipe, process in processes.items():
                pipe.close()
                if pipe in busy:
                    if sys.platform == "win32":  # there, `terminate` leaves no time to clean up
                        process.join(_CLEAN_UP_SECONDS)
                    process.terminate()
            for process in processes.values():
                process.join()


def run(
    jobs: Sequence[Callable[[], T]], *, parallel: bool, done: Callable[[], object]
) -> Generator[T | Failure, None, None]:
    """Run the jobs, and yield the result or the `Failure` of each, in the order of the jobs.

    Args:
        jobs: Functions without arguments. To run in parallel, they must be picklable.
        parallel: Whether to use a process for each CPU core.
        done: Called whenever a job ends, which may be before its outcome is yielded.
    """
    workers = min(cores(), len(jobs), _MOST_PROCESSES) if parallel else 1
    outcomes = (
        _in_parallel(jobs, workers) if workers > 1 else ((n, _attempt(job)) for n, job in enumerate(jobs))
    )
    ended = {}
    turn = 0
    with contextlib.closing(outcomes):  # type: ignore[type-var]
        for place, outcome in outcomes:
            ended[place] = outcome
            done()
            while turn in ended:
                yield ended.pop(turn)
                turn += 1
