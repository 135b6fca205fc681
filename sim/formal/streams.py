"""The handshake: nothing is lost, repeated, or changed while stalled. Each function returns a `Claim`."""

from itertools import pairwise

from amaranth.hdl import Array, Assert, Assume, Cat, Module, ResetSignal, Signal, Value

from hntt_hw.gateware import KeyedVideoEmbedder, VideoEmbedder, VideoFormat
from hntt_hw.gateware.buffers import RamQueue, SkidBuffer
from hntt_hw.gateware.video.framer import Framer

from .prover import Claim
from .statement import join, mod3, past


def moves(port):
    return port.valid & port.ready


def holds_while_stalled(m, port):
    stalled = past(m, port.valid & ~port.ready & ~ResetSignal(), 1)
    m.d.comb += Assert(~stalled | (port.valid & (Value.cast(port.payload) == past(m, port.payload, 1))))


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
    """Every video core's output is one of these."""
    core = SkidBuffer(8)
    m, claim = _around(core, 6)
    is_a_queue(m, core)
    holds_while_stalled(m, core.o)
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
    holds_while_stalled(m, core.o)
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
    m, claim = _around(core, 2, core.settings, core.apply)
    holds_while_stalled(m, core.o)
    return claim


def framer():
    """A beat that is taken is passed on as it is, exactly once, unless a fault has been raised for it."""
    core = Framer(VideoFormat(), max_beats=8)
    m, claim = _around(core, 0, core.enabled, core.may_begin, method="reachability")
    m.d.comb += [
        core.size.beats_less_two.eq(1),
        core.size.lines_less_two.eq(6),
        Assume(core.enabled | ~core.may_begin),
    ]
    passes = moves(core.o) & core.o.p.keep
    with m.If(passes):
        m.d.comb += Assert(moves(core.i) & (core.o.p.beat.as_value()[:-1] == core.i.p.as_value()[:-1]))
        m.d.comb += Assert((core.o.p.beat.last == core.i.p.last) | core.faults.long_line)
    faulted = Signal()
    m.d.sync += faulted.eq(faulted | core.faults.long_line | core.faults.refused)
    m.d.comb += Assert(faulted | ~(core._overrun | core._refusing))
    with m.If(moves(core.i) & ~passes):
        m.d.comb += Assert(faulted | core.faults.late_start | core.faults.refused)
    return claim


def ram_queue():
    """The queue of the boards' serial link."""
    core = RamQueue(1, 2)
    m, claim = _around(core, 0, method="reachability")
    scoreboard(m, core.i, core.o, core.i.payload, 5)
    holds_while_stalled(m, core.o)
    return claim
