"""Benchmark results as Markdown tables and a plot."""

import io
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.figure import Figure

from ..flow import published


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table with numbers set to the right. None is a dash."""
    cells = [list(heading), *([("–" if cell is None else str(cell)) for cell in row] for row in rows)]
    widths = [max(4, *(len(row[n]) for row in cells)) for n in range(len(heading))]
    cells.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def png_of(figure: Figure) -> bytes:
    """The figure as a PNG file."""
    figure.savefig(buffer := io.BytesIO(), format="png", metadata={"Software": None})
    return buffer.getvalue()


def _clock(row: dict[str, Any]) -> str:
    return f"{row['fmax_mhz']:.0f} ({min(row['seeds_mhz']):.0f}–{max(row['seeds_mhz']):.0f})"


def _rates(row: dict[str, Any]) -> list[str]:
    return [f"{row['blocks_per_s'] / 1e6:.0f}", f"{row['frames_per_s_4096']:.0f}"]


def _core_sections(cores: dict[str, dict[str, Any]]) -> Iterable[str]:
    figures = ("luts", "ffs", "brams")
    papers = [
        [
            *(
                name,
                _clock(row),
                *(row["virtex4"][figure] for figure in figures),
                row["ecp5"]["luts"],
                row["latency"],
            ),
            *(*_rates(row), f"{row['speed_vs_paper']:.1f}×", f"{row['luts_vs_paper']:.3f}×"),
        ]
        for name, row in cores.items()
        if row["virtex4"]
    ]
    if papers:
        paper = ["the paper", published.MHZ, published.LUTS, None, published.BRAMS, None, published.LATENCY]
        heading = "Core|MHz|Virtex-4 LUTs|Flip-flops|Block RAMs|ECP5 LUTs|Latency|M blocks/s|4096² frames/s|Speed|LUTs"
        yield "## The paper's scheme"
        yield table(
            heading.split("|"),
            [[*paper, published.MHZ, f"{published.MHZ * 1e6 / 1024**2:.0f}", "1×", "1×"], *papers],
        )
        yield (
            "The last two columns are ratios to the paper's row, which was measured differently: on a Virtex-4, by "
            "ISE, with PCI glue included. `systolic-rom` is its architecture on our chip and tools."
        )
    if "one-lut" in cores:
        yield f"One LUT between registers, the ceiling of this method, reaches {_clock(cores['one-lut'])} MHz."

    def ecp5(name: str) -> list[object]:
        return [
            name,
            _clock(cores[name]),
            *(cores[name]["ecp5"][figure] for figure in figures),
            cores[name]["latency"],
        ]

    heading = "Core|MHz|ECP5 LUTs|Flip-flops|Block RAMs|Latency"
    if keyed := [[*ecp5(name), *_rates(row)] for name, row in cores.items() if name.startswith("keyed")]:
        yield "## Keyed block cores"
        yield table(f"{heading}|M blocks/s|4096² frames/s".split("|"), keyed)
    video = [name for name in cores if name.startswith("video")]
    if video:
        rows = [
            [*ecp5(name), cores[name]["frames_per_s_1080p"], cores[name]["frames_per_s_2160p"]]
            for name in video
        ]
        yield "## Video cores"
        yield table(f"{heading}|1080p frames/s|2160p frames/s".split("|"), rows)
        yield "Frame rates count active pixels: the cores need no blanking."


def markdown(results: dict[str, Any]) -> str:
    """The page of tables for whatever was measured."""
    tools = ", ".join(results["tools"].values())
    parts = [
        "# Benchmark results",
        f"Written by `hntt-hw bench`, with {tools}, on {results['machine']}. Clock rates are nextpnr's estimates "
        "for the LFE5U-25F-6: the median of three seeds, with their range. Cell counts are Yosys's.",
        *_core_sections(results["cores"]),
    ]
    if software := results.get("software"):
        jobs = {"mark with a fixed pattern": software["embed"], "verify with a key": software["verify_keyed"]}
        rows = [
            [job, f"{r['ms']:.0f}", f"{r['png_ms']:.0f}", r["vs_png"], r["memory"]] for job, r in jobs.items()
        ]
        parts += [
            "## Software, on 4096×4096 grey",
            table(["Job", "ms", "PNG decoding, ms", "Ratio", "Working memory / image"], rows),
            f"Ten times the pixels take {software['tenfold_pixels']} times as long to verify.",
        ]
    if rates := results.get("simulation"):
        parts += [
            "## Simulation",
            f"Verilator takes a 4096×4096 frame through the default embedder at {rates['verilator']:,} blocks/s, "
            f"{rates['ratio']} times the {rates['amaranth']:,} of Amaranth's simulator.",
        ]
    if forged := results.get("forgery"):
        parts += [
            "## Forgery",
            f"Of {forged['blocks']:,} blocks forged with the best keyless strategy, {forged['passed']} "
            f"passed: a rate of {forged['rate']:.1e}. "
            f"The bound on its expected value, (6/16)^15, is {forged['bound']:.1e}.",
        ]
    return "\n\n".join(parts) + "\n"


def plot(cores: dict[str, dict[str, Any]]) -> bytes:
    """Throughput against area for the block cores."""
    figure = Figure(figsize=(7.5, 4.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    groups: dict[str, list[tuple[str, float, float]]] = {
        "the paper's scheme (Virtex-4 LUTs, ECP5 clock)": [],
        "keyed (ECP5 LUTs and clock)": [],
        "published (Virtex-4, ISE, with PCI glue)": [("the paper", published.LUTS, published.MHZ)],
    }
    for name, row in cores.items():
        if "blocks_per_s" in row:
            group = list(groups.values())[row["virtex4"] is None]
            group.append((name, (row["virtex4"] or row["ecp5"])["luts"], row["blocks_per_s"] / 1e6))
    for (label, points), marker in zip(groups.items(), "os*", strict=True):
        axes.scatter([p[1] for p in points], [p[2] for p in points], marker=marker, s=55, label=label)
        for n, (name, *at) in enumerate(sorted(points, key=lambda point: point[1])):
            axes.annotate(
                name,
                (at[0], at[1]),
                (0, -14 if n % 2 else 8),
                textcoords="offset points",
                ha="center",
                size=8,
            )
    axes.set(
        xscale="log",
        yscale="log",
        xlabel="LUTs",
        ylabel="million blocks a second",
        xlim=(170, 10_000),
        ylim=(5, 6000),
    )
    axes.grid(which="both", alpha=0.2)
    axes.legend(loc="lower left", fontsize=8)
    return png_of(figure)
