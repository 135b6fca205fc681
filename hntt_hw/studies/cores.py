"""Speed and area of each variant, all by one method."""

import statistics
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..flow import published, synthesis, timing
from ..flow.catalogue import Choice
from ..flow.export import module_of
from ..gateware import Adder
from ..options import DEFAULT_PATTERN
from ..progress import progress
from ..toolchain.verilog import to_verilog

_FIXED: dict[str, Any] = {"core": "embedder", "arch": "folded", "watermark": DEFAULT_PATTERN}

#: None stands for the ceiling: one LUT between registers.
VARIANTS = {
    "one-lut": None,
    "systolic-rom": Choice(core="embedder", split="rom"),
    "systolic": Choice(core="embedder"),
    "folded": Choice(core="embedder", arch="folded"),
    "folded-fixed": Choice(**_FIXED),
    "folded-fixed-x8": Choice(**_FIXED, lanes=8),
    "folded-fixed-16bit": Choice(**_FIXED, depth=16),
    "keyed-1": Choice(core="embedder", keyed=True),
    "keyed-4": Choice(core="embedder", keyed=True, interval=4),
    "keyed-16": Choice(core="embedder", keyed=True, interval=16),
    "keyed-verifier-16": Choice(core="verifier", interval=16),
    "video-fixed-x4": Choice(core="video-embedder", pixels_per_clock=4),
    "video-keyed-grey-x8": Choice(core="video-embedder", keyed=True, pixels_per_clock=8, max_width=3840),
    "video-keyed-rgb-x2": Choice(
        core="video-embedder", keyed=True, colour="rgb", pixels_per_clock=2, max_width=1920
    ),
    "video-verifier-grey-x2": Choice(core="video-verifier", pixels_per_clock=2, max_width=1920),
}


class _Ceiling(wiring.Component):
    """Sixteen GF(3) adders side by side."""

    def __init__(self) -> None:
        super().__init__({"a": In(32), "b": In(32), "sum": Out(32)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        for n in range(16):
            m.submodules[f"add{n}"] = adder = Adder()
            m.d.comb += [adder.a.eq(self.a.word_select(n, 2)), adder.b.eq(self.b.word_select(n, 2))]
            m.d.comb += self.sum.word_select(n, 2).eq(adder.sum)
        return m


@dataclass
class _Job:
    choice: Choice | None
    verilog: str
    top: str
    latency: int | None

    @classmethod
    def of(cls, choice: Choice | None) -> "_Job":
        if choice is None:
            return cls(None, to_verilog(_Ceiling(), "ceiling"), "ceiling", None)
        verilog, latency = module_of(choice)
        return cls(choice, verilog, choice.module, latency)


def _row(job: _Job, seeds: list[float], areas: dict[str, dict[str, int]]) -> dict[str, Any]:
    choice, mhz = job.choice, statistics.median(seeds)
    row: dict[str, Any] = {
        "command": choice and choice.command(),
        "fmax_mhz": round(mhz, 1),
        "seeds_mhz": [round(seed, 1) for seed in seeds],
        "latency": job.latency,
        "ecp5": areas["ecp5"],
        "virtex4": areas.get("virtex4"),
    }
    if choice is not None and choice.is_video:
        pixels = 1e6 * mhz * choice.pixels_per_clock
        row |= {"frames_per_s_2160p": round(pixels / (3840 * 2160), 1) if choice.max_width >= 3840 else None}
        row |= {"frames_per_s_1080p": round(pixels / (1920 * 1080), 1)}
    elif choice is not None:
        blocks = 1e6 * mhz * choice.lanes / choice.interval
        row |= {"blocks_per_s": round(blocks), "frames_per_s_4096": round(blocks / 1024**2, 1)}
        if "virtex4" in areas:
            row["speed_vs_paper"] = round(blocks / (1e6 * published.MHZ), 2)
            row["luts_vs_paper"] = round(areas["virtex4"]["luts"] / published.LUTS, 3)
    return row


def measure(names: list[str], workers: int) -> dict[str, dict[str, Any]]:
    """Each named variant's figures. Every tool run is cached by its design and the tool's version."""
    jobs = {}
    with progress("Verilog", len(names), "core") as bar:
        for name in names:
            jobs[name] = _Job.of(VARIANTS[name])
            bar.update()
    pool = ThreadPoolExecutor(workers)
    try:
        # The pool starts its work in this order, so a run that waits for a netlist never blocks it.
        netlists = {name: pool.submit(timing.synthesise, job.verilog, job.top) for name, job in jobs.items()}
        areas: dict[str, dict[str, Future]] = {}
        seeds: dict[str, list[Future]] = {}
        for name, job in jobs.items():
            papers = job.choice is not None and not job.choice.is_keyed and not job.choice.is_video
            families = ("ecp5", "virtex4") if papers else ("ecp5",)
            areas[name] = {
                family: pool.submit(synthesis.area, job.verilog, job.top, family) for family in families
            }
            seeds[name] = [
                pool.submit(lambda netlist, seed: timing.fmax(netlist.result(), seed), netlists[name], seed)
                for seed in timing.SEEDS
            ]
        runs = [*netlists.values(), *(run for name in jobs for run in (*areas[name].values(), *seeds[name]))]
        with progress("synthesis and routing", len(runs), "run") as bar:
            for run in as_completed(runs):
                run.result()
                bar.update()
    finally:
        pool.shutdown(cancel_futures=True)
    return {
        name: _row(
            job, [run.result() for run in seeds[name]], {f: run.result() for f, run in areas[name].items()}
        )
        for name, job in jobs.items()
    }
