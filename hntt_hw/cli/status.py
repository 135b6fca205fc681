"""A line on standard error that says how a long job is doing."""

import shutil
import sys
import time


class StatusLine:
    """On a terminal it is rewritten in place. In a log it is added every ten seconds."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._shown = 0
        self._due = time.monotonic() + (0 if self._live else 10)

    @property
    def is_due(self) -> bool:
        """Whether `show` would write anything."""
        return time.monotonic() >= self._due

    def show(self, text: str) -> None:
        """Replace the line, unless that was done a moment ago."""
        if self.is_due:
            self._due = time.monotonic() + (0.1 if self._live else 10)
            if self._live:
                self._overwrite(text[: shutil.get_terminal_size().columns - 1])
            else:
                self._write(f"{text}\n")

    def clear(self) -> None:
        """Make room for other output."""
        if self._shown:
            self._overwrite("")
            self._write("\r")

    def _overwrite(self, text: str) -> None:
        """Spaces erase the rest of the old line, because the classic Windows console prints escape codes as text."""
        self._write(f"\r{text.ljust(self._shown)}")
        self._shown = len(text)

    @staticmethod
    def _write(text: str) -> None:
        print(text, end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *error: object) -> None:
        self.clear()
