"""Formats results as Markdown tables and PNG figures."""

import io
from collections.abc import Iterable, Sequence

from matplotlib.figure import Figure


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a Markdown table in which all columns but the first are right-aligned. None is shown as a dash."""
    cells = [list(heading), *([("–" if cell is None else str(cell)) for cell in row] for row in rows)]
    widths = [max(4, *(len(row[n]) for row in cells)) for n in range(len(heading))]
    cells.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def png_of(figure: Figure) -> bytes:
    """Return a figure as the bytes of a PNG file."""
    figure.savefig(buffer := io.BytesIO(), format="png", metadata={"Software": None})
    return buffer.getvalue()
