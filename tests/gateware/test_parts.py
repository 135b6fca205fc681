"""The small parts, for every input, and at the latency that each states."""

from itertools import product

import pytest
from amaranth.hdl import Value
from amaranth.sim import Simulator

from hntt_hw.gateware import Adder, Butterfly, Hntt4, LogicSplit, RomSplit
from hntt_hw.model.hntt import hntt
from hntt_hw.model.paper import split


def responses(part, inputs, outputs, cases):
    """What `outputs` show `latency` clocks after each case, with a new case on every clock."""
    seen = []

    async def bench(context):
        for case in [*cases, *cases[: part.latency]]:
            for port, value in zip(inputs, case, strict=True):
                context.set(port, value)
            seen.append(tuple(context.get(Value.cast(port)) for port in outputs))
            await context.tick()

    simulator = Simulator(part)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return seen[part.latency :]


def test_adder():
    part, cases = Adder(), list(product(range(4), repeat=2))
    assert responses(part, [part.a, part.b], [part.sum], cases) == [((a + b) % 3,) for a, b in cases]


def test_butterfly():
    part, cases = Butterfly(), list(product(range(4), repeat=2))
    expected = [((a + b) % 3, (a - b) % 3) for a, b in cases]
    assert responses(part, [part.a, part.b], [part.sum, part.difference], cases) == expected


def test_four_point_transform():
    part, cases = Hntt4(), list(product(range(3), repeat=4))
    assert responses(part, list(part.vector), list(part.spectrum), cases) == [
        tuple(hntt(case)) for case in cases
    ]


@pytest.mark.parametrize(
    ("kind", "depth"), [(RomSplit, 8), (LogicSplit, 8), (LogicSplit, 10), (LogicSplit, 12)]
)
def test_split(kind, depth):
    part, values = kind(depth=depth), range(1 << depth)
    got = responses(part, [part.sample], [part.residue, part.divisible, part.white], [(x,) for x in values])
    assert got == [(*split(x), x == values[-1]) for x in values]
