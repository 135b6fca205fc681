"""Presents the benchmark's results on repair as Markdown tables and a plot."""

from collections.abc import Iterator
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from .formats import png_of, table

_LISTED = (0.02, 0.05, 0.08, 0.1, 0.12, 0.13)


def _percent(share: float) -> str:
    return f"{round(100 * share, 2):g} %"


def _restored(curves: dict[str, list[dict[str, float]]]) -> Iterator[str]:
    def row(name: str, figure: str) -> list[object]:
        values = {point["share"]: _percent(point[figure]) for point in curves[name]}
        return [name, *map(values.get, _LISTED)]

    yield "## Repair"
    yield "![The share restored against the share damaged](repair.png)"
    for heading, figure in ("Exact, by share damaged", "exact"), ("Blocks restored", "restored"):
        yield table([heading, *map(_percent, _LISTED)], [row(name, figure) for name in curves])


def _hardware(cores: dict[str, dict[str, Any]]) -> Iterator[str]:
    rows = []
    for name, row in cores.items():
        if "repairable" in name and (plain := cores.get(name.replace("repairable", "keyed"))):
            rows.append([name, row["cells"] - plain["cells"], row["ecp5"]["brams"] - plain["ecp5"]["brams"]])
    if rows:
        yield table(["Core, beyond its plain twin", "More cells", "More block RAMs"], rows)


def sections(results: dict[str, Any]) -> Iterator[str]:
    """Yield the Markdown headings and tables for whichever repair measurements are in `results`."""
    if repair := results.get("repair"):
        yield from _restored(repair["curves"])
        yield "## What repair costs"
        rows = [[f"{depth} bits", *row.values()] for depth, row in repair["decibels"].items()]
        yield table(["PSNR, dB", "Keyed", "Repairable"], rows)
        heading = "Megapixels|embed, s|with --repairable, s|repair, s|embed --repairable, GB|repair, GB"
        yield table(heading.split("|"), [[f"{value:g}" for value in row.values()] for row in repair["files"]])
    yield from _hardware(results["cores"])
    if live := results.get("watch-repair"):
        heading = "Packets left out|Frames a second|Authentic|Repaired|Incomplete|Lost here|Seconds to finish"
        yield "## Repairing live"
        yield table(
            heading.split("|"), [[_percent(run["loss"]), *list(run.values())[1:]] for run in live["runs"]]
        )


def plot(repair: dict[str, Any]) -> bytes:
    """Return a PNG plot of the fraction of damaged blocks that are restored, against the fraction damaged."""
    figure = Figure(figsize=(7.5, 4.2), dpi=110, layout="constrained")
    axes = figure.subplots()
    for name, points in repair["curves"].items():
        if "rectangle" in name:
            style = "o-"
        elif "scattered" in name:
            style = "s--"
        else:
            style = "^:"
        axes.plot(
            [p["share"] for p in points], [p["restored"] for p in points], style, markersize=4, label=name
        )
    axes.axvline(1 / 7, color="black")
    axes.annotate("the limit, 1/7", (1 / 7, 0.9), (4, 0), textcoords="offset points")
    axes.set(xlabel="samples damaged", ylabel="damaged blocks restored", xlim=(0, 0.17), ylim=(-0.03, 1.03))
    for axis in axes.xaxis, axes.yaxis:
        axis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(alpha=0.2)
    axes.legend(loc="lower left", fontsize=8)
    return png_of(figure)
