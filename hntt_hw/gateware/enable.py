"""Makes a vendor's block RAM obey a clock enable that was added with Amaranth's `EnableInserter`.

`EnableInserter` rewrites a design's statements and memories, but it leaves an `Instance` alone, and it does not tell
the design what the enable is. A RAM cell would therefore run on while the logic around it stands still.
"""

from amaranth.hdl import ClockDomain, ClockSignal, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .internals import RequirePosedge


class EnableFollower(wiring.Component):
    """Finds out whether the `sync` domain was enabled on the last clock, and holds a RAM's output if it was not.

    A flip-flop in `sync` toggles on every enabled clock. A second one takes the same input, but is in a domain of
    another name, which no `EnableInserter` touches. The two are equal exactly when the last clock was enabled.

    That news comes a clock late, which is early enough for a RAM with an output register. Enable that register with
    `was_enabled`, and it loads only the words whose addresses came on an enabled clock. It may load a word before the
    design has moved on, so `o` keeps the previous word until then::

        enable       ‾‾‾‾‾‾\\___________/‾‾‾‾‾‾‾‾‾‾‾
        address        A     ×     ×     B     C
        was_enabled  ‾‾‾‾‾‾‾‾‾‾‾‾\\___________/‾‾‾‾‾
        i                          a     a     a     b
        o                                      a     b

    Without an enable, synthesis merges the two flip-flops, and then the whole component costs nothing. With one, it
    costs a flip-flop and a LUT for each bit. The RAM cells use the rising edge, so a domain that is clocked on the
    falling edge is refused.

    Parameters:
        width: The number of bits that the RAM puts out.

    Ports:
        i (in): The RAM's output register.
        o (out): What that register would hold if it had been given the enable itself.
        was_enabled (out): High if the last clock was enabled.
    """

    def __init__(self, width: int) -> None:
        super().__init__({"i": In(width), "o": Out(width), "was_enabled": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rising_edge = RequirePosedge("sync")
        m.domains.never_held = never_held = ClockDomain(reset_less=True, local=True)
        m.d.comb += never_held.clk.eq(ClockSignal())

        toggle = Signal(reset_less=True)
        toggle_if_enabled = Signal()
        m.d.sync += toggle.eq(~toggle)
        m.d.never_held += toggle_if_enabled.eq(~toggle)
        m.d.comb += self.was_enabled.eq(toggle == toggle_if_enabled)

        previous = Signal.like(self.o, name="previous")
        m.d.never_held += previous.eq(self.o)
        m.d.comb += self.o.eq(Mux(self.was_enabled, self.i, previous))
        return m
