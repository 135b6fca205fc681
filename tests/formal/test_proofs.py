"""Every proof in sim/formal holds, and fails once the design that it is about has been broken."""

import shutil
from functools import partial

import pytest
from amaranth.hdl import Assume

from hntt_hw.gateware import Embedder, Extractor, Transform, VideoFormat
from hntt_hw.model.options import DEFAULT_PATTERN
from sim.formal import cores, frame_numbers, hashing, keyed_embedder, keyed_verifier, prover, repair, streams
from tests.helpers import skips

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
    "compact-round": hashing.compact_round,
    "ring-1": partial(hashing.ring, words=3, interval=1),
    "ring-4-video": partial(hashing.video_ring, VideoFormat(pixels_per_clock=4)),
    "ring-4-deep-video": partial(hashing.video_ring, VideoFormat(depth=10, pixels_per_clock=4)),
    "ring-15-compact": partial(hashing.video_ring, VideoFormat()),
    "ring-3-deep": partial(hashing.ring, words=5, interval=3),
    "ring-16": partial(hashing.ring, words=3, interval=16),
    "serial-header": partial(hashing.serial_hasher, words=3, finishes=False),
    "serial-pad": partial(hashing.serial_hasher, words=1, finishes=True),
    "sideband-1": partial(hashing.sideband, interval=1, clocks=9),
    "sideband-4": partial(hashing.sideband, interval=4, clocks=22),
    "sideband-4-late": partial(hashing.sideband, interval=4, clocks=14, valid_until=5),
    "row-transform": hashing.row_transform,
    "comparison": hashing.comparison,
    "image-ids": frame_numbers.image_ids,
    "keyed-embedder-1px": partial(keyed_embedder.embedder, pixels_per_clock=1),
    "keyed-embedder-4px": partial(keyed_embedder.embedder, pixels_per_clock=4),
    "keyed-verdicts-1px": partial(keyed_verifier.verdicts, pixels_per_clock=1),
    "keyed-verdicts-4px": partial(keyed_verifier.verdicts, pixels_per_clock=4),
    "report": keyed_verifier.report,
    "preparer-slots-422": partial(repair.slots, "ycbcr422"),
    "preparer-pad-grey": partial(repair.pad_words, "grey"),
    "repairable-wiring": repair.preparer_is_connected,
}

COMMON = "video.pipelines:_Pipeline._connect_common_parts"
EMBEDDER = "video.pipelines:EmbedderPipeline.elaborate"
VERIFIER = "video.pipelines:VerifierPipeline.elaborate"
LINES = "video.line_buffer:LineBuffer"
SPLITTER = "video.splitter:Splitter.elaborate"
SENDER = "video.sender:Sender"
REPORTER = "video.reporter:Reporter.elaborate"
PREPARER = "repair.preparer:Preparer"
SERIAL = "keyed.serial:SerialHasher.elaborate"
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
    ("folded-fixed", "paper.offset_adder:OffsetAdder._goes_down", "self._step_down and", "False and"),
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
        COMMON,
        "wiring.connect(m, self._output.o, wiring.flipped(self.o))",
        "m.d.comb += self.o.valid.eq(self.i.valid)",
    ),
    ("framer", "video.framer:Framer.elaborate", "drops | (fits & self.o.ready)", "drops | fits"),
    ("ram-queue", "buffers:RamQueue.elaborate", "m.If(ram.r_en)", "m.If(1)"),
    ("sip-round", "keyed.siphash:half_round", "rotate_left(32)", "rotate_left(31)"),
    ("ring-16", "keyed.ring:_Inputs.into_v2", "+ clocks_later", "+ clocks_later + 1"),
    ("ring-4-deep-video", "keyed.ring:SipRing._ring", "clocks_later=1", "clocks_later=0"),
    (
        "sideband-4",
        "keyed.sideband:SidebandDelay.finally_at",
        "(waiting - 1).bit_length()",
        "(waiting - 1).bit_length() - 1",
    ),
    ("sideband-1", "keyed.sideband:SidebandDelay.finally_at", "self._age[clock - 1]", "self._age[clock]"),
    ("sideband-4-late", "keyed.sideband:SidebandDelay.at", "[self._since]", "[self._since - 1]"),
    ("compact-round", "keyed.siphash:add_and_mix", "[left, rotated[0]]", "[right, rotated[0]]"),
    ("compact-round", "keyed.siphash:_add_in_two_clocks", "low[32]", "low[31]"),
    ("ring-15-compact", "keyed.siphash:load_or_keep", "early ^ total & ~loads", "early ^ total"),
    (
        "ring-15-compact",
        "keyed.ring:SipRing._compact_ring",
        "rotations(halfway, 1)",
        "rotations(halfway, 0)",
    ),
    ("ring-4-video", "keyed.ring:SipRing._inputs", "self._valid_until[n]", "self._valid_until[n] + 1"),
    ("serial-header", SERIAL, "age[self.latency - 2]", "age[self.latency - 3]"),
    ("serial-pad", SERIAL, "0xFF", "0xEE"),
    ("row-transform", "video.row_transform:RowTransform.elaborate", "self.row[0]", "self.row[1]"),
    ("keyed-embedder-1px", f"{LINES}._keep_level", "level[1:-1] < three_lines", "1"),
    ("keyed-embedder-4px", f"{LINES}.elaborate", " & (is_blocked == 0)", ""),
    ("keyed-embedder-1px", SPLITTER, "word.last & (phase != 0)", "word.last"),
    ("keyed-embedder-1px", "video.residue_ram:MarkStore.elaborate", "reader.address)", "reader.address ^ 1)"),
    ("keyed-embedder-1px", f"{SENDER}._may_read", "has_column | ~on_first_row", "1"),
    ("keyed-embedder-4px", f"{SENDER}.elaborate", "READ_AHEAD - 3", "READ_AHEAD"),
    ("keyed-embedder-1px", EMBEDDER, '"column_done", "residues"', '"column_done"'),
    ("keyed-embedder-1px", COMMON, '"read_step", "is_lower"', '"read_step"'),
    ("keyed-embedder-4px", SPLITTER, "row == 3", "row == 2"),
    ("keyed-verdicts-4px", SPLITTER, "Mux(slot.keep, split.remainder, WHITE)", "split.remainder"),
    ("keyed-verdicts-1px", "video.residue_ram:Comparer.elaborate", " | (has_differed & ~compares_first)", ""),
    ("keyed-verdicts-4px", VERIFIER, "eq(splitter.o.p.remainders)", "eq(0)"),
    ("keyed-verdicts-4px", VERIFIER, "tampered_blocks.eq(reporter.count)", "tampered_blocks.eq(0)"),
    ("keyed-verdicts-4px", VERIFIER, '"finished", "failed"', '"finished"'),
    ("keyed-verdicts-4px", VERIFIER, "may_start.eq(reporter.may_start)", "may_start.eq(1)"),
    ("report", REPORTER, "running + adds", "adds"),
    ("report", REPORTER, "eq(failures.failed)", "eq(0)"),
    ("report", REPORTER, "self.count.eq(total)", "self.count.eq(running)"),
    ("report", REPORTER, "valid.eq(next_event.lists | ", "valid.eq("),
    ("report", REPORTER, "event.skips & ~on_last_strip", "0"),
    ("report", REPORTER, "event.skips & ~on_last_strip", "event.skips"),
    ("report", "video.reporter:Reporter._position", " & ~event.ends", ""),
    ("report", REPORTER, "any_failed | event.lists", "event.lists"),
    ("preparer-slots-422", f"{PREPARER}._queue", "at_most(level, _WAITING - 1)", "1"),
    ("preparer-slots-422", f"{PREPARER}._queue", "_UNDER_WAY - 2", "_UNDER_WAY"),
    ("preparer-slots-422", f"{PREPARER}.elaborate", " | ~slots[5].keep", ""),
    ("preparer-pad-grey", f"{PREPARER}._queue", "readable, pad_arrives, read", "readable, came, read"),
    ("preparer-pad-grey", "repair.pad:PadBuffer.elaborate", "take + ~self.is_second_half", "take + 1"),
    ("repairable-wiring", EMBEDDER, "self._framer, preparer, self._splitter", "self._framer, self._splitter"),
    ("comparison", "keyed.datapath:KeyedDatapath.elaborate", "remainders != residue.as_value()", "Const(0)"),
    ("comparison", "keyed.message:watermark_of", "word_select(n, 4)", "word_select(n // 2, 4)"),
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
    is_slow = name.startswith(
        ("ring-", "keyed-", "systolic-", "folding", "sideband-4", "preparer-", "folded-fixed-14bit")
    )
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


def test_an_induction_that_lacks_its_invariants_proves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(prover, "_SEARCH_CLOCKS", 4)
    claim = keyed_verifier.report()
    claim.invariants.clear()
    assert prove(claim, tmp_path) == "UNKNOWN"


@pytest.mark.parametrize("name", ["skid-buffer", "framer"])
def test_an_assumption_that_rules_out_all_input_is_found(name, tmp_path):
    claim = PROOFS[name]()
    claim.design.d.comb += Assume(~claim.inputs[0])
    assert prove(claim, tmp_path) == "VACUOUS"
