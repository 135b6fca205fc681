"""This module holds the long shift register that computes the repair data's parity bits."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.repair.layout import DIGITS, SEGMENTS
from ..logic import count_up, delay, register, taps
from ..primitives import BlockRam

_SAMPLES_IN_A_RAM = 1 << 14


class ParityRegister(wiring.Component):
    """Gathers each parity bit's terms from samples that lie far apart, in a long shift register.

    Each segment is a ring in a block RAM of its own::

        0 ─⊕─ segment 23 ─ … ─⊕─ segment 1 ─⊕─ segment 0 ─ terms
           │                  │             │
        digit 5            digit 1       digit 0

    Parameters:
        lanes: The number of samples in a pixel.
        turnaround: The clocks from a pixel's `step` to its `upper`.

    Ports:
        step (in): A pulse moves the register on by one pixel.
        clears (in): A pulse, two clocks after a step, empties the register for that pixel. The RAMs stay as they
            are, and each segment gives zeros until it has been filled again.
        terms (out): The XOR of the terms of each of that pixel's parity bits.
        upper (in): The upper parts of that pixel's samples, which are terms of later parity bits.

    It takes one step a clock, and `terms` comes `latency` clocks after the step.
    """

    latency = 4

    def __init__(self, *, lanes: int, turnaround: int) -> None:
        self._lanes = lanes
        self._turnaround = turnaround
        self._depth = _SAMPLES_IN_A_RAM // lanes
        self._rams = [BlockRam(lanes, self._depth) for _ in SEGMENTS]
        super().__init__(
            {"step": In(1), "clears": In(1), "terms": Out(lanes), "upper": In(DIGITS).array(lanes)}
        )

    def _output(self, m: Module, segment: int, place: Value, age: Value, clears: Value) -> Value:
        """Return what leaves a segment, `latency` clocks after the step that moves `place`."""
        ram, length = self._rams[segment], SEGMENTS[segment] // self._lanes
        is_empty = Signal(name=f"is_empty{segment}", reset_less=True)
        with m.If(clears):
            m.d.sync += is_empty.eq(1)
        # The age counts up from 1, so it first has all of the length's bits when it equals the length.
        with m.Elif(Cat(bit for n, bit in enumerate(age) if length >> n & 1).all()):
            m.d.sync += is_empty.eq(0)
        m.d.comb += ram.address.eq(register(m, (place - length)[: len(place)], f"take{segment}"))
        return register(m, Mux(is_empty, 0, ram.data), f"leaves{segment}")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        later = self._turnaround - self.latency
        steps = taps(m, self.step, self._turnaround + 1, "step", reset=True)
        place = Signal(range(self._depth))
        age = Signal(range(self._depth), init=1)  # pixels since the register was emptied
        with m.If(self.step):
            m.d.sync += place.eq(place + 1)
        count_up(m, age, steps[2], restarts=self.clears)
        m.d.comb += self.terms.eq(self._output(m, 0, place, age, self.clears))

        # The other segments are read later, so that their outputs meet the pixel's upper parts.
        places = taps(m, place, self._turnaround + 1, "place")
        late = places[later], delay(m, age, later, "age"), delay(m, self.clears, later, "clears", reset=True)
        passed_on = [*(self._output(m, n, *late) for n in range(1, len(SEGMENTS))), Const(0)]
        for n, (ram, passed) in enumerate(zip(self._rams, passed_on, strict=True)):
            m.submodules[f"ram{n}"] = ram
            entering = register(m, Cat(upper[n % DIGITS] for upper in self.upper) ^ passed, f"enters{n}")
            m.d.comb += [
                ram.write.enable.eq(steps[-1]),
                ram.write.address.eq(places[-1]),
                ram.write.data.eq(entering),
            ]
        return m
