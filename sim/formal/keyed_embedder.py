"""Proves the keyed video embedder from its input to its output, for all time.

`keyed_path` explains how the proof is built.
"""

from amaranth.hdl import Cat, Const, Mux, Signal

from hntt_hw.gateware import VideoFormat
from hntt_hw.gateware.video.hashers import RESIDUES_LAG
from hntt_hw.gateware.video.line_buffer import LineBuffer

from .bench import gap, lies_between
from .keyed_path import KeyedPath, Place, column_of
from .small_core import HEIGHT, READ_AHEAD
from .statement import past
from .streams import are_joined, is_a_queue, moves


def _follow_the_reader(path):
    """Add the invariants which show that the sender reads a word only after its column is hashed.

    Return the number of beats that the sender has read.
    """
    m, core, parts = path.m, path.core.ports, path.core.parts
    sender, marks = parts.sender, parts.marks
    beats = path.count(sender.steps, len(path.made), "beats")
    phase, word = beats[: path.beat_bits], beats[path.beat_bits :]
    path.note_line_raster(sender, "read", word)
    path.note_residue_raster(marks, "read", past(m, word, 1))
    path.note(
        Place(word).x.all() | (sender.word_count == Place(word).x + 2),
        sender.word_is_last == Place(word).x.all(),
        sender.on_first_row == (Place(word).row == 0),
    )
    if path.beats > 1:
        path.note(
            sender.phase == phase, sender.is_first_beat == (phase == 0), sender.is_last_beat == phase.all()
        )

    # A word is read with its first beat, and a column is taken with its first word.
    unread = Place((word + (phase != 0))[: Place.size])
    taken = Cat(Mux(unread.row == 0, unread.x, 0), unread.strip + (unread.row != 0))[:-1]
    hash_clocks = core._hashers.latency + 3 + RESIDUES_LAG
    hashed, announced = path.jobs.older_than(hash_clocks), path.jobs.older_than(hash_clocks + 1)
    path.follow_the_stored_words(unread.as_value(), hash_clocks + 1)
    base = Cat(Const(0, 2), unread.strip)
    path.note(
        gap(marks.block_column, hashed) == 0,
        sender.hashed == gap(announced, past(m, taken, 1)),
        gap(taken, base) <= gap(announced, base),
    )
    path.note(~sender.waits, when=unread.row != 0)

    ram = path.core.residue_ram
    m.d.comb += ram.picks.eq(
        (hashed == column_of(path.word)) & (ram.write.address[:2] == Place(path.word).row)
    )
    is_stored = lies_between(unread.as_value(), path.word, path.stored)
    path.note(
        path.remembers_the_residues(),
        path.sample_of(ram.word) == path.residue,
        when=is_stored & lies_between(base, column_of(path.word), hashed),
    )
    return beats


def _follow_the_fifo(path, beats):
    """Require that the watched slot leaves the sender's FIFO in its turn, and is marked.

    Return whether the watched slot is the next to leave.
    """
    m, sender, slot = path.m, path.core.parts.sender, path.slot
    fifo = sender.fifo
    left = path.count(fifo.o__valid & sender.o__ready, len(beats), "left")
    chosen = past(m, beats, LineBuffer.latency + 1)
    pushed = past(m, chosen, 1 if path.beats > 1 else 0)
    if path.beats > 1:
        is_held = (chosen[path.beat_bits :] == path.word) & (chosen[: path.beat_bits] != 0)
        path.note(
            path.has_the_slot(sender.held_word),
            path.sample_of(sender.held_residues) == path.residue,
            when=is_held,
        )
    marked = (path.divisible + path.residue)[:8]

    def is_right(entry):
        samples, (keep, last, frame_end) = entry[:-3], entry[-3:]
        is_the_beat = (samples[-8:] == marked) & (last == slot.beat.last)
        return (keep == slot.keep) & (frame_end == slot.frame_end) & (is_the_beat | ~keep)

    path.note_fifo(fifo, pushed, left)
    path.note_item(fifo, pushed, left, path.watched, is_right)
    path.note(sender.under_way == past(m, gap(beats, left), 1), gap(beats, left) <= READ_AHEAD)
    path.note(gap(pushed, left) <= gap(beats, left))
    path.require(left != path.made, when=fifo.o__valid)
    path.require(is_right(fifo.head), when=fifo.o__valid & (left == path.watched))
    return left == path.watched


def embedder(pixels_per_clock):
    """Claim that each beat the framer keeps leaves once, in order, with its flags and its own residues."""
    path = KeyedPath(VideoFormat(pixels_per_clock=pixels_per_clock), is_embedder=True)
    m, core, sender = path.m, path.core.ports, path.core.parts.sender
    is_watched = _follow_the_fifo(path, _follow_the_reader(path))

    # The entries that are kept go to the output as beats, and the output is a queue.
    beat, entry = core._output.i, sender.fifo.head
    samples, (keep, last, frame_end) = entry[:-3], entry[-3:]
    leaves = sender.fifo.o__valid & sender.o__ready
    first = Signal(init=1)
    with m.If(leaves):
        m.d.sync += first.eq(frame_end)
    path.note(sender.first == first)
    path.require(
        moves(beat) == (leaves & keep),
        beat.payload.as_value() == Cat(samples, first, last),
        core.host.finished == past(m, leaves & frame_end, 1),
    )
    is_a_queue(m, core._output)
    are_joined(m, core._output.o, core.o)

    is_marked = is_watched & moves(beat) & (path.residue != 0)
    return path.claim(10, is_marked & (Place(path.word).strip >= HEIGHT // 4))
