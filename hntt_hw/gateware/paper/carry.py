"""These functions add a small step δ, from −2 to 2, to a sample x.

The deep pipelines find the upper bits of the sum without a carry chain. So small a step can carry out of the
two low bits only upwards if bit 1 is set, and only downwards if it is clear. Either way, bit n flips when a
carry leaves bit 1 and bits 1 to n − 1 are all equal. Those runs of equal bits depend on x alone, so they are
worked out before δ is known, and every path is one LUT long.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Module, Value

from ..logic import register, table

#: The clocks from the carry's arrival to the result of `upper_bits`.
LATENCY = 2


def _equal(bits: Value) -> Value:
    return table(lambda value: value in (0, (1 << len(bits)) - 1), bits)


def upper_bits(m: Module, sample: Sequence[Value], carry: Value) -> Value:
    """Return bits 2 and up of the sum, `LATENCY` clocks after `carry`.

    `sample` is x on three successive clocks, of which the middle one goes with `carry`. The carry may be
    a function of two signals besides bit 1 of x; more would need a second LUT.
    """
    early, now, late = sample
    bit2 = register(m, register(m, now[2] ^ carry, "bit2"), "bit2_d1")
    flip3 = register(m, carry & _equal(now[1:3]), "flip3")

    bits = [late[3] ^ flip3, late[4] ^ (flip3 & _equal(late[2:4]))]
    for n in range(5, len(now)):
        # Runs of four bits overlap by one: 2–5, 5–8, 8–11, 11–14.
        start = 2 + (n - 4) // 3 * 3
        flip = flip3 & register(m, _equal(now[start:n]), f"run{start}_{n - 1}")
        if start == 5:
            flip &= register(m, _equal(now[2:6]), f"below{n}")
        elif start > 5:
            runs = [register(m, _equal(early[s : s + 4]), f"early{s}_for{n}") for s in range(2, start, 3)]
            flip &= register(m, Cat(runs).all(), f"below{n}")
        bits.append(late[n] ^ flip)
    return Cat(bit2, register(m, Cat(bits), "upper"))


def stepped(m: Module, sample: Value, step: Value) -> Value:
    """Return x + δ one clock later, computed on a carry chain as the lean pipelines do.

    `step` is δ, as three bits of two's complement.
    """
    return register(m, (sample + step.as_signed())[: len(sample)], "stepped")
