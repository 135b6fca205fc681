"""Presents the benchmark's results as Markdown tables and a plot."""

from collections.abc import Iterable
from typing import Any

from matplotlib.figure import Figure

from ..fpga.build import published
from . import repair_tables
from .formats import png_of, table


def _estimate(row: dict[str, Any]) -> str | None:
    seeds = row["seeds_mhz"]
    spread = f" ({min(seeds):.0f}–{max(seeds):.0f})" if seeds[1:] else ""
    return f"{row['fmax_mhz']:.0f}{spread}" if seeds else None


def _whole(value: float | None, unit: float = 1) -> str | None:
    return None if value is None else f"{value / unit:.0f}"


def _common(name: str, row: dict[str, Any]) -> list[object]:
    area = (row["ecp5"][figure] for figure in ("luts", "ffs", "brams"))
    return [name, _whole(row["usable_mhz"]), _estimate(row), row["cells"], *area]


def _rates(row: dict[str, Any]) -> list[object]:
    return [row["latency"], _whole(row["blocks_per_s"], 1e6), _whole(row["frames_per_s_4096"])]


def _core_sections(cores: dict[str, dict[str, Any]]) -> Iterable[str]:
    def section(title: str, heading: str, rows: list[list[object]], note: str = "") -> list[str]:
        if not rows:
            return []
        parts = [f"## {title}", table(heading.split("|"), rows)]
        return [*parts, note] if note else parts

    common, rates = "Core|MHz|Estimate|Cells|LUTs|Flip-flops|Block RAMs", "Latency|M blocks/s|4096² frames/s"
    papers = {name: row for name, row in cores.items() if "speed_vs_paper" in row}
    yield from section(
        "The paper's scheme", f"{common}|{rates}", [[*_common(n, r), *_rates(r)] for n, r in papers.items()]
    )
    if "one-lut" in cores:
        yield f"This method's ceiling, one LUT between registers, is {_estimate(cores['one-lut'])} MHz."
    beside = [
        [
            name,
            row["slices"],
            f"{row['slices_vs_paper']:.2f}×",
            (row["virtex4"] or {}).get("luts"),
            f"{row['speed_vs_paper']:.1f}×",
        ]
        for name, row in papers.items()
    ]
    yield from section(
        "Beside the paper",
        "Core|Slices, at least|Ratio|Virtex-4 LUTs|Speed",
        beside and [["the paper", published.SLICES, "1×", published.LUTS, "1×"], *beside],
        f"The paper's design runs at {published.MHZ} MHz, with {published.BRAMS} block RAMs and a latency of "
        f"{published.LATENCY}. It was measured differently: on a Virtex-4, by ISE, with PCI glue included.",
    )
    keyed = [[*_common(name, row), *_rates(row)] for name, row in cores.items() if name.startswith("keyed")]
    yield from section("Keyed block cores", f"{common}|{rates}", keyed)
    video = {name: row for name, row in cores.items() if name.startswith("video")}
    yield from section(
        "Video cores",
        f"{common}|1080p frames/s|2160p frames/s",
        [[*_common(n, r), r["frames_per_s_1080p"], r["frames_per_s_2160p"]] for n, r in video.items()],
        "Frame rates count active pixels: the cores need no blanking.",
    )
    yield from section(
        "Video cores on 7-series",
        "Core|LUTs|Flip-flops|18-kbit block RAMs",
        [[name, *row["series7"].values()] for name, row in video.items() if row["series7"]],
        "These are Yosys's counts. Vivado's will differ, and no clock rate is estimated.",
    )
    fastest = [(name, row["grade_8"]) for name, row in cores.items() if row["grade_8"]]
    yield from section(
        "On the -8 grade",
        "Core|MHz|Estimate|Rating",
        [[n, _whole(r["usable_mhz"]), _estimate(r), r["rated_mhz"]] for n, r in fastest],
    )


def _small_chips(rows: dict[str, dict[str, Any]]) -> list[str]:
    def usage(row: dict[str, Any]) -> str:
        return ", ".join(f"{used} of {most} {kind}" for kind, (used, most) in row["cells"].items())

    heading = ["Core", "Chip", "Video", "Pixel clock, MHz", "Estimate", "Used"]
    lines = [
        [name, row["chip"], row["mode"], row["pixel_clock_mhz"], _whole(row["fmax_mhz"]), usage(row)]
        for name, row in rows.items()
    ]
    note = "These are the portable files, with seed 1. The counts are nextpnr's, and include the harness."
    return ["## Video cores on small chips", table(heading, lines), note] if rows else []


def _raw_frames(results: dict[str, Any]) -> list[str]:
    parts = []
    if found := results.get("raw-file"):
        rows = [[instructions, row["ms"], row["vs_sha256"]] for instructions, row in found["verify"].items()]
        parts += [
            "## Verifying 1080p MIPI-packed 10-bit frames",
            table(["Instructions", "ms for each further frame", "Ratio to SHA-256"], rows),
            f"SHA-256 of the same file takes {found['sha256_ms']} ms a frame. "
            f"A hundred more frames take {found['growth_mb']} MB more memory.",
        ]
    if rates := results.get("raw-pipe"):
        parts += [
            "## Watching raw 1080p frames",
            table(["Format", "Frames a second"], [*map(list, rates.items())]),
        ]
    return parts


def markdown(results: dict[str, Any]) -> str:
    """Return a Markdown page with a table for each measurement in `results`."""
    tools = ", ".join(results["tools"].values())
    parts = [
        "# Benchmark results",
        f"Written by `hntt-hw bench`, with {tools}, on {results['machine']}. MHz is the lower of the LFE5U-25F-6's "
        "rating and nextpnr's estimate. An estimate with a range is the median of three seeds, a bare one is seed 1, "
        "and a dash was not routed. Cells are the greater of Yosys's LUTs and flip-flops.",
        *_core_sections(results["cores"]),
        *_small_chips(results.get("small_chips", {})),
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
    if y4m := results.get("y4m"):
        rows = [
            [job, y4m[job]["ms"], y4m[job]["vs_sha256"], y4m[job]["growth_mb"]] for job in ("verify", "embed")
        ]
        parts += [
            "## Software, on 1080p 4:2:2 Y4M",
            table(["Job", "ms for each further frame", "Ratio to SHA-256", "Memory growth, MB"], rows),
            f"SHA-256 of the same file takes {y4m['sha256_ms']} ms a frame. The kernel used {y4m['instructions']}.",
        ]
    parts += _raw_frames(results)
    if live := results.get("watch"):
        heading = "Job|Frames|Sent a second|Authentic|Recorded|Lost packets|Seconds to finish".split("|")
        parts += ["## Watching 720p60", table(heading, [[job, *row.values()] for job, row in live.items()])]
    parts += repair_tables.sections(results)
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
    """Return a PNG plot of throughput against area for the block cores."""
    figure = Figure(figsize=(7.5, 4.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    groups: dict[str, list[tuple[str, float, float]]] = {
        "the paper's scheme": [],
        "keyed": [],
        "published (Virtex-4, ISE, with PCI glue)": [("the paper", 2 * published.SLICES, published.MHZ)],
    }
    for name, row in cores.items():
        if row.get("blocks_per_s") and f"{name}-ecp5" not in cores:
            group = groups["the paper's scheme" if "speed_vs_paper" in row else "keyed"]
            group.append((name.removesuffix("-ecp5"), row["cells"], row["blocks_per_s"] / 1e6))
    for (label, points), marker in zip(groups.items(), "os*", strict=True):
        axes.scatter([p[1] for p in points], [p[2] for p in points], marker=marker, s=55, label=label)
        for n, (name, *at) in enumerate(sorted(points, key=lambda point: point[1])):
            axes.annotate(
                name,
                (at[0], at[1]),
                (0, (8, -14, 18, -24)[n % 4]),
                textcoords="offset points",
                ha="center",
                size=8,
            )
    axes.set(
        xscale="log",
        yscale="log",
        xlabel="cells",
        ylabel="million blocks a second",
        xlim=(170, 10_000),
        ylim=(5, 6000),
    )
    axes.grid(which="both", alpha=0.2)
    axes.legend(loc="lower left", fontsize=8)
    return png_of(figure)
