"""Shows progress bars on standard error."""

import sys
from collections.abc import Callable

from tqdm import tqdm

#: Called after each frame, with the number that is expected in all if that is known.
Progress = Callable[[int | None], object]


def progress(label: str, total: int | None, unit: str) -> tqdm:
    """Return a progress bar. If standard error is not a terminal, it appears only after 2 s and updates every 5 s."""
    if sys.stderr.isatty():
        return tqdm(desc=label, total=total, unit=unit, leave=False)
    return tqdm(desc=label, total=total, unit=unit, delay=2, mininterval=5, ascii=True)


def advancing(bar: tqdm) -> Progress:
    """Return a callback that sets the total of `bar` and moves it on by one."""

    def advance(total: int | None) -> None:
        bar.total = total
        bar.update()

    return advance
