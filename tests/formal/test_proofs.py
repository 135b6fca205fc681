"""Every proof in sim/formal holds, and fails once the design that it is about has been broken."""

from functools import partial

import pytest

from hntt_hw.gateware import Embedder, Extractor, Transform
from hntt_hw.options import DEFAULT_PATTERN
from sim.formal import cores, streams
from sim.formal.prover import prove

FIXED = {"arch": "folded", "watermark": DEFAULT_PATTERN}
PROOFS = {
    "systolic": cores.embedder,
    "systolic-rom": partial(cores.embedder, split="rom"),
    "systolic-wrap-fixed-10bit": partial(
        cores.embedder, overflow="wrap", watermark=DEFAULT_PATTERN, depth=10
    ),
    "systolic-16bit": partial(cores.embedder, depth=16),
    "folded": partial(cores.embedder, arch="folded"),
    "folded-wrap-12bit": partial(cores.embedder, arch="folded", overflow="wrap", depth=12),
    "folded-fixed": partial(cores.embedder, **FIXED),
    "folded-fixed-14bit-2lanes": partial(
        cores.embedder, arch="folded", watermark="0120000000000000", depth=14, lanes=2
    ),
    "extractor": cores.extractor,
    "transform": cores.transform_core,
    "folding": cores.folding,
    "no-code-3": cores.no_code_3,
    "latency-systolic": partial(cores.latency, Embedder),
    "latency-folded": partial(cores.latency, partial(Embedder, arch="folded")),
    "latency-folded-fixed": partial(cores.latency, partial(Embedder, **FIXED)),
    "latency-transform": partial(cores.latency, Transform),
    "latency-extractor": partial(cores.latency, Extractor),
    "skid-buffer": streams.skid_buffer,
    "fixed-video-counts": streams.fixed_core_counts,
    "fixed-video-order": streams.fixed_core_order,
    "keyed-video-holds": streams.keyed_core_holds,
    "framer": streams.framer,
    "ram-queue": streams.ram_queue,
    "line-buffers": streams.line_buffers,
}

#: The proof, the function to break, and one change to its source.
FAULTS = [
    ("systolic", "join:Join.elaborate", "r != 2 if white else", "r != 1 if white else"),
    ("systolic-rom", "split:RomSplit.elaborate", "x == 255", "x == 252"),
    ("folded", "carry:upper_bits", "late[2:4]", "late[1:3]"),
    ("folded-fixed", "nudge:Nudge._goes_down", "self._step_down and", "False and"),
    ("extractor", "extractor:Extractor.elaborate", "gf3.subtract", "gf3.add"),
    (
        "transform",
        "hntt:Hntt4.elaborate",
        "sums.difference, differences.sum",
        "differences.sum, sums.difference",
    ),
    ("no-code-3", "gf3:add", "% 3", "% 4"),
    ("latency-folded-fixed", "embedder:Embedder.elaborate", "self.latency,", "self.latency - 1,"),
    ("skid-buffer", "buffers:SkidBuffer.elaborate", "m.If(~self.full)", "m.If(self.i.valid)"),
    (
        "fixed-video-counts",
        "video.fixed:VideoEmbedder.elaborate",
        "self.i.ready.eq(skid.i.ready)",
        "self.i.ready.eq(1)",
    ),
    ("fixed-video-order", "video.fixed:VideoEmbedder.elaborate", 'clocks, "flags"', 'clocks - 1, "flags"'),
    (
        "keyed-video-holds",
        "video.keyed:_KeyedVideoCore._front",
        "wiring.connect(m, self._output.o, wiring.flipped(self.o))",
        "m.d.comb += self.o.valid.eq(self.i.valid)",
    ),
    ("framer", "video.framer:Framer.elaborate", "self.i.ready.eq(self.o.ready)", "self.i.ready.eq(1)"),
    ("ram-queue", "buffers:RamQueue.elaborate", "m.If(ram.r_en)", "m.If(1)"),
    (
        "line-buffers",
        "video.strips:ColumnsToLines.elaborate",
        "skid.i.ready & line[n]",
        "skid.i.ready & line.any()",
    ),
]


@pytest.mark.parametrize("name", PROOFS)
def test_holds(name, tmp_path):
    assert prove(PROOFS[name](), tmp_path) == "PASS"


@pytest.mark.parametrize(("name", "target", "old", "new"), FAULTS, ids=[fault[0] for fault in FAULTS])
def test_fails_on_a_broken_design(name, target, old, new, tmp_path, sabotage):
    sabotage(target, old, new)
    assert prove(PROOFS[name](), tmp_path) == "FAIL"


def test_folding_fails_for_a_matrix_that_does_not_undo_itself(tmp_path, monkeypatch):
    monkeypatch.setattr("sim.formal.statement.H", [[1, 1, 1, 1], [1, 1, 2, 2], [1, 2, 1, 2], [1, 2, 2, 2]])
    assert prove(cores.folding(), tmp_path) == "FAIL"
