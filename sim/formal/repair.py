"""Proves that the repairable embedder's `Preparer` handles its stream correctly, for all time.

The preparer has its real FIFOs at their real sizes. The values of the pad and of the checks are left free.
"""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring

from hntt_hw.gateware import VideoFormat
from hntt_hw.gateware.buffers import SmallFifo
from hntt_hw.gateware.logic import select, taps
from hntt_hw.gateware.primitives import BlockRom
from hntt_hw.gateware.repair.pad import PadBuffer, PadHasher
from hntt_hw.gateware.repair.preparer import Preparer
from hntt_hw.gateware.repair.register import ParityRegister
from hntt_hw.gateware.video.format import block_width
from hntt_hw.gateware.video.hashers import HEADER_CLOCKS
from hntt_hw.gateware.video.pipelines import EmbedderPipeline

from .bench import Bench, WatchedRam, gap, lies_between, recorded
from .jobs import Jobs
from .statement import happened, past
from .streams import are_joined, holds_while_stalled, moves

#: A frame has whole strips of whole blocks, so its number of slots is a multiple of this. It is never
#: less than twice this.
_GROUP = 16


class _AnyChecks(ParityRegister):
    """Stands in for a `ParityRegister`, and gives whatever terms the solver chooses."""

    def __init__(self, *, bench, **options):
        super().__init__(**options)
        self._noise = bench.free(len(self.terms))

    def elaborate(self, platform):
        m = Module()
        m.d.comb += self.terms.eq(self._noise)
        return m


class _AnyTable(BlockRom):
    """Stands in for the table of samples, and gives whatever the solver chooses.

    The exception is any quarter of the real table that leaves every sample unchanged. The stand-in does the
    same there.
    """

    def __init__(self, width, contents, *, bench):
        super().__init__(width, contents)
        self._noise = [bench.free(8) for _ in self.address]

    def elaborate(self, platform):
        m = Module()
        quarters = [self._contents[n : n + 256] for n in range(0, len(self._contents), 256)]
        keeps = [Const(all(word & 0xFF == x for x, word in enumerate(quarter))) for quarter in quarters]
        keeps += [Const(0)] * (4 - len(keeps))  # an address past the end gives anything
        for address, word, noise in zip(self.address, self.data, self._noise, strict=True):
            sample = Mux(select(address[8:], keeps), address[:8], noise)
            m.d.comb += word.eq(past(m, sample, self.latency))
        return m


class _WaitingRam(WatchedRam):
    """Extends `WatchedRam` to remember, for every entry, whether that entry starts a word of the pad.

    Attributes:
        flags: That bit for each address.
    """

    #: An entry's `begins_half` and `is_second_half`, and their values at the start of a word.
    _HALF, _STARTS_WORD = slice(-3, -1), 0b01

    def elaborate(self, platform):
        m, write = Module(), self.write
        whole, self.data = self.data, Signal.like(self.data)
        m.submodules.watched = super().elaborate(platform)
        watched, self.data = self.data, whole

        self.flags = Signal(self._depth)
        written = Mux(write.enable, 1 << write.address, 0)
        flag = write.data[self._HALF] == self._STARTS_WORD
        m.d.sync += self.flags.eq(self.flags & ~written | Mux(flag, written, 0))
        m.d.comb += whole.eq(watched)
        with m.If(past(m, ~(write.enable & (write.address == self.address)), self.latency)):
            with m.If(past(m, select(self.address, self.flags), self.latency)):
                m.d.comb += whole[self._HALF].eq(self._STARTS_WORD)
            with m.Elif(watched[self._HALF] == self._STARTS_WORD):
                m.d.comb += whole[self._HALF].eq(0)
        return m


class _PreparerBench(Bench):
    """Gives a `Preparer` any slots that a framer could make, with any gaps and any stalls.

    Attributes:
        core, parts: The preparer and its inner signals.
        ram, pad, output: Its buffers for the entries that wait, for the words of the pad, and for the output.
        entered: The number of slots that it has taken.
        awaiting_pad: The slots whose word of the pad may not have been hashed yet, from the clock after they are taken.
        readable_at: The age at which a slot may be read.
        reads: The number of entries that have been read from `ram`.
    """

    def __init__(self, video):
        super().__init__()
        rams, pads, fifos = [], [], []
        changes = {
            "repair.preparer.BlockRam": recorded(_WaitingRam, rams, bench=self),
            "repair.preparer.BlockRom": recorded(_AnyTable, [], bench=self),
            "repair.preparer.ParityRegister": recorded(_AnyChecks, [], bench=self),
            "repair.preparer.SmallFifo": recorded(SmallFifo, fifos),
            "repair.preparer.PadBuffer": recorded(PadBuffer, pads),
            "keyed.serial.load_or_keep": lambda *_: 0,
        }
        self.core, self.parts = core, parts = self.build(
            lambda: Preparer(video, header_clocks=HEADER_CLOCKS), changes
        )
        (self.ram,), (self.pad,), (self.output,) = rams, pads, fifos
        m, width = self.m, len(self.ram.address)
        self.entered = self.count(moves(core.i), width, "entered")
        self._drive(4 * block_width(video))

        # The stages of the long delay lines get the names that those of short ones have.
        for name in "pad_arrives", "asks", "frame", "first_word":
            for age, stage in enumerate(getattr(parts, name, ()), 1):
                setattr(parts, f"{name}_d{age}", stage)
        self.readable_at = len(parts.pad_arrives)
        self.awaiting_pad = Jobs(self, parts.came, Const(1), width=width, oldest=self.readable_at)
        self.awaiting_pad.note_ages(parts, "pad_arrives")
        self.reads = self.count(parts.read, width, "reads")
        came, made_readable = self.awaiting_pad.older_than(0), self.awaiting_pad.older_than(self.readable_at)
        self.awaiting_pad.note_order(self.reads, self.entered, self.readable_at)
        self.note(
            came == past(m, self.entered, 1),
            self.ram.write.address == self.awaiting_pad.older_than(1),
            self.ram.address == self.reads,
            parts.level == gap(came, self.reads),
            parts.readable == gap(made_readable, self.reads),
            gap(self.entered, self.reads) <= self.ram._depth // 2 + 2,
        )

    def _drive(self, strip_slots):
        m, core, slot = self.m, self.core, self.core.i.p
        self._is_in_frame = is_in_frame = self.last(~slot.frame_end, moves(core.i), "is_in_frame")
        starts_group = moves(core.i) & (self.entered % _GROUP == 0)
        self._is_in_first_group = self.last(slot.beat.first, starts_group, "is_in_first_group")
        may_end = (self.entered % strip_slots == strip_slots - 1) & ~self._is_in_first_group
        m.d.comb += [
            core.i.valid.eq(self.in_bursts()),
            slot.beat.samples.eq(self.free(slot.beat.samples.shape().size)),
            slot.beat.first.eq(~is_in_frame),
            Cat(slot.beat.last, slot.keep, slot.line_end).eq(self.free(3)),
            slot.frame_end.eq(may_end & self.rarely(4)),
            core.o.ready.eq(self.in_bursts()),
            core.apply.eq(self.free()),
            core.bypass.eq(self.in_bursts()),
        ]
        came = past(m, self.entered, 1)
        self.note(gap(self.parts.place, came)[: strip_slots.bit_length() - 1] == 0)
        self.note(self.parts.place == 0, when=~past(m, is_in_frame, 1))

    def has_been_full(self):
        """Return whether the preparer has ever stalled its input while it had output waiting."""
        return happened(self.m, ~self.core.i.ready & self.core.o.valid)

    def follow_a_slot(self):
        """Require that the slot which leaves with the watched number is the one that entered with it."""
        m, core, ram, fifo = self.m, self.core, self.ram, self.parts.output
        watched = self.any_constant(len(self.entered), "watched")
        is_watched = moves(core.i) & (self.entered == watched)
        slot = core.i.p.shape()(self.last(core.i.payload, is_watched, "watched_slot"))
        is_bypassed = Signal()
        m.d.sync += is_bypassed.eq((is_bypassed | is_watched) & core.bypass)

        def is_right(item):
            item, sample_bits = Cat(item), slot.beat.samples.shape().size
            is_unchanged = item[:sample_bits] == slot.beat.samples.as_value()
            return (item[sample_bits:] == slot.as_value()[sample_bits:]) & (
                is_unchanged | slot.keep & ~is_bypassed
            )

        m.d.comb += ram.picks.eq(ram.write.address == watched)
        self.note(
            ram.remembers(watched),
            ram.word[: slot.shape().size] == slot.as_value(),
            when=lies_between(self.reads, watched, ram.write.address),
        )
        pushed = self.count(self.output.i.valid, len(watched), "pushed")
        left = self.count(moves(core.o), len(watched), "left")
        self.note_fifo(fifo, pushed, left)
        self.note_item(fifo, pushed, left, watched, is_right)
        self.note(
            pushed == past(m, self.reads, 9),
            self.parts.asked == gap(self.reads, past(m, left, 1)),
            gap(pushed, left) <= gap(self.reads, left),
            gap(self.reads, left) <= self.output._depth + 1,
        )
        self.require(fifo.level < self.output._depth, when=self.output.i.valid)
        self.require(left != self.entered, (left != watched) | is_right(core.o.payload), when=core.o.valid)
        holds_while_stalled(m, core.o, has_reset=False)

    def _note_spacing(self, flags):
        """Add the invariants that a pad word can be one group of slots long, but not twice in a row."""
        m, place = self.m, self.parts.place
        is_in_frame, is_in_first_group = (
            past(m, flag, 1) for flag in (self._is_in_frame, self._is_in_first_group)
        )
        is_early_in_word = (place >= 1) & (place <= _GROUP)
        self.note(is_early_in_word, is_in_frame, when=is_in_first_group)
        newest = (self.ram.write.address - 1)[4:8]
        is_flagged, was_flagged = (select((newest - n)[:4], flags) for n in range(2))
        self.note(past(m, is_early_in_word | ~is_in_frame, 1), when=is_flagged)
        self.note(past(m, is_in_first_group, 1), when=is_flagged & was_flagged)
        for n in range(len(flags)):
            self.note(~flags.rotate_right(n)[:3].all(), when=(newest - n)[:4] >= 2)

    def follow_the_pad(self):
        """Require that each word of the pad is ready when needed, and that its buffer never overflows.

        Return the signal that is high when a word is taken from the buffer.
        """
        m, parts, awaiting_pad, readable_at = self.m, self.parts, self.awaiting_pad, self.readable_at
        flags = self.ram.flags[::_GROUP]
        self.note(Cat(flag for n, flag in enumerate(self.ram.flags) if n % _GROUP) == 0)

        self._note_spacing(flags)

        # These lists are indexed by a slot's age. They say whether the slot starts a word of the pad, and
        # whether it also starts a frame.
        starts_word = taps(m, parts.came & (parts.place == 0), readable_at, "starts_word")
        starts_frame = taps(m, parts.begins, readable_at, "starts_frame")
        for age in range(2, readable_at + 1):
            number = awaiting_pad.number_at(age)
            is_flagged = awaiting_pad.is_at(age) & (number[:4] == 0) & select(number[4:], flags)
            self.note(starts_word[age] == is_flagged, starts_word[age] | ~starts_frame[age])

        # A frame's first word is hashed just in time. The others are started at once, and so are done early.
        asked_at, restarted_at = HEADER_CLOCKS - 1, readable_at - PadHasher.latency
        is_early = [word & ~frame for word, frame in zip(starts_word, starts_frame, strict=True)]
        for age in range(1, asked_at + 1):
            self.note(getattr(parts, f"asks_d{age}") == is_early[age])
            self.note(getattr(parts, f"frame_d{age}") == starts_frame[age])
        for age in range(asked_at + 1, restarted_at + 1):
            self.note(getattr(parts, f"first_word_d{age - asked_at}") == starts_frame[age])
        hasher = vars(parts.hasher) | vars(parts.hasher.hasher)
        names = ["started_d1", "started_d2", *(f"age_d{n}" for n in range(1, PadHasher.latency - 1))]
        for age, name in enumerate(names, 1):
            self.note(hasher[name] == is_early[asked_at + age] + starts_frame[restarted_at + age])

        pad = self.pad
        takes_word = pad.step & pad.begins_half & ~pad.is_second_half
        hashed, taken = self.count(pad.i.valid, 4, "hashed"), self.count(takes_word, 4, "taken")
        readable_words = self.count(starts_word[readable_at], 4, "readable_words")
        self.note(gap(hashed, readable_words) == sum(is_early[asked_at + PadHasher.latency + 1 :]))

        # This has a bit for each group of slots whose word is ready, and has not been taken.
        waits = Signal(len(flags))
        oldest, made_readable = past(m, self.reads, 2), awaiting_pad.older_than(readable_at)
        m.d.sync += waits.eq(
            waits & ~(takes_word << oldest[4:]) | starts_word[readable_at] << made_readable[4:]
        )
        for n, flag in enumerate(flags):
            self.note(waits[n] == flag & lies_between(oldest, Const(_GROUP * n, len(oldest)), made_readable))
        self.note(gap(readable_words, taken) == sum(waits))
        self.require(gap(parts.pad.put, past(m, hashed, 1)) == 0, gap(taken, parts.pad.take) == 1)
        # The word that was taken last is still in use.
        self.require(gap(hashed, taken) + 1 < pad.WORDS, when=pad.i.valid)
        self.require(hashed != taken, when=takes_word)
        return takes_word


def slots(colour):
    """Claim that slots leave once, in order and with their flags, and do not change while stalled.

    Padding is unchanged, and so is a slot that passes while `bypass` is high. The slots' FIFOs never overflow.
    """
    bench = _PreparerBench(VideoFormat(colour=colour))
    bench.follow_a_slot()
    return bench.claim(11, bench.has_been_full() & moves(bench.core.o) & bench.core.o.p.frame_end)


def pad_words(colour):
    """Claim that each word of the pad is ready when it is taken, and that its buffer never overflows."""
    bench = _PreparerBench(VideoFormat(colour=colour))
    takes_word = bench.follow_the_pad()
    return bench.claim(5, bench.has_been_full() & takes_word)


def preparer_is_connected():
    """Claim that the preparer lies between the framer and the splitter, and gets the header's hash."""
    bench = Bench()

    def leave_outputs_free(part, platform):
        m = Module()
        for _, member, port in part.signature.flatten(part):
            if member.flow == wiring.Out and isinstance(Value.cast(port), Signal):
                m.d.comb += port.eq(bench.free(len(Value.cast(port))))
        return m

    # Only the connections matter here, so the parts are replaced by their ports.
    parts = "Preparer Framer Splitter FrameControl LineBuffer Dispatcher Hashers MarkStore Sender".split()
    changes = {f"video.pipelines.{name}.elaborate": leave_outputs_free for name in parts}
    core, _ = bench.build(lambda: EmbedderPipeline(VideoFormat(), max_width=32, repairable=True), changes)
    m, preparer = bench.m, core._preparer
    m.d.comb += [core.apply.eq(bench.free()), core.host.omit_repair_data.eq(bench.free())]
    are_joined(m, core._framer.o, preparer.i)
    are_joined(m, preparer.o, core._splitter.i)
    bench.require(
        preparer.midstate == core._hashers.early_midstate,
        preparer.apply == core.apply,
        preparer.bypass == core.host.omit_repair_data,
    )
    return bench.claim(1, moves(core._splitter.i), "induction")
