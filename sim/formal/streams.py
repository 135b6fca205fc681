"""States that streams lose nothing, repeat nothing, and change nothing while they are stalled.

The functions that take a module `m` add assertions to it, for use in any proof.
"""

from itertools import pairwise

from amaranth.hdl import Array, Assert, Assume, Cat, Const, Module, ResetSignal, Signal, Value

from hntt_hw.gateware import KeyedVideoEmbedder, VideoEmbedder, VideoFormat
from hntt_hw.gateware.buffers import RamQueue, SkidBuffer
from hntt_hw.gateware.video.framer import Framer

from .cores import timed
from .prover import Claim
from .statement import happened, join, mod3, past


def moves(port):
    """Return whether a transfer happens on this stream on this clock."""
    return port.valid & port.ready


def holds_while_stalled(m, port, when=1, *, has_reset=True):
    """Assert that a stalled beat stays valid and does not change.

    Return a cover condition, which is high when a beat that was stalled leaves.
    """
    is_reset = ResetSignal() if has_reset else Const(0)
    stalled = past(m, port.valid & ~port.ready & ~is_reset, 1) & when
    m.d.comb += Assert(~stalled | (port.valid & (Value.cast(port.payload) == past(m, port.payload, 1))))
    return stalled & moves(port)


def are_joined(m, source, sink):
    """Assert that `source` and `sink` are connected, so that all their signals are equal."""
    m.d.comb += [Assert(getattr(source, part) == getattr(sink, part)) for part in ("valid", "ready")]
    m.d.comb += Assert(Value.cast(source.payload) == Value.cast(sink.payload))


def scoreboard(m, source, sink, expected, capacity):
    """Assert that `sink` delivers, in order, the value that `expected` had at each transfer on `source`.

    Return the number of values that are under way, and the queue that holds them.
    """
    count = Signal(range(capacity + 2))
    queue = [Signal(len(Value.cast(expected)), name=f"queue{n}") for n in range(capacity + 1)]
    m.d.sync += count.eq(count + moves(source) - moves(sink))
    with m.If(moves(sink)):
        m.d.sync += [place.eq(behind) for place, behind in pairwise(queue)]
    with m.If(moves(source)):
        m.d.sync += Array(queue)[(count - moves(sink)).as_unsigned()[: len(count)]].eq(expected)
    m.d.comb += Assert(count <= capacity)
    with m.If(sink.valid):
        m.d.comb += Assert((count != 0) & (Value.cast(sink.payload) == queue[0]))
    return count, queue


def _around(core, depth, *more, **options):
    m = Module()
    m.submodules.core = core
    return m, Claim(m, [core.i.valid, core.i.payload, core.o.ready, *more], depth, **options)


def _skid_is_sane(m, skid):
    m.d.comb += Assert(~skid.full | (skid.o.valid & ~skid.i.ready))


def is_a_queue(m, skid):
    """Assert that what leaves a skid buffer is what entered it, in order."""
    count, queue = scoreboard(m, skid.i, skid.o, skid.i.payload, 2)
    _skid_is_sane(m, skid)
    m.d.comb += [Assert(count == skid.o.valid + skid.full), Assert(~skid.full | (skid.spare == queue[1]))]


def skid_buffer():
    """Claim that a skid buffer, which is the output stage of every video core, behaves as a queue.

    The buffer in this proof has both ordinary bits and `late_bits`.
    """
    core = SkidBuffer(8, late_bits=4)
    m, claim = _around(core, 6)
    is_a_queue(m, core)
    claim.cover = holds_while_stalled(m, core.o) & core.full
    m.d.comb += Assert(core.i.ready | ~past(m, core.o.ready & ~ResetSignal(), 1))
    return claim


class _Counted(VideoEmbedder):
    """Extends the fixed-pattern embedder with `held`, the number of beats that are inside it."""

    def elaborate(self, platform):
        m = super().elaborate(platform)
        m.d.comb += self.held.eq(sum(self._valid[1:]) + self._skid.full + self.o.valid)
        return m


def _fixed_core(depth):
    # This pattern's transform is all ones, so the expected sample does not depend on its place.
    core = _Counted(VideoFormat(), watermark="1" + "0" * 15)
    core.held = Signal(4)
    m, claim = _around(core, depth)
    _skid_is_sane(m, core._skid)
    claim.cover = holds_while_stalled(m, core.o)
    return m, claim, core


def fixed_core_counts():
    """Claim that the fixed-pattern core holds exactly the beats that have entered and not yet left.

    Stalls may have any length.
    """
    m, claim, core = _fixed_core(3)
    count = Signal(4)
    m.d.sync += count.eq(count + moves(core.i) - moves(core.o))
    m.d.comb += Assert(count == core.held)
    return claim


def fixed_core_order():
    """Claim that numbered beats leave the fixed-pattern core marked, once each, in order, with their flags.

    Each stall lasts one clock here, which halts the pipeline. `skid_buffer` covers the longer ones.
    """
    m, claim, core = _fixed_core(18)
    m.d.comb += Assume(core.o.ready | ~past(m, ~core.o.ready, 1))
    sent, received = Signal(4), Signal(4)
    m.d.sync += [sent.eq(sent + moves(core.i)), received.eq(received + moves(core.o))]
    x = Cat(received, received)
    m.d.comb += [
        Assume(core.i.payload.as_value() == Cat(sent, sent, sent[:2])),
        Assert((sent - received)[:4] == core.held),
        Assert(
            ~core.o.valid
            | (core.o.payload.as_value() == Cat(join(x, mod3(m, x), mod3(m, x + 1)), received[:2]))
        ),
    ]
    return claim


def keyed_core_holds():
    """Claim that a stalled beat of the keyed embedder does not change, whatever the settings and input."""
    core = KeyedVideoEmbedder(VideoFormat(), max_width=32)
    m = timed()
    m.submodules.core = core
    cover = holds_while_stalled(m, core.o, m.clock == 1)
    return Claim(
        m, [core.i.valid, core.i.payload, core.o.ready, core.settings, core.apply], 2, "any state", cover
    )


def framer():
    """Claim that the framer passes on each beat unchanged and exactly once. It drops only these beats:

    - the rest of a line that was reported as too long;
    - those of a frame that was reported as refused;
    - one that is itself reported as outside any frame.

    The size is free, and may even change on every clock.
    """
    core = Framer(VideoFormat(), max_beats=4096)
    m, claim = _around(core, 0, core.enabled, core.may_begin, core.size, method="reachability")
    m.d.comb += Assume(core.enabled | ~core.may_begin)
    passes, faults, beat = moves(core.o) & core.o.p.keep, core.faults, core.i.p
    with m.If(passes):
        m.d.comb += Assert(moves(core.i) & (core.o.p.beat.as_value()[:-1] == beat.as_value()[:-1]))
        m.d.comb += Assert((core.o.p.beat.last == beat.last) | faults.long_line)

    in_long_line, in_refused_frame = Signal(), Signal()
    with m.If(moves(core.i)):
        m.d.sync += [
            in_long_line.eq(faults.long_line | (in_long_line & ~beat.first & ~beat.last)),
            in_refused_frame.eq(faults.refused | (in_refused_frame & ~beat.first)),
        ]
    with m.If(moves(core.i) & ~passes):
        m.d.comb += Assert(
            faults.refused | faults.late_start | (~beat.first & (in_long_line | in_refused_frame))
        )
    claim.cover = passes & core.o.p.frame_end & ~happened(m, faults.as_value().any())
    return claim


def ram_queue():
    """Claim that the queue of the boards' serial link delivers its items once each and in order."""
    core = RamQueue(1, 2)
    m, claim = _around(core, 0, method="reachability")
    scoreboard(m, core.i, core.o, core.i.payload, 5)
    claim.cover = holds_while_stalled(m, core.o) & ~core.i.ready
    return claim
