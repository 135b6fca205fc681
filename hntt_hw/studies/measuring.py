"""What the timed measurements share."""

import time
import tracemalloc
from collections.abc import Callable

KEY = bytes(range(16))
#: The name of each of the kernel's levels.
INSTRUCTIONS = ("baseline", "AVX2", "AVX-512")


def best_seconds(*jobs: Callable[[], object]) -> list[float]:
    """Return the best of seven runs of each job. The jobs take turns, so that all meet the same machine."""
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
