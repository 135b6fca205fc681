"""Measures the clock rate and area of each variant of the cores, all by the same method."""

import math
import statistics
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from dataclasses import dataclass, replace
from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..fpga.build import published, synthesis, timing
from ..fpga.build.ratings import rating
from ..fpga.export import module_of
from ..fpga.export.catalogue import Choice
from ..fpga.tools.verilog import to_verilog
from ..gateware import Adder
from ..model.options import DEFAULT_PATTERN
from ..support.progress import progress

_FIXED: dict[str, Any] = {"core": "embedder", "arch": "folded", "watermark": DEFAULT_PATTERN}
_VIDEO: dict[str, dict[str, Any]] = {
    "grey-x1": {"max_width": 1920},
    "bayer-12bit-x1": {"colour": "bayer", "depth": 12, "max_width": 1920},
    "422-x1": {"colour": "ycbcr422", "max_width": 1920},
    "rgb-x1": {"colour": "rgb", "max_width": 1920},
    "grey-x4": {"pixels_per_clock": 4},
    "422-10bit-x4": {"colour": "ycbcr422", "depth": 10, "pixels_per_clock": 4},
}
#: Each of these variants is measured twice: in its portable form, and with `--target ecp5`.
_TWINS = {
    "systolic-rom": Choice(core="embedder", split="rom"),
    "systolic-lean": Choice(core="embedder", pipeline="lean"),
    "folded-fixed-lean": Choice(**_FIXED, pipeline="lean"),
    "keyed-1": Choice(core="embedder", keyed=True),
    "keyed-16": Choice(core="embedder", keyed=True, interval=16),
    **{
        f"video-keyed-{name}": Choice(core="video-embedder", keyed=True, **how)
        for name, how in _VIDEO.items()
    },
    **{f"video-verifier-{name}": Choice(core="video-verifier", **how) for name, how in _VIDEO.items()},
}

#: The variants to measure, by name. None stands for a reference design with one LUT between registers, which
#: shows the highest clock rate that this method can report.
VARIANTS = {
    "one-lut": None,
    "systolic": Choice(core="embedder"),
    "folded": Choice(core="embedder", arch="folded"),
    "folded-fixed": Choice(**_FIXED),
    "folded-fixed-x8": Choice(**_FIXED, lanes=8),
    "folded-fixed-16bit": Choice(**_FIXED, depth=16),
    "video-fixed-x4": Choice(core="video-embedder", pixels_per_clock=4),
    **{
        name + end: replace(choice, target=target)
        for name, choice in _TWINS.items()
        for end, target in (("", "generic"), ("-ecp5", "ecp5"))
    },
    **{
        f"video-repairable-{name}-ecp5": replace(
            _TWINS[f"video-keyed-{name}"], repairable=True, target="ecp5"
        )
        for name in ("grey-x1", "422-x1")
    },
    "keyed-4": Choice(core="embedder", keyed=True, interval=4),
    "keyed-verifier-16": Choice(core="verifier", interval=16),
    "video-keyed-grey-x8": Choice(core="video-embedder", keyed=True, pixels_per_clock=8, max_width=3840),
    "video-keyed-rgb-x2": Choice(
        core="video-embedder", keyed=True, colour="rgb", pixels_per_clock=2, max_width=1920
    ),
    "video-verifier-grey-x2": Choice(core="video-verifier", pixels_per_clock=2, max_width=1920),
}
#: These variants are also routed on the fastest speed grade.
HEADLINES = ("systolic-lean-ecp5", "folded-fixed-lean-ecp5", "keyed-1-ecp5", "video-keyed-grey-x4-ecp5")
#: The portable form of these variants is routed even in a quick run.
_PORTABLE = ("video-keyed-grey-x1", "video-keyed-bayer-12bit-x1", "video-keyed-422-x1")


class _Ceiling(wiring.Component):
    """The reference design: sixteen GF(3) adders side by side, with only one LUT from input to output."""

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
    """A variant's Verilog, ready for synthesis. `choice` and `latency` are None for the reference design."""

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


def _seeds(name: str, quick: bool, grade: int = 6) -> tuple[int, ...]:
    """Return the seeds to route with. A quick run has fewer for the keyed cores, which take minutes each."""
    choice = VARIANTS[name]
    if not (quick and choice and choice.is_keyed) or name in _PORTABLE:
        return timing.SEEDS
    if choice.target != "ecp5" or grade != 6:
        return ()
    return timing.SEEDS if choice.is_video else timing.SEEDS[:1]


def _families(choice: Choice | None) -> list[str]:
    """Return the FPGA families for which a variant's area is measured."""
    if choice is None or choice.target == "ecp5":
        return ["ecp5"]
    if choice.is_video:
        return ["ecp5", "series7"]
    return ["ecp5"] if choice.is_keyed else ["ecp5", "virtex4"]


def _speed(choice: Choice | None, seeds: list[float], grade: int, brams: int) -> dict[str, Any]:
    """Return a variant's clock rate and throughput, given the clock rate that was reached with each seed.

    Throughput is computed from `usable_mhz`, which is the lower of the median estimate and the part's rating.
    """
    rated = rating(grade, block_ram=brams > 0)
    estimate = statistics.median(seeds) if seeds else None
    mhz = estimate and min(estimate, rated)

    def rate(per_clock: float, digits: int | None = 1) -> float | None:
        return mhz and round(1e6 * mhz * per_clock, digits)

    row = {"fmax_mhz": estimate and round(estimate, 1), "seeds_mhz": [round(seed, 1) for seed in seeds]}
    row |= {"rated_mhz": rated, "usable_mhz": rate(1e-6)}
    if choice is not None and choice.is_video:
        row["frames_per_s_2160p"] = (
            rate(choice.pixels_per_clock / (3840 * 2160)) if choice.max_width >= 3840 else None
        )
        row["frames_per_s_1080p"] = rate(choice.pixels_per_clock / (1920 * 1080))
    elif choice is not None:
        blocks = choice.lanes / choice.interval
        row |= {"blocks_per_s": rate(blocks, None), "frames_per_s_4096": rate(blocks / 1024**2)}
    return row


def _row(job: _Job, seeds: dict[int, list[float]], areas: dict[str, dict[str, int]]) -> dict[str, Any]:
    choice = job.choice
    ecp5 = areas["ecp5"]
    cells = max(ecp5["luts"], ecp5["ffs"])
    row: dict[str, Any] = {"command": choice and choice.command(), "latency": job.latency}
    row |= _speed(choice, seeds[6], 6, ecp5["brams"])
    row |= {
        "cells": cells,
        "slices": math.ceil(cells / 2),
        **{f: areas.get(f) for f in ("ecp5", "virtex4", "series7")},
    }
    row["grade_8"] = _speed(choice, seeds[8], 8, ecp5["brams"]) if seeds.get(8) else None
    if choice is not None and not choice.is_keyed and not choice.is_video:
        row["speed_vs_paper"] = round(row["blocks_per_s"] / (1e6 * published.MHZ), 2)
        row["slices_vs_paper"] = round(row["slices"] / published.SLICES, 3)
        row["luts_vs_paper"] = round(areas.get("virtex4", ecp5)["luts"] / published.LUTS, 3)
    return row


def measure(names: list[str], workers: int, *, quick: bool = False) -> dict[str, dict[str, Any]]:
    """Synthesise and route the named variants, and return the figures for each.

    Every run of a tool is cached, under its design and the tool's version.

    Args:
        names: Keys of `VARIANTS`.
        workers: The number of tools to run at once.
        quick: Whether to route the keyed cores with fewer seeds, or not at all.
    """
    jobs = {}
    with progress("Verilog", len(names), "core") as bar:
        for name in names:
            jobs[name] = _Job.of(VARIANTS[name])
            bar.update()
    pool = ThreadPoolExecutor(workers)
    try:
        # The pool starts its work in this order, so a run that waits for a netlist never blocks it.
        routed = [name for name in names if _seeds(name, quick)]
        netlists = {
            name: pool.submit(timing.synthesise, jobs[name].verilog, jobs[name].top) for name in routed
        }

        def route(name: str, seed: int, grade: int) -> float:
            return timing.fmax(netlists[name].result(), seed, grade)

        areas: dict[str, dict[str, Future]] = {}
        seeds: dict[str, dict[int, list[Future]]] = {}
        runs: list[Future] = [*netlists.values()]
        for name, job in jobs.items():
            areas[name] = {
                family: pool.submit(synthesis.area, job.verilog, job.top, family)
                for family in _families(job.choice)
            }
            seeds[name] = {
                grade: [pool.submit(route, name, seed, grade) for seed in _seeds(name, quick, grade)]
                for grade in ((6, 8) if name in HEADLINES else (6,))
            }
            runs += [*areas[name].values(), *(run for graded in seeds[name].values() for run in graded)]
        with progress("synthesis and routing", len(runs), "run") as bar:
            for run in as_completed(runs):
                run.result()
                bar.update()
    finally:
        pool.shutdown(cancel_futures=True)
    return {
        name: _row(
            job,
            {grade: [run.result() for run in graded] for grade, graded in seeds[name].items()},
            {family: run.result() for family, run in areas[name].items()},
        )
        for name, job in jobs.items()
    }
