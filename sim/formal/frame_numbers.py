"""States that a keyed video core does not give the same number to two frames."""

from amaranth.hdl import Assert, Assume, Cat, Module, Signal

from hntt_hw.gateware import VideoFormat
from hntt_hw.gateware.video.settings import FrameControl

from .prover import Claim
from .statement import past


def image_ids():
    """Claim that no two frames get the same number, unless software sets it or resets the core in between.

    The proof uses the real 32-bit counter, and allows any settings at any time. It assumes that hashing a
    frame's header takes at least five clocks.
    """
    m, picks = Module(), Signal()
    m.submodules.core = core = FrameControl(VideoFormat(pixels_per_clock=4), max_width=64, max_frames=3)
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
