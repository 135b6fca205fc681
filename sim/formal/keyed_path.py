"""The keyed video cores from end to end, for all time. Each function returns a `Claim`.

The cores are the real ones, but for a stand-in hash, queues of a few words, and a frame of 8×8 pixels.
Gaps, stalls and malformed video are free. Each proof follows one core from its input port to its output ports::

    input ─ skid ─ framer ─ slots ─ strips, hashers ─┬─ beats ─ skid ─ output              `embedder`
                                                     └─ results ─ reporter ─ report        `verifier`
"""

import contextlib
from types import SimpleNamespace
from unittest import mock

from amaranth.hdl import Assert, Assume, Cat, ClockDomain, Const, Fragment, Module, Mux, Signal

from hntt_hw.gateware import KeyedVideoEmbedder, KeyedVideoVerifier, VideoFormat
from hntt_hw.gateware.keyed.datapath import KeyedDatapath
from hntt_hw.gateware.keyed.header import HeaderHasher
from hntt_hw.gateware.logic import delay, select
from hntt_hw.gateware.video.columns import word_layout
from hntt_hw.gateware.video.settings import FrameControl

from .inside import OpenRam, inside
from .prover import Claim
from .statement import happened, past
from .streams import are_joined, is_a_queue, moves, scoreboard

WIDTH, HEIGHT = 8, 8
VIDEO = VideoFormat(pixels_per_clock=4)
Word = word_layout(VIDEO)
_MARK = 0x80
_LATENCY = 1


class _Datapath(KeyedDatapath):
    """Marking flips the top bit of each sample. A block is tampered if a sample is odd."""

    def __init__(self, **options):
        super().__init__(**options)
        self.latency = _LATENCY

    def elaborate(self, platform):
        m = Module()
        pixels = self.i.p.pixels.shape()(delay(m, self.i.p.pixels.as_value(), _LATENCY, "pixels"))
        m.d.comb += [
            self.o.valid.eq(delay(m, self.i.valid, _LATENCY, "valid", reset=True)),
            self.o.p.cargo.eq(delay(m, self.i.p.cargo, _LATENCY, "cargo")),
            self.o.p.marked.eq(Cat(sample ^ _MARK for sample in pixels)),
            self.o.p.tampered.eq(Cat(sample[0] for sample in pixels).any()),
        ]
        return m


class _Header(HeaderHasher):
    """Only its time matters here."""

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.done.eq(delay(m, self.start, 2, "age", reset=True))
        return m


def _module():
    m = Module()
    m.domains.sync = m.sync = ClockDomain("sync", reset_less=True)  # a reset leads back to the start
    return m


def _counter(m, step, name, bits=5):
    count = Signal(bits, name=name)
    m.d.sync += count.eq(count + step)
    return count


def _gap(a, b):
    """a − b, for counts that wrap."""
    return (a - b)[: min(len(a), len(b))]


def _recent(m, pulse, clocks):
    return sum(past(m, pulse, n) for n in range(1, clocks + 1))


def _front(kind):
    """Such a core, with its proof up to the columns. Slot n has x = n[0], the line n[1:3] and the strip n[3:].

    Any one slot number is `watched`, and `word` is what that slot last held, so the proof is about them all.
    """
    m, changes = _module(), {"format.KEYED_MIN_SIZE": 8, "settings.KEYED_MIN_SIZE": 8, "strips.READ_AHEAD": 2}
    changes |= {
        "strips.LEAST_DEPTH": 4 if kind is KeyedVideoEmbedder else 8,
        "reporter.REPORT_AHEAD": 2,
        "hashers.KeyedDatapath": _Datapath,
        "settings.HeaderHasher": _Header,
    }
    with contextlib.ExitStack() as stack:
        for name, value in changes.items():
            stack.enter_context(mock.patch(f"hntt_hw.gateware.video.{name}", value))
        stack.enter_context(mock.patch("hntt_hw.gateware.primitives.memory.Memory", OpenRam))
        core = kind(VIDEO, max_width=WIDTH)
        m.submodules.core = fragment = Fragment.get(core, None)
    parts, size, slots = inside(fragment), core._control.size, core._framer.o
    control, framer, strips = parts.control, parts.framer, parts.strips
    enable = Signal()
    m.d.comb += [
        core.settings.enable.eq(enable),
        core.settings.key.eq(1),
        core.settings.width.eq(WIDTH),
        core.settings.height.eq(HEIGHT),
    ]

    # The input's beats reach the framer in order, and leave it once each, as the slots that are kept.
    is_a_queue(m, core._input)
    taken = core._framer.i
    are_joined(m, core.i, core._input.i)
    are_joined(m, core._input.o, taken)
    with m.If(moves(slots) & slots.p.keep):
        m.d.comb += Assert(
            moves(taken) & (slots.p.beat.samples == taken.p.samples) & (slots.p.beat.first == taken.p.first)
        )
    with m.Elif(moves(taken)):
        m.d.comb += Assert(core._framer.faults.as_value().any() | framer.overrun | framer.refusing)

    # Slots come in whole lines and strips, and no frame has more than its height.
    made = _counter(m, moves(slots), "made", 6)
    line = framer.y + framer.line_ended
    sized = Cat(size.beats_less_two, size.words_less_two, size.lines_less_two) == (HEIGHT - 2) << 26
    is_sized = control.sized & ~control.resizing & ~control.differs.any()
    m.d.comb += [
        Assert(
            Mux(
                control.sized,
                (control.width == WIDTH) & (control.height == HEIGHT),
                Cat(control.width, control.height, control.resizing, control.differs) == 0,
            )
        ),
        Assert(
            Mux(
                is_sized,
                sized & (size.width == WIDTH),
                (made == 0) & ~framer.inside & ~core._control.may_begin & (size.as_value() == 0),
            )
        ),
        Assert((framer.x == made[0]) & (framer.line_end == made[0]) & (line[:2] == made[1:3])),
        Assert((framer.y < HEIGHT) & (framer.on_last_line == (framer.y == HEIGHT - 1))),
        Assert(framer.on_fourth_line == (framer.y[:2] == 3)),
        Assert(framer.inside | (Cat(made[:3], framer.streaming, framer.padding) == 0)),
        Assert(~(framer.streaming & framer.padding) & (framer.padding | ~framer.aborting)),
        Assert(~framer.inside | framer.streaming | framer.padding | framer.overrun),
        Assert(framer.inside | (framer.y == 0) | framer.line_ended),
        Assert(~slots.p.frame_end | (made[:3] == 7)),
    ]
    ends_column, second_strip = moves(slots) & (made[1:3] == 3), Signal()
    m.d.comb += Assert(~ends_column | _fits_a_frame(slots.p, Cat(made[0], second_strip)))
    with m.If(ends_column & slots.p.line_end):
        m.d.sync += second_strip.eq(~slots.p.frame_end)
    m.d.comb += Assert(second_strip == (framer.inside & line[2]))
    choice, watched, word = Signal(6), Signal(6), Signal(Word)
    with m.If(~past(m, 1, 1)):  # chosen on the first clock
        m.d.sync += watched.eq(choice)
    with m.If(moves(slots) & (made == watched)):
        m.d.sync += word.eq(
            Cat(slots.p.beat.samples, slots.p.keep, slots.p.beat.last, slots.p.line_end, slots.p.frame_end)
        )

    # Columns are counted in the same way, with x and the strip.
    stored, sent = (made - strips.came)[:6], _counter(m, strips.send, "sent", 4)
    depth = len(strips.in_address)
    complete = Cat(stored[0] & (stored[1:3] == 3), stored[3:])
    m.d.comb += [
        Assert(_is_at(strips.in_row, strips.in_address, strips.in_base, stored)),
        Assert((strips.complete == complete[: depth + 1]) & (strips.sent == sent[: depth + 1])),
        Assert(_gap(strips.cleared, sent) <= _gap(complete, sent)),
        Assert(_gap(complete, sent) <= 1 << depth),
        Assert(parts.hashers.column_end),
        Assert(Cat(strips.slot_phase == 1 << n for n in range(4)).any()),
    ]
    written = (made - _recent(m, moves(slots), 2))[:6]
    banks = len([name for name in vars(strips.ram) if name.endswith("_row0")])
    cells = [
        Word(getattr(strips.ram, f"bank{address % banks}_row{row}").words.contents[address // banks])
        for address in range(1 << depth)
        for row in range(4)
    ]
    cell = select(Cat(watched[1:3], watched[0], watched[3:][: depth - 1]), cells)
    inputs = [m.sync.clk, core.i.valid, core.i.payload, core.o.ready, core.apply, enable, choice]
    return SimpleNamespace(**locals())


def _fits_a_frame(flags, column):
    """Whether these flags are right for this `column` of a frame, of four. It may end after either strip."""
    return (flags.line_end == column[0]) & Mux(column[0], flags.frame_end | ~column[1], ~flags.frame_end)


def _is_at(row, address, base, count):
    strip = count[3:][: len(address) - 1]
    return (row == count[1:3]) & (address == Cat(count[0], strip)) & (base == Cat(0, strip))


def _flags(word):
    return word.as_value()[word.samples.shape().size :]


def _same(a, b):
    """Two words, by their flags and two bits of a sample. All of a word's bits go the same way."""
    a, b = Word(Cat(a)), Word(Cat(b))
    return (_flags(a) == _flags(b)) & (a.samples[0][::7] == b.samples[0][::7])


def embedder():
    """Each beat that the framer keeps leaves once and in order, with its flags, marked exactly once."""
    front = _front(KeyedVideoEmbedder)
    m, core, strips, watched, word = front.m, front.core, front.strips, front.watched, front.word
    marked = Cat((sample ^ _MARK for sample in word.samples), _flags(word))
    lines, queue, first = core._strips.lines, strips.ahead, Signal(init=1)

    to_the_ram = core._strips._banks.column_latency + _LATENCY - 1

    def sent_before(clocks):
        return (front.sent - _recent(m, strips.send, clocks))[:4]

    back = sent_before(to_the_ram + 3)
    read, left = _counter(m, strips.read, "read", 6), _counter(m, moves(lines), "left", 6)
    begun = (read[3:] + strips.active)[:3]
    m.d.comb += [
        Assert(strips.fetch_address == sent_before(3)[:2]),
        Assert(strips.back_address == back[:2]),
        Assert(_is_at(strips.out_row, strips.out_address, strips.out_base, read)),
        Assert((strips.x == read[0]) & (strips.line_end == read[0]) & (strips.active | (read[:3] == 0))),
        Assert(
            (strips.active | ~strips.read) & front.parts.beats.on_last & (front.parts.beats.first == first)
        ),
        Assert(strips.waiting + strips.strip_back - strips.strip_begun == _gap(back[1:], begun)),
        Assert(_gap(back[1:], read[3:]) <= _gap(front.stored[3:], read[3:])),
        Assert((strips.level == _gap(front.stored, read) + 4) & (_gap(front.stored, read) <= 16)),
        Assert(strips.asked == _gap(read, left) + strips.given),
        Assert(strips.asked <= 2),
        Assert(queue.level + lines.valid + _recent(m, strips.read, 5) == _gap(read, left)),
        Assert((queue.filled == (queue.level != 0)) & (_gap(queue.put, queue.take) == queue.level[0])),
    ]
    # Every column in the RAM says where its line ends. The watched word is there, marked once it is back.
    for index, cell in enumerate(front.cells):
        number = Cat(Const(index >> 2 & 1, 1), Const(index & 3, 2), Const(index >> 3, 1))
        with m.If(_gap(number, read) < _gap(front.written, read)):
            m.d.comb += Assert(cell.line_end == number[0])
    column = _gap(Cat(watched[0], watched[3:]), Cat(0, read[3:]))
    is_back, is_on_its_way = (column < _gap(sent_before(to_the_ram + n), Cat(0, read[3:])) for n in (4, 0))
    with m.If(_gap(watched, read) < _gap(front.written, read)):
        m.d.comb += [
            Assert(~is_back | _same(front.cell, marked)),
            Assert(is_on_its_way | _same(front.cell, word)),
        ]
    for place in range(2):
        with m.If((queue.level > place) & ((left + lines.valid + place)[:6] == watched)):
            m.d.comb += Assert(_same(select(queue.take ^ place, queue.items.contents), marked))

    # Words leave in order. Those that are kept go to the output as beats, and the output is a queue.
    with m.If(lines.valid & (left == watched)):
        m.d.comb += Assert(_same(lines.payload, marked))
    beat = core._output.i
    with m.If(moves(lines)):
        m.d.sync += first.eq(lines.p.frame_end)
    m.d.comb += [
        Assert(moves(beat) == (moves(lines) & lines.p.keep)),
        Assert(beat.payload.as_value() == Cat(lines.p.samples, first, lines.p.last)),
    ]
    is_a_queue(m, core._output)
    are_joined(m, core._output.o, core.o)
    a_whole_frame_left = (_counter(m, moves(core.o), "beats_out") == 16) & ~happened(
        m, core.faults.as_value().any()
    )
    return Claim(m, front.inputs, 30, "bit induction", a_whole_frame_left)


def _results(front):
    """Each column puts one result into the reporter's queue, in order, with its flags. It fails if a word of it
    was tampered or missing."""
    m, core, strips, watched, word = front.m, front.core, front.strips, front.watched, front.word
    sends, results = strips.send, core._reporter.queue.i
    clocks = core._strips._banks.column_latency + _LATENCY
    claimed = Cat(front.stored[0], front.stored[3:]) + Mux(front.stored[1:3] == 0, 0, 2 - front.stored[0])
    m.d.comb += [
        Assert(strips.fetch_address == (front.sent - past(m, sends, 1))[:3]),
        Assert(strips.level + strips.claimed == _gap(claimed[:4], front.sent) + 4),
        Assert(_gap(claimed[:4], front.sent) <= 7),
        Assert(results.valid == past(m, sends, clocks)),
        Assert(~sends | (_recent(m, sends, 3) == 0)),
    ]
    column = Cat(watched[0], watched[3:])
    start = Cat(0, 0, 0, front.sent[1:])
    with m.If((_gap(watched, start) < _gap(front.written, start)) & (_gap(column, front.sent) < 8)):
        m.d.comb += Assert(_same(front.cell, word))
    with m.If(results.valid & (column == past(m, front.sent, clocks))):
        odd = word.samples[0][0]
        m.d.comb += Assert(results.p.failed | (word.keep & ~odd))
        with m.If(watched[1:3] == 3):
            m.d.comb += Assert(
                (results.p.line_end == word.line_end) & (results.p.frame_end == word.frame_end)
            )
    return _recent(m, sends, clocks)


def _queued(m, queue, parts, on_their_way):
    """Results wait in a queue that never overflows."""
    waiting, entries = scoreboard(m, queue.i, queue.o, queue.i.payload, 2)
    inner = parts.queue
    m.d.comb += [
        Assert((waiting == inner.level + queue.o.valid) & (inner.filled == (inner.level != 0))),
        Assert(_gap(inner.put, inner.take) == inner.level[0]),
        Assert((parts.ahead == waiting + on_their_way + parts.freed) & (parts.ahead <= 2)),
    ]
    for place in range(2):
        item = Cat(inner.items.contents).word_select((inner.take + place)[:1], 3)
        m.d.comb += Assert(
            (inner.level <= place) | (item == Mux(queue.o.valid, entries[place + 1], entries[place]))
        )


def verifier():
    """Each frame has one count, in order. It is 0 only if all the frame's columns came and none failed.

    Each column that fails is listed once, with its place. `tampered_blocks` and the interrupt agree with the count.
    """
    front = _front(KeyedVideoVerifier)
    m, core, parts = front.m, front.core, front.parts.reporter
    queue, skid, pipe = core._reporter.queue, core._reporter.skid, parts.pipe
    _queued(m, queue, parts, _results(front))

    # The framer's columns fit frames, and every one of them gets here, in order and with its flags. That is
    # asserted above for any one column. It follows for all of them together, which must be said to the solver.
    head, column, spoilt, clean = queue.o.payload, Signal(2), Signal(), Signal()
    m.d.comb += Assume(~queue.o.valid | _fits_a_frame(head, column))
    with m.If(moves(queue.o)):
        m.d.sync += [
            column.eq(Mux(head.frame_end, 0, column + 1)),
            spoilt.eq((spoilt | head.failed) & ~head.frame_end),
        ]
        with m.If(head.frame_end):
            m.d.sync += clean.eq(~spoilt & ~head.failed & (column == 3))

    def offered(actual, expected):
        """What was `expected` on the last clock with room is offered to the report stream."""
        m.d.comb += Assert(actual == Mux(past(m, skid.i.ready, 1), past(m, expected, 1), past(m, actual, 1)))

    is_a_queue(m, skid)
    are_joined(m, skid.o, core.report)
    counts, lists, value = skid.i.valid & skid.i.p.last, skid.i.valid & ~skid.i.p.last, skid.i.p.value
    offered(counts, moves(queue.o) & head.frame_end)
    m.d.comb += Assert(~counts | (clean == (value == 0)))

    listed = Signal()
    is_news = queue.o.valid & head.failed & ~listed
    with m.If(skid.i.ready):
        m.d.sync += listed.eq((listed | is_news) & ~moves(queue.o))
    offered(Mux(lists, Cat(1, value), 0), Mux(is_news, Cat(1, column[0], Const(0, 13), column[1]), 0))

    counted, count = past(m, counts & skid.i.ready, 1), past(m, value, 1)
    m.d.comb += [
        Assert(core.tampered_blocks == Mux(counted, count, past(m, core.tampered_blocks, 1))),
        Assert((core._finished == counted) & (core._failed == (counted & (count != 0)))),
    ]

    # For the induction.
    fills = pipe.strip != column[1]  # a missing strip has been counted
    total = Mux(pipe.ends, 0, pipe.running + pipe.adds)
    m.d.comb += [
        Assert((pipe.column == column[0]) & (pipe.strip < 2) & (pipe.on_last_strip == pipe.strip[0])),
        Assert(~fills | ((column == 1) & queue.o.valid & head.frame_end & (pipe.told == head.failed))),
        Assert((pipe.told == listed) & (~listed | (queue.o.valid & head.failed & head.frame_end))),
        Assert(total <= column + pipe.told + 2 * fills),
        Assert(pipe.ends | ((total != 0) == (spoilt | pipe.told | fills))),
        Assert(~pipe.ends | ((column == 0) & ~spoilt & ~pipe.told & ~fills)),
        Assert(pipe.column_end & (pipe.spoilt == (pipe.running != 0))),
        Assert(front.is_sized | (Cat(column, listed, pipe.running, pipe.adds, parts.ahead) == 0)),
    ]
    report, ends = core.report.p, moves(core.report) & core.report.p.last
    passes_and_then_fails = ends & (report.value == 1) & happened(m, ends & (report.value == 0))
    return Claim(m, [*front.inputs, core.report.ready], 16, "bit induction", passes_and_then_fails)


def image_ids():
    """No two frames get the same number unless software has set the number, or reset the core, in between.

    This is the real 32-bit count, with any settings at any time, and a header that takes five clocks or more.
    """
    m, picks = Module(), Signal()
    m.submodules.core = core = FrameControl(VIDEO, max_width=64, max_frames=3)
    hashing = Cat(past(m, core.begin, clocks) for clocks in range(1, 6)).any()
    m.d.comb += [
        Assume((core.may_begin & ~core.start) | ~core.begin),
        Assume(~core.taken | ~(core.free | hashing)),
    ]

    watching, watched, number = Signal(), Signal(32), core.image_id[64:]
    sets = core.apply & core.settings.set_frame
    m.d.comb += Assume(~(sets & core.live_bytes.all()))  # a write sets at least one byte
    with m.If(sets | past(m, sets, 1)):
        m.d.sync += watching.eq(0)
    with m.Elif(core.start & picks & ~watching):
        m.d.sync += [watching.eq(1), watched.eq(number)]
    m.d.comb += Assert(~(core.start & watching) | (number != watched))

    # For the induction: the watched number lies between where the count started and where it is.
    used = (core.next_frame - core.origin)[:32]
    m.d.comb += Assert(~watching | (core.counted & (((watched - core.origin)[:32] < used) | (used == 0))))
    m.d.comb += Assert(core.free | core.start | ~core.may_begin)
    m.d.comb += Assert(
        ~(core.counted & (used == 0)) | ~(core.may_begin | core.start | core.free & core.enabled)
    )
    inputs = [
        core.settings,
        core.live_bytes,
        core.apply,
        core.has_key,
        core.begin,
        core.taken,
        core.finished,
        picks,
    ]
    return Claim(m, inputs, 16, cover=core.start & watching)
