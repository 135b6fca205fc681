"""Proves the keyed video verifier from its input to its outputs, for all time.

The proof has two halves, which meet at the reporter's input. `verdicts` follows the whole core up to there, in the way
that `keyed_path` explains, and checks how the reporter is connected. `report` is about the reporter alone.
"""

from types import SimpleNamespace

from amaranth.hdl import Cat, Const, Mux, Signal
from amaranth.lib import data

from hntt_hw.gateware import VideoFormat
from hntt_hw.gateware.buffers import SmallFifo
from hntt_hw.gateware.video.line_buffer import LineBuffer
from hntt_hw.gateware.video.reporter import Reporter, event_layout
from hntt_hw.gateware.video.schedule import Schedule

from .bench import Bench, gap, lies_between, recorded
from .keyed_path import LINE_WORDS, KeyedPath, Place, column_of, top_of
from .small_core import HEIGHT, REPORT_AHEAD, WIDTH
from .statement import happened, past
from .streams import are_joined, holds_while_stalled, is_a_queue, moves, scoreboard

_STRIPS = HEIGHT // 4
#: Where a block lies in its frame.
_Block = data.StructLayout({"column": range(LINE_WORDS), "strip": range(_STRIPS)})


def _follow_the_video(path):
    """Require that exactly the beats that are checked go to the output, and leave it in order."""
    core = path.core.ports
    slots, beat = core._framer.o, core._output.i
    path.require(
        moves(core._splitter.i) == moves(slots),
        moves(beat) == (moves(slots) & slots.p.keep),
        beat.payload.as_value() == slots.p.beat.as_value(),
    )
    is_a_queue(path.m, core._output)
    are_joined(path.m, core._output.o, core.o)


def _follow_the_comparer(path, verdict):
    """Require one verdict for each column, in order and with its flags. Return the count of verdicts."""
    core, jobs, slot = path.core.ports, path.jobs, path.slot
    comparer, ram = path.core.parts.comparer, path.core.residue_ram
    last_row_at = core._hashers.latency + 3
    judged_at, freed_at = last_row_at + 3, last_row_at + 5
    judged, oldest = jobs.older_than(judged_at), top_of(jobs.older_than(freed_at))
    path.follow_the_stored_words(oldest, freed_at)
    path.note_residue_raster(comparer, "write", path.stored)
    path.note(gap(comparer.block_column, jobs.older_than(last_row_at)) == 0)
    path.m.d.comb += ram.picks.eq(path.stored == path.word)
    path.note(
        path.remembers_the_residues(),
        path.has_the_remainder(ram.word),
        when=lies_between(oldest, path.word, path.stored),
    )

    def is_line_end(age, flag):
        return flag == (jobs.number_at(age)[:2] == LINE_WORDS - 1)

    def is_frame_end(age, flag):
        """A column's flag is that of its last slot."""
        is_last_slot = (Place(path.word).row == 3) & path.watched[: path.beat_bits].all()
        return ~(path.is_watched_at(age) & is_last_slot) | (flag == slot.frame_end)

    path.note_sideband("line_end", is_line_end)
    path.note_sideband(
        "frame_end", is_frame_end, since=path.core.schedule.lower_read + LineBuffer.latency + 2
    )
    path.require(verdict.valid == jobs.is_at(judged_at))
    path.require(
        verdict.p.column_end,
        is_line_end(judged_at, verdict.p.line_end),
        is_frame_end(judged_at, verdict.p.frame_end),
        when=verdict.valid,
    )
    matches = slot.keep & (path.remainder == path.residue)
    path.require(verdict.p.failed | matches, when=verdict.valid & (judged == column_of(path.word)))
    return judged


def verdicts(pixels_per_clock):
    """Claim that the reporter gets each block's verdict in order, and that a wrong or missing sample fails.

    The reporter's FIFO never overflows, its size is the frame's, and its outputs are those of the core.
    """
    path = KeyedPath(VideoFormat(pixels_per_clock=pixels_per_clock), is_embedder=False)
    m, core, parts, reporter = path.m, path.core.ports, path.core.parts.reporter, path.core.reporter
    m.d.comb += [core.report.ready.eq(path.in_bursts()), core.follow.eq(path.free())]
    _follow_the_video(path)
    judged = _follow_the_comparer(path, reporter.i)

    started, reported = (
        path.jobs.older_than(0),
        path.count(moves(path.core.report_fifo.o), len(judged), "reported"),
    )
    path.note_fifo(parts.fifo, judged, reported)
    path.note(
        parts.under_way == gap(started, past(m, reported, 1)),
        gap(started, reported) <= REPORT_AHEAD,
        gap(judged, reported) <= gap(started, reported),
    )
    path.require(gap(judged, reported) < REPORT_AHEAD, path.is_sized, when=reporter.i.valid)
    path.require(
        reporter.size == core._control.size,
        path.is_sized | ~past(m, path.is_sized, 1),
        core.tampered_blocks == reporter.count,
        core.host.finished == reporter.finished,
        core.host.failed == reporter.failed,
    )
    are_joined(m, reporter.o, core.report)
    passes = reporter.i.valid & ~reporter.i.p.failed & (judged == column_of(path.word))
    return path.claim(11, passes & (Place(path.word).strip >= _STRIPS))


def _fits(block, flags):
    """Return whether a verdict on this block can have these flags. A frame may end after any strip."""
    is_line_end = block.column == LINE_WORDS - 1
    is_frame_end_right = Mux(is_line_end, flags.frame_end | (block.strip != _STRIPS - 1), ~flags.frame_end)
    return (flags.line_end == is_line_end) & is_frame_end_right


def _next_block(block, flags):
    return _Block(Mux(flags.frame_end, 0, block.as_value() + 1)[: _Block.size])


def _give_verdicts(bench, core, fifo, parts):
    """Drive the reporter as `verdicts` proves that the core does. Return the block at the head of its FIFO."""
    m, verdict = bench.m, core.i.p
    newest, oldest = Signal(_Block), Signal(_Block)
    with m.If(core.i.valid):
        m.d.sync += newest.eq(_next_block(newest, verdict))
    with m.If(moves(fifo.o)):
        m.d.sync += oldest.eq(_next_block(oldest, fifo.o.p))
    entry = Cat(verdict.failed, verdict.line_end, verdict.frame_end)
    waiting, entries = scoreboard(
        m, SimpleNamespace(valid=core.i.valid, ready=1), fifo.o, entry, REPORT_AHEAD
    )
    # The size can change as soon as a frame is finished, even if its count has not left the report yet.
    is_between_frames = (waiting == 0) & (newest.as_value() == 0) & ~core.i.valid
    m.d.comb += [
        core.i.valid.eq(bench.free() & (waiting < REPORT_AHEAD)),
        verdict.failed.eq(bench.in_bursts()),
        verdict.column_end.eq(1),
        verdict.line_end.eq(newest.column == LINE_WORDS - 1),
        verdict.frame_end.eq(verdict.line_end & ((newest.strip == _STRIPS - 1) | bench.free())),
        core.size.width.eq(Mux(is_between_frames, bench.free(16), WIDTH)),
        core.size.height.eq(Mux(is_between_frames, bench.free(16), HEIGHT)),
        core.o.ready.eq(bench.in_bursts()),
    ]

    pushed, popped = bench.count(core.i.valid, 3, "pushed"), bench.count(moves(fifo.o), 3, "popped")
    bench.note_fifo(parts, pushed, popped)
    bench.note(waiting == gap(pushed, popped))
    block = oldest
    for place, entry in enumerate(entries):
        flags = fifo.o.p.shape()(entry)
        bench.note_item(parts, pushed, popped, (popped + place)[:3], entry.__eq__)
        bench.note(_fits(block, flags), when=place < waiting)
        bench.note(block == newest, when=place == waiting)
        block = _next_block(block, flags)
    return oldest


def report():
    """Claim that the reporter lists each failed block once, with its position, and then the frame's count.

    The count is the number of blocks that failed or never came, so it is 0 only if all came and matched.
    `count`, `finished` and `failed` agree with it.
    """
    bench, fifos = Bench(), []
    changes = {
        "video.reporter.REPORT_AHEAD": REPORT_AHEAD,
        "video.reporter.SmallFifo": recorded(SmallFifo, fifos),
    }
    schedule = Schedule(VideoFormat(), WIDTH, has_report=True)
    core, parts = bench.build(lambda: Reporter(schedule), changes)
    m, (fifo,) = bench.m, fifos
    block = _give_verdicts(bench, core, fifo, parts.fifo)

    # The verdict at the head of the FIFO is listed if it failed, and a frame's last verdict leaves with the count.
    head, leaves = fifo.o.p, moves(fifo.o)
    has_room = core.o.ready | ~core.o.valid
    is_listed = Signal()
    failures = Signal(range(LINE_WORDS * _STRIPS + 1))
    lists = has_room & fifo.o.valid & head.failed & ~is_listed
    ends = leaves & head.frame_end
    m.d.sync += [is_listed.eq((is_listed | lists) & ~leaves), failures.eq(Mux(ends, 0, failures + lists))]
    total = failures + LINE_WORDS * (_STRIPS - 1 - block.strip).as_unsigned()
    position = Cat(block.column, Const(0, 14 - len(block.column)), block.strip)
    has_ended = past(m, ends, 1)
    holds_while_stalled(m, core.o, has_reset=False)
    bench.require(is_listed | lists | ~head.failed, has_room, ~(lists & ends), when=leaves)
    bench.require(core.o.valid == past(m, lists | ends, 1), when=past(m, has_room, 1))
    bench.require(~core.o.p.last, core.o.p.value == past(m, position, 1), when=past(m, lists, 1))
    bench.require(core.o.p.last, core.o.p.value == past(m, total, 1), when=has_ended)
    bench.require(
        core.count == bench.last(total, ends, "latest_count"),
        core.finished == has_ended,
        core.failed == (core.finished & (core.count != 0)),
    )

    # The core's counters are one event behind the head of the FIFO.
    event = event_layout(schedule)(parts.event)
    skips = event.skips & ~parts.on_last_strip
    strip = Mux(event.ends, 0, parts.strip + (event.job_done & event.line_end) + skips)[: len(parts.strip)]
    skipped = gap(strip, Cat(block.strip, Const(0, 13)))
    is_at_frame_end = fifo.o.valid & head.frame_end
    bench.note(
        gap(block.column, parts.column) == event.job_done,
        ~event.job_done | (event.line_end == (parts.column == LINE_WORDS - 1)),
        parts.strip < _STRIPS,
        strip < _STRIPS,
        parts.on_last_strip == (parts.strip == _STRIPS - 1),
        ((skipped == 0) & ~event.skips) | (is_at_frame_end & (is_listed == head.failed) & ~event.job_done),
        ~event.skips | skips | (skipped != 0),
        skipped < _STRIPS,
        parts.listed == is_listed,
        ~is_listed | (is_at_frame_end & head.failed),
        failures <= block.as_value() + is_listed,
        parts.any_failed == (parts.running != 0),
    )
    pending = event.lists + LINE_WORDS * skips
    bench.note(
        parts.running + pending == failures + LINE_WORDS * skipped,
        ~(event.lists & event.skips),
        core.o.valid == event.lists,
        when=~event.ends,
    )
    bench.note(
        core.o.valid,
        event.job_done & event.line_end & parts.on_last_strip,
        Cat(failures, skipped, event.lists, event.skips) == 0,
        when=event.ends,
    )
    passes_and_then_fails = core.failed & happened(m, core.finished & ~core.failed)
    return bench.claim(3, passes_and_then_fails)
