"""The handshake: nothing is lost, repeated, or changed while stalled. Each function returns a `Claim`."""

from itertools import pairwise

from amaranth.hdl import Array, Assert, Assume, Cat, Const, Module, ResetSignal, Signal, Value

from hntt_hw.gateware import KeyedVideoEmbedder, VideoEmbedder, VideoFormat
from hntt_hw.gateware.buffers import RamQueue, SkidBuffer
from hntt_hw.gateware.video.framer import Framer

from .cores import timed
from .prover import Claim
from .statement import happened, join, mod3, past


def moves(port):
    return port.valid & port.ready


def holds_while_stalled(m, port, when=1, *, has_reset=True):
    """Returns a cover: a beat that was stalled, and now leaves."""
    is_reset = ResetSignal() if has_reset else Const(0)
    stalled = past(m, port.valid & ~port.ready & ~is_reset, 1) & when
    m.d.comb += Assert(~stalled | (port.valid & (Value.cast(port.payload) == past(m, port.payload, 1))))
    return stalled & moves(port)


def are_joined(m, source, sink):
    """Two ends of a stream are one."""
    m.d.comb += [Assert(getattr(source, part) == getattr(sink, part)) for part in ("valid", "ready")]
    m.d.comb += Assert(Value.cast(source.payload) == Value.cast(sink.payload))


def scoreboard(m, source, sink, expected, capacity):
    """What leaves `sink` is `expected` of what entered `source`, in order. Returns the count and the queue."""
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
    """What leaves a skid buffer is what entered it, in order."""
    count, queue = scoreboard(m, skid.i, skid.o, skid.i.payload, 2)
    _skid_is_sane(m, skid)
    m.d.comb += [Assert(count == skid.o.valid + skid.full), Assert(~skid.full | (skid.spare == queue[1]))]


def skid_buffer():
    """Every video core's output is one of these. This one has bits of both kinds."""
    core = SkidBuffer(8, late_bits=4)
    m, claim = _around(core, 6)
    is_a_queue(m, core)
    claim.cover = holds_while_stalled(m, core.o) & core.full
    m.d.comb += Assert(core.i.ready | ~past(m, core.o.ready & ~ResetSignal(), 1))
    return claim


class _Counted(VideoEmbedder):
    """The core with the number of beats that it holds brought out."""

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
    """Under stalls of any length, beats in less beats out is exactly what the pipeline holds."""
    m, claim, core = _fixed_core(3)
    count = Signal(4)
    m.d.sync += count.eq(count + moves(core.i) - moves(core.o))
    m.d.comb += Assert(count == core.held)
    return claim


def fixed_core_order():
    """Numbered beats come out marked, once each and in order, with their flags.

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
    """Whatever the settings and the input, a stalled beat of the keyed embedder stands still."""
    core = KeyedVideoEmbedder(VideoFormat(), max_width=32)
    m = timed()
    m.submodules.core = core
    cover = holds_while_stalled(m, core.o, m.clock == 1)
    return Claim(
        m, [core.i.valid, core.i.payload, core.o.ready, core.settings, core.apply], 2, "any state", cover
    )


def framer():
    """A beat that is taken is passed on as it is, exactly once. The only beats that are dropped are these:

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
    """The queue of the boards' serial link."""
    core = RamQueue(1, 2)
    m, claim = _around(core, 0, method="reachability")
    scoreboard(m, core.i, core.o, core.i.payload, 5)
    claim.cover = holds_while_stalled(m, core.o) & ~core.i.ready
    return claim
