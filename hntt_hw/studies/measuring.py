"""Provides the key and the helpers for timing and memory that the software benchmarks share."""

import time
import tracemalloc
from collections.abc import Callable

KEY = bytes(range(16))
#: The name of the instruction set for each value of `kernel.level()`.
INSTRUCTIONS = ("baseline", "AVX2", "AVX-512")


def best_seconds(*jobs: Callable[[], object]) -> list[float]:
    """Return the shortest of seven runs of each job. The jobs take turns, so other load affects them all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(7):
        for n, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[n] = min(best[n], time.perf_counter() - start)
    return best


def peak_bytes(job: Callable[[], object]) -> int:
    """Return the most memory that Python and NumPy allocate at once during a job."""
    tracemalloc.start()
    try:
        job()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
