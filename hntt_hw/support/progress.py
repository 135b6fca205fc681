"""Progress bars on stderr."""

import sys
from collections.abc import Callable

from tqdm import tqdm

#: Called after each frame, with the number that is expected in all if that is known.
Progress = Callable[[int | None], object]


def progress(label: str, total: int | None, unit: str) -> tqdm:
    """A bar that keeps up on a terminal. In a log it stays out of short jobs, and updates seldom."""
    if sys.stderr.isatty():
        return tqdm(desc=label, total=total, unit=unit, leave=False)
    return tqdm(desc=label, total=total, unit=unit, delay=2, mininterval=5, ascii=True)


def advancing(bar: tqdm) -> Progress:
    """Moves `bar` on by one."""

    def advance(total: int | None) -> None:
        bar.total = total
        bar.update()

    return advance
