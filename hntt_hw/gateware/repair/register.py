"""The long shift register from which the checks come."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.repair.layout import DIGITS, SEGMENTS
from ..logic import delay, register, taps
from ..primitives import BlockRam

_SAMPLES_IN_A_RAM = 1 << 14


class CheckRegister(wiring.Component):
    """A ring in a block RAM for each segment, with a lane for each of a pixel's samples.

    ::

        0 ─⊕─ segment 23 ─ … ─⊕─ segment 1 ─⊕─ segment 0 ─ terms
           │                  │             │
        digit 5            digit 1       digit 0

    A pulse on `step` moves it by one pixel, whose `terms` come `latency` clocks later. That pixel's `upper` parts must
    come `turnaround` clocks after the step. A pulse on `clears`, two clocks after a step, empties the register for
    that pixel: the RAMs stay as they are, and each segment gives zeros until it has been filled again.
    """

    latency = 4

    def __init__(self, *, lanes: int, turnaround: int) -> None:
        self._lanes, self._turnaround, self._depth = lanes, turnaround, _SAMPLES_IN_A_RAM // lanes
        self._rams = [BlockRam(lanes, self._depth) for _ in SEGMENTS]
        super().__init__(
            {"step": In(1), "clears": In(1), "terms": Out(lanes), "upper": In(DIGITS).array(lanes)}
        )

    def _outputs(self, m: Module, segments: range, steps: list[Value], clears: Value) -> list[Value]:
        """What leaves some segments, `latency` clocks after `steps[0]`."""
        age = Signal(range(self._depth), name=f"age{segments.start}")  # pixels since it was emptied
        place = Signal(range(self._depth), name=f"place{segments.start}")
        with m.If(steps[0]):
            m.d.sync += place.eq(place + 1)
        with m.If(steps[2]):
            m.d.sync += age.eq(Mux(clears, 1, age + 1))
        outputs: list[Value] = []
        for n in segments:
            ram, length = self._rams[n], SEGMENTS[n] // self._lanes
            filled = Signal(name=f"filled{n}", reset_less=True)
            m.d.sync += filled.eq(~clears & (filled | (age == length)))
            m.d.comb += ram.address.eq(register(m, (place - length)[: len(place)], f"take{n}"))
            outputs.append(register(m, Mux(filled, ram.data, 0), f"leaves{n}"))
        return outputs

    def elaborate(self, platform: object) -> Module:
        m, later = Module(), self._turnaround - self.latency
        steps = taps(m, self.step, self._turnaround + 1, "step", reset=True)
        m.d.comb += self.terms.eq(*self._outputs(m, range(1), steps, self.clears))
        cleared = delay(m, self.clears, later, "clears", reset=True)
        passed_on = [*self._outputs(m, range(1, len(SEGMENTS)), steps[later:], cleared), Const(0)]

        put = Signal(range(self._depth))
        with m.If(steps[-1]):
            m.d.sync += put.eq(put + 1)
        for n, (ram, passed) in enumerate(zip(self._rams, passed_on, strict=True)):
            m.submodules[f"segment{n}"] = ram
            entering = register(m, Cat(upper[n % DIGITS] for upper in self.upper) ^ passed, f"enters{n}")
            m.d.comb += [
                ram.write.enable.eq(steps[-1]),
                ram.write.address.eq(put),
                ram.write.data.eq(entering),
            ]
        return m
