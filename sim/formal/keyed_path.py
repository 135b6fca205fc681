"""Follows video from the input to the hashers, for the proofs of both the keyed embedder and verifier.

A slot is what the framer passes on: a beat of video, or padding in place of a missing beat. A word is four
pixels of a line, and a column is the four words, one above another, that make a block.

The framer's slots are numbered as it makes them. One number is *watched*, and the solver may choose which, so what is
proved of that slot is true of them all. Each later stage counts what has passed it. The invariants say that every
address and level in the core follows from those counts, and that no count overtakes the count before it::

    input ─ framer ─ splitter ─ line buffer ─ dispatcher ─ hashers ─ …
               made           stored       complete     started
"""

from amaranth.hdl import Cat, Const, Mux, Signal
from amaranth.lib import data

from hntt_hw.gateware.logic import select, wire

from .bench import Bench, gap, lies_between
from .jobs import Jobs
from .small_core import HEIGHT, WIDTH, SmallCore, residue_of
from .statement import mod3, past
from .streams import are_joined, is_a_queue, moves

#: The number of a word says where in the stream it lies. A line has four words, and the count of strips wraps.
Place = data.StructLayout({"x": 2, "row": 2, "strip": 4})
LINE_WORDS = 4


def column_of(word):
    """Return the number of the column that this word is in."""
    return Cat(Place(word).x, Place(word).strip)


def top_of(column):
    """Return the number of this column's first word."""
    return Cat(column[:2], Const(0, 2), column[2:])


def line_start(word):
    """Return the number of the first word in this word's line."""
    return Cat(Const(0, 2), word[2:])


class KeyedPath(Bench):
    """Puts a `SmallCore` on a bench, with the claims and invariants that the embedder and verifier share.

    Attributes:
        core: The `SmallCore`.
        made: The number of slots that the framer has made.
        stored: The number of words that are in the line buffer.
        jobs: The columns that are in the hashers.
        watched: The number of the watched slot.
        word: The number of the word that holds the watched slot.
        slot: The watched slot, as the framer made it.
        remainder, divisible, residue: For the slot's last sample, its remainder, the multiple of 3 that is
            left without it, and the residue that the stand-in hash gives it. The proofs follow this one
            sample, and leave the slot's other samples free.
        is_sized: Whether the core has been given its size. It does nothing before that.
    """

    def __init__(self, video, *, is_embedder):
        super().__init__()
        self.core = core = SmallCore(self, video, is_embedder=is_embedder)
        self.beats = core.schedule.word_beats
        self.beat_bits = self.beats.bit_length() - 1
        self._slots = slots = core.ports._framer.o
        self.made = self.count(moves(slots), self.beat_bits + Place.size, "made")
        self.stored = past(self.m, self.made, 2)[self.beat_bits :]
        self._watch_a_slot()
        self._follow_the_input()
        self._follow_the_size()
        self._follow_the_framer()
        self._follow_the_splitter()
        self._follow_the_writer()
        self._follow_the_dispatcher()
        self._follow_the_opening()
        self._follow_the_hash()

    def _watch_a_slot(self):
        m, slots = self.m, self._slots
        self.watched = self.any_constant(len(self.made), "watched")
        self.word = self.watched[self.beat_bits :]
        is_watched = moves(slots) & (self.made == self.watched)
        self.slot = slots.p.shape()(self.last(slots.payload, is_watched, "slot"))
        sample = self.slot.beat.samples[-1]
        self.remainder = wire(m, Mux(sample == 255, 3, mod3(m, sample)), "remainder")
        self.divisible = wire(m, (sample - self.remainder)[:8], "divisible")
        self.residue = residue_of(self.divisible[7], self.divisible[6])
        for ram in self.core.line_rams:
            m.d.comb += ram.picks.eq(self.stored == self.word)

    def beat_of(self, value):
        """Return the watched slot's part of a value that has a part for each beat of a word."""
        value = Cat(value)
        return value.word_select(self.watched[: self.beat_bits], len(value) // self.beats)

    def sample_of(self, value):
        """Return the watched sample's part of a value that has a part for each of a word's four samples."""
        return self.beat_of(value)[-len(Cat(value)) // 4 :]

    def has_the_slot(self, word):
        """Return whether this word of the line buffer holds the watched slot."""
        word, slot = self.core.ports._word(word), self.slot
        agrees = [
            self.sample_of(word.samples) == self.divisible,
            self.beat_of(word.frame_end.shift_left(self.beats - 1)) == slot.frame_end,
        ]
        if "keep" in word.shape().members:
            is_last = word.last & ~self.beat_of(word.keep >> 1)
            agrees += [self.beat_of(word.keep) == slot.keep, ~slot.keep | (is_last == slot.beat.last)]
        return Cat(agrees).all()

    def has_the_remainder(self, remainders):
        """Return whether a word's remainders hold that of the watched sample. The remainder of padding is 3."""
        return self.sample_of(remainders) == Mux(self.slot.keep, self.remainder, 3)

    def _follow_the_input(self):
        """Require that input beats reach the framer in order, and that each leaves it once as a kept slot."""
        m, core, slots = self.m, self.core.ports, self._slots
        taken, framer = core._framer.i, self.core.parts.framer
        is_a_queue(m, core._input)
        are_joined(m, core.i, core._input.i)
        are_joined(m, core._input.o, taken)
        is_kept = moves(slots) & slots.p.keep
        self.require(
            moves(taken),
            slots.p.beat.samples == taken.p.samples,
            slots.p.beat.first == taken.p.first,
            when=is_kept,
        )
        is_excused = core._framer.faults.as_value().any() | framer.overrun | framer.refusing
        self.require(is_excused, when=moves(taken) & ~is_kept)

    def _follow_the_size(self):
        control, size = self.core.parts.control, self.core.ports._control.size
        right = size.shape().const(
            {"width": WIDTH, "height": HEIGHT, "beats": LINE_WORDS * self.beats, "words": LINE_WORDS}
        )
        self.is_sized = wire(self.m, size == right, "is_sized")
        is_resizing = Cat(control.resizing, control.differs).any()
        self.note((control.width == WIDTH) & (control.height == HEIGHT), when=control.sized)
        self.note(Cat(control.width, control.height, is_resizing, size) == 0, when=~control.sized)
        self.note(
            Cat(size, self.made, control.may_begin) == 0, is_resizing == control.sized, when=~self.is_sized
        )

    def _follow_the_framer(self):
        """Require that slots come in whole lines and strips, and that no frame has too many lines."""
        m, framer, slots = self.m, self.core.parts.framer, self._slots
        x, row = self.made[: self.beat_bits + 2], Place(self.made[self.beat_bits :]).row
        line = Signal(range(HEIGHT))
        with m.If(moves(slots) & slots.p.line_end):
            m.d.sync += line.eq(Mux(slots.p.frame_end, 0, line + 1))
        ends_strip = x.all() & (row == 3)
        self.require(
            slots.p.line_end == x.all(),
            slots.p.beat.first == ((x == 0) & (line == 0)),
            Mux(ends_strip, slots.p.frame_end | (line != HEIGHT - 1), ~slots.p.frame_end),
        )
        self.note(line == 0, when=~self.is_sized)
        counted_line = past(m, line, 1)
        self.note(
            x.all() | (framer.x == x + 2),
            framer.y == counted_line + 2,
            line[:2] == row,
            framer.on_fourth_line == (counted_line[:2] == 3),
            framer.on_last_line == (counted_line == HEIGHT - 1),
            framer.inside | ~(framer.streaming | framer.padding),
            ~(framer.streaming & framer.padding),
            framer.padding | ~framer.aborting,
        )
        self.note(framer.streaming | framer.padding | framer.overrun, when=framer.inside)

    def _follow_the_splitter(self):
        """Add the invariants for a word of several beats, which can stay half gathered indefinitely."""
        if self.beats == 1:
            return
        m, splitter = self.m, self.core.ports._splitter
        gathered, count = splitter.o.p, past(m, self.made, 1)
        phase = count[: self.beat_bits]
        self.note(self.core.parts.splitter.phase == phase)

        def settled(value):
            """Return the beats so far, moved down to the places that they will have in the whole word."""
            value = Cat(value)
            step = len(value) // self.beats
            return select(phase, (value >> step * (self.beats - n) for n in range(self.beats)))

        word = Signal.like(gathered.word)
        m.d.comb += word.samples.eq(settled(gathered.word.samples))
        if "keep" in word.shape().members:
            m.d.comb += [word.keep.eq(settled(gathered.word.keep)), word.last.eq(gathered.word.last)]
            has_ended = word.last | (settled(~gathered.word.keep) != 0)
            self.note(past(m, self.core.parts.framer.padding, 1), when=(phase != 0) & has_ended)
        self.note(
            self.has_the_slot(word.as_value()),
            self.has_the_remainder(settled(gathered.remainders)),
            when=(count[self.beat_bits :] == self.word) & (phase > self.watched[: self.beat_bits]),
        )

    def address_of(self, word):
        """Return where this word lies in its bank of the line buffer. The word must be a recent one."""
        size = self.core.schedule.bank_words
        linear, newest = (Cat(Place(n).x, Place(n).row[1], Place(n).strip) for n in (word, self.stored))
        bits = (size - 1).bit_length()
        if size == 1 << bits:
            return linear[:bits]
        thirds_back = gap(newest[bits - 2 :], linear[bits - 2 :])
        return Cat(linear[: bits - 2], mod3(self.m, self._third + 2 * thirds_back))

    def note_line_raster(self, parts, name, word):
        """Add the invariant that the named `Raster` over the line buffer points at this word."""
        self.note(
            getattr(parts, f"{name}_row") == Place(word).row,
            getattr(parts, f"{name}_address") == self.address_of(word),
            getattr(parts, f"{name}_line_start") == self.address_of(line_start(word)),
        )

    def note_residue_raster(self, parts, name, word):
        """Add the invariant that the named `Raster` over the residues' RAM points at this word."""
        self.note(
            getattr(parts, f"{name}_row") == Place(word).row,
            gap(getattr(parts, f"{name}_address"), column_of(word)) == 0,
            gap(getattr(parts, f"{name}_line_start"), column_of(line_start(word))) == 0,
        )

    def _follow_the_writer(self):
        lines = self.core.parts.lines
        # The counts wrap at a power of two, so they do not give an address in a ring of 3·2ⁿ words. Other
        # addresses are worked out from the third of the ring that the writer is in.
        self._third = lines.write_address[-2:]
        self.note_line_raster(lines, "write", self.stored)

    def _follow_the_dispatcher(self):
        m, core, parts = self.m, self.core.ports, self.core.parts
        dispatcher, job, interval = parts.dispatcher, core._dispatcher.job, self.core.schedule.interval
        split = Place(past(m, self.made, 1)[self.beat_bits :])
        self._complete = Cat(Mux(split.row == 3, split.x, 0), split.strip)
        phases = dispatcher.slot_phase.rotate_right(1)
        self.jobs = Jobs(
            self, job.valid, phases, width=len(self._complete), oldest=core._hashers.latency + 10
        )
        self.jobs.note_ages(dispatcher, "job")
        count, column = self.jobs.older_than(0), self.jobs.older_than(interval - 1)
        self.note(
            gap(dispatcher.complete, self._complete) == 0,
            gap(dispatcher.started, count) == 0,
            parts.splitter.row == split.row,
            ~dispatcher.in_column,
            dispatcher.upper == self.address_of(top_of(column)),
            column[:2].all() | (dispatcher.column_count == column[:2] + 2),
            dispatcher.column_is_last == column[:2].all(),
        )

        # A frame's first job starts just before its column is cleared.
        has_opened = past(m, job.valid & job.p.opens_frame, 1)
        cleared = (dispatcher.cleared + has_opened)[:-1]
        self.note(
            dispatcher.cleared != dispatcher.complete,
            when=dispatcher.frame_waits & dispatcher.has_first_column,
        )
        self.note(gap(cleared, count) <= gap(self._complete, count))

    def _follow_the_opening(self):
        """Add the invariant that no frame begins until the hashers have opened the previous frame.

        This matters because the dispatcher can keep only one frame waiting.
        """
        core, parts = self.core.ports, self.core.parts
        ring, opens = self.core.schedule.ring, self.core.sidebands["opens_frame"]
        taken_at = core._hashers._ring_start + ring.loaded_at(ring.rounds - 6) - 1
        stages = Cat(
            parts.control.free,
            parts.control.start,
            core._splitter.frame_begins,
            parts.dispatcher.frame_waits,
            (self.jobs.is_at(age) & opens.at(age) for age in range(1, taken_at)),
            core._hashers.taken,
        )
        self.note(stages & (stages - 1) == 0, ~parts.control.may_begin | stages[:2].any())

    def is_watched_at(self, age):
        """Return whether the job that has this age is that of the watched slot's column."""
        return self.jobs.is_at(age) & (self.jobs.number_at(age) == column_of(self.word))

    def _follow_the_hash(self):
        """Add the invariant that the stand-in hash holds the watched sample's top bits during its job."""
        start, row = self.core.ports._hashers._ring_start, Place(self.word).row
        self.jobs.note_ages(self.core.parts.hashers, "job")
        self.note_sideband("step", lambda age, column_end: column_end == 1)
        for turn, readings in enumerate(self.core.ring.readings):
            for half, registers in enumerate(readings):
                for clock, bits in registers.items():
                    self.note(
                        self.sample_of(bits.word_select(row[0], 4)) == self.divisible[7 - turn],
                        when=self.is_watched_at(start + clock) & (row[1] == half),
                    )

    def note_sideband(self, name, is_right, since=1):
        """Add the invariant that a value which travels beside the hash is right from the age `since` on.

        The function `is_right` takes the job's age and the value.
        """
        sideband = self.core.sidebands[name]
        for age in range(since, self.core.ports._hashers.latency):
            self.note(is_right(age, sideband.at(age)), when=self.jobs.is_at(age))

    def follow_the_stored_words(self, oldest, clocks):
        """Add the invariants for the contents of the line buffer, whose oldest word is number `oldest`.

        No column is freed until `clocks` after its job has started.
        """
        m, core = self.m, self.core
        self.note(gap(self.made[self.beat_bits :], oldest) <= 6 * LINE_WORDS + core.most_spare_words)
        level = gap(self.stored, past(m, oldest, 1)) - core.spare_words
        self.note(core.parts.lines.level == level, lies_between(oldest, self.stored, self._after(self.made)))

        self.note(oldest == 0, when=~self.is_sized)

        self.jobs.note_order(Cat(Const(0, 2), Place(oldest).strip), self._complete, clocks)

        # The low bits of an address choose between the RAMs of a bank.
        split = len(core.line_rams).bit_length() - 2
        address = self.address_of(self.word)
        choice = Cat(address[:split], Place(self.word).row[0])
        self.note(
            select(choice, (ram.remembers(address[split:]) for ram in core.line_rams)),
            self.has_the_slot(select(choice, (ram.word for ram in core.line_rams))),
            when=lies_between(oldest, self.word, self.stored),
        )

    def _after(self, made):
        return (made[self.beat_bits :] + 1)[: Place.size]

    def remembers_the_residues(self):
        """Return whether the residues' RAM remembers the row that the watched word is in."""
        ram = self.core.residue_ram
        return ram.remembers(Cat(Place(self.word).row, column_of(self.word))[: len(ram.address)])
