"""Every proof in sim/formal holds, and fails once the design that it is about has been broken."""

import shutil
from functools import partial

import pytest
from amaranth.hdl import Assume

from hntt_hw.gateware import Embedder, Extractor, Transform
from hntt_hw.model.options import DEFAULT_PATTERN
from sim.formal import cores, hashing, keyed_path, prover, streams
from tests import skips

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
    "systolic-lean": partial(cores.embedder, pipeline="lean"),
    "systolic-lean-rom-wrap": partial(cores.embedder, pipeline="lean", split="rom", overflow="wrap"),
    "folded-lean-12bit": partial(cores.embedder, arch="folded", pipeline="lean", depth=12),
    "folded-fixed-lean": partial(cores.embedder, **FIXED, pipeline="lean"),
    "extractor-lean": partial(cores.extractor, pipeline="lean"),
    "latency-systolic-lean": partial(cores.latency, partial(Embedder, pipeline="lean")),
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
    "sip-round": hashing.sip_round,
    "ring-1": partial(hashing.ring, words=3, interval=1),
    "ring-4": partial(hashing.ring, words=3, interval=4),
    "ring-3-deep": partial(hashing.ring, words=5, interval=3),
    "ring-16": partial(hashing.ring, words=3, interval=16),
    "carrier-1": partial(hashing.carrier, interval=1, clocks=9),
    "carrier-4": partial(hashing.carrier, interval=4, clocks=22),
    "comparison": hashing.comparison,
    "keyed-embedder": keyed_path.embedder,
    "keyed-verifier": keyed_path.verifier,
    "image-ids": keyed_path.image_ids,
}

EMBEDDER, VERIFIER = (f"video.keyed:KeyedVideo{kind}.elaborate" for kind in ("Embedder", "Verifier"))
REPORTER = "video.reporter:Reporter.elaborate"
#: The proof, the function to break, and one change to its source.
FAULTS = [
    ("systolic", "paper.join:Join.elaborate", "r != 2 if white else", "r != 1 if white else"),
    (
        "systolic-rom",
        "primitives:BlockRom.elaborate",
        "init=contents",
        "init=[*contents[:255], contents[252]]",
    ),
    ("systolic-lean", "buffers:RamDelay.elaborate", "n + 2 -", "n + 3 -"),
    ("folded-fixed-lean", "paper.carry:stepped", ".as_signed()", ""),
    ("folded", "paper.carry:upper_bits", "late[2:4]", "late[1:3]"),
    ("folded-fixed", "paper.nudge:Nudge._goes_down", "self._step_down and", "False and"),
    ("extractor", "paper.extractor:Extractor.elaborate", "gf3.subtract", "gf3.add"),
    (
        "transform",
        "paper.hntt:Hntt4.elaborate",
        "sums.difference, differences.sum",
        "differences.sum, sums.difference",
    ),
    ("no-code-3", "paper.gf3:plus", "% 3", "% 4"),
    ("latency-folded-fixed", "paper.embedder:Embedder.elaborate", "self.latency,", "self.latency - 1,"),
    ("skid-buffer", "buffers:SkidBuffer._late", "m.If(~stalled)", "m.If(~self.full)"),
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
    ("framer", "video.framer:Framer.elaborate", "drops | (fits & self.o.ready)", "drops | fits"),
    ("ram-queue", "buffers:RamQueue.elaborate", "m.If(ram.r_en)", "m.If(1)"),
    ("sip-round", "keyed.siphash:half_round", "rotate_left(32)", "rotate_left(31)"),
    ("ring-16", "keyed.siphash:SipRing.elaborate", "finishing(0, 0)", "finishing(0, 1)"),
    (
        "carrier-4",
        "keyed.sideband:SidebandDelay.finally_at",
        "(waiting - 1).bit_length()",
        "(waiting - 1).bit_length() - 1",
    ),
    ("keyed-embedder", "video.strips:Strips.elaborate", "level[3:] < words", "level[3:] <= words"),
    ("keyed-embedder", "video.banks:Banks._share", "self._window - 1", "0"),
    ("keyed-verifier", "video.reporter:_failed", " | ~result.common.whole", ""),
    ("keyed-embedder", "video.hashers:gather", "flags[line]", "flags[3]"),
    ("keyed-embedder", EMBEDDER, "strips.marked.eq(marked)", "strips.marked.eq(strips.column)"),
    ("keyed-verifier", REPORTER, "running + adds", "adds"),
    ("keyed-verifier", REPORTER, "Cat(_failed(result),", "Cat(0,"),
    ("keyed-verifier", REPORTER, "self.count.eq(running)", "self.count.eq(0)"),
    ("keyed-verifier", REPORTER, "valid.eq(lists | ends)", "valid.eq(ends)"),
    (
        "keyed-verifier",
        VERIFIER,
        "eq(hashers.o.payload)",
        "eq(hashers.o.p.common.as_value().shift_left(hashers.o.p.lanes.shape().size))",
    ),
    ("keyed-verifier", VERIFIER, "tampered_blocks.eq(reporter.count)", "tampered_blocks.eq(0)"),
    ("keyed-verifier", VERIFIER, "_failed.eq(reporter.failed)", "_failed.eq(0)"),
    ("keyed-verifier", VERIFIER, "strips.may_send.eq(reporter.may_send)", "strips.may_send.eq(1)"),
    ("comparison", "keyed.datapath:KeyedDatapath.elaborate", "rests != residue.as_value()", "Const(0)"),
    ("comparison", "keyed.datapath:KeyedDatapath.elaborate", "word_select(n, 4)", "word_select(n // 2, 4)"),
    ("framer", "video.framer:Framer.elaborate", "[overrun.eq(0), streaming.eq(inside)]", "[]"),
    ("framer", "video.framer:Framer.elaborate", "refusing.eq(0),", ""),
    (
        "skid-buffer",
        "buffers:SkidBuffer.elaborate",
        "self.i.ready.eq(moves | ~waiting)",
        "self.i.ready.eq(1)",
    ),
    ("fixed-video-counts", "buffers:SkidBuffer.elaborate", "with m.If(moves):", "with m.If(1):"),
    ("latency-transform", "paper.transform:Transform.elaborate", "reset=True", "reset=False"),
    ("folded-lean-12bit", "paper.remainder:_of_nibble", "nibble % 3", "nibble % 2"),
    ("extractor-lean", "paper.extractor:Extractor.elaborate", "gf3.subtract", "gf3.add"),
    (
        "image-ids",
        "video.settings:FrameControl.elaborate",
        "stream_id, self.next_frame",
        "stream_id, self.origin",
    ),
]


def ready(claim):
    if claim.needs_abc and not shutil.which(prover.ABC):
        skips.for_want_of(prover.ABC)
    return claim


def prove(claim, folder):
    return prover.prove(ready(claim), folder)


def case(name, *more):
    """The slowest proofs are left to `make test-long`."""
    is_slow = name.startswith(("ring-", "keyed-", "systolic-", "folding", "carrier-", "folded-fixed-14bit"))
    return pytest.param(name, *more, id=name, marks=[pytest.mark.long] if is_slow else [])


@pytest.mark.parametrize("name", [case(name) for name in PROOFS])
def test_holds(name, tmp_path):
    assert prove(PROOFS[name](), tmp_path) == "PASS"


@pytest.mark.parametrize(("name", "target", "old", "new"), [case(*fault) for fault in FAULTS])
def test_fails_on_a_broken_design(name, target, old, new, tmp_path, sabotage):
    sabotage(target, old, new)
    assert prover.is_false(ready(PROOFS[name]()), tmp_path)


def test_folding_fails_for_a_matrix_that_does_not_undo_itself(tmp_path, monkeypatch):
    monkeypatch.setattr("sim.formal.statement.H", [[1, 1, 1, 1], [1, 1, 2, 2], [1, 2, 1, 2], [1, 2, 2, 2]])
    assert prove(cores.folding(), tmp_path) == "FAIL"


@pytest.mark.parametrize("name", ["skid-buffer", "framer"])
def test_an_assumption_that_rules_out_all_input_is_found(name, tmp_path):
    claim = PROOFS[name]()
    claim.design.d.comb += Assume(~claim.inputs[0])
    assert prove(claim, tmp_path) == "VACUOUS"
