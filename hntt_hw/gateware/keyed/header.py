"""The part of the hashed message that every block of a frame shares."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from ...options import KEYED_VERSION
from ..logic import register
from .siphash import INITIAL, SipRing, State

WORDS = 3

#: `image_id` is the stream ID in its low 64 bits and the frame number above. `colour` is an
#: `options.Colour`; `subsampling` has log2 of the chroma step across in its low nibble, and down in its high.
FIELDS = {"key": 128, "image_id": 96, "width": 16, "height": 16, "colour": 2, "subsampling": 8}
Frame = data.StructLayout(FIELDS)


def absorb_header(m: Module, ring: SipRing, start: Value, frame: data.View, depth: int) -> Signal:
    """Make `ring` hash the header of `frame` on `start`, and return the register that keeps the result.

    The same register supplies the ring's `state`. At a header's start it is set to SipHash's constants and
    the key is let through for one clock. Both use flip-flop resets, so choosing costs no LUT.
    """
    midstate = Signal(State, reset_less=True)
    with m.If(start):
        m.d.sync += midstate.eq(State.const(INITIAL))
    with m.Elif(ring.prefix_done):
        m.d.sync += midstate.eq(ring.prefix_state)
    key = register(m, Mux(start, frame.key, 0), "key_pulse")

    layout = Cat(Const(KEYED_VERSION, 8), Const(depth, 8), frame.colour, Const(0, 6), frame.subsampling)
    size = Cat(frame.width, Const(0, 16), frame.height, Const(0, 16))
    m.d.comb += [
        ring.prefix_start.eq(start),
        ring.prefix.eq(Cat(layout, size, frame.image_id)),
        ring.state.eq(midstate.as_value() ^ Cat(key, key)),
    ]
    return midstate
