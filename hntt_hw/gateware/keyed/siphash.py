"""This module holds SipHash's state and its half round, from which `ring.py` and `serial.py` build hashers."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import xor

from amaranth.hdl import Cat, Const, Module, Value, unsigned
from amaranth.lib import data

from ..logic import register, wire
from ..primitives import LutRow, add_xors

State = data.ArrayLayout(unsigned(64), 4)

#: The state before the key is mixed in.
INITIAL = [int.from_bytes(b"somepseudorandomlygeneratedbytes"[n : n + 8], "big") for n in range(0, 32, 8)]
#: The bits by which v1 and v3 are rotated in each half of a round.
ROTATIONS = ((13, 16), (17, 21))

#: v0 to v3, each as terms whose XOR has not been taken yet.
Lanes = list[list[Value]]


def keyed_state(key: Value) -> Value:
    """Return the state from which SipHash starts under this key."""
    return Cat(Const(word, 64) for word in INITIAL) ^ Cat(key, key)


def settled(v: Lanes) -> Value:
    """Return the state as 256 plain bits, by taking the XOR of each word's terms."""
    return Cat(reduce(xor, terms) for terms in v)


def half_round(m: Module, v: Lanes, half: int, name: str, word: Value | int = 0) -> Lanes:
    """Return the state after half a round, one clock later, with `word` mixed into the new v3.

    Both halves have this form, if each ends by exchanging v0 and v2. The XORs that follow the additions
    are left to the next half, so the slowest path is a bare carry chain between two registers.
    """
    sums = [register(m, add_xors(m, v[n], v[n + 1], f"{name}_add{n}"), f"{name}_sum{n}") for n in (0, 2)]
    v1, v3 = (reduce(xor, v[n]).rotate_left(bits) for n, bits in zip((1, 3), ROTATIONS[half], strict=True))
    v1 = register(m, v1, f"{name}_v1")
    v3 = register(m, v3 if isinstance(word, int) else v3 ^ word, f"{name}_v3")
    return [[sums[1]], [v1, sums[0]], [sums[0].rotate_left(32)], [v3, sums[1]]]


def _add_in_two_clocks(m: Module, a: Value, b: Value, name: str) -> Value:
    """Return a + b, which must have been steady for a clock. A register cuts the carry chain in the middle."""
    low = wire(m, a[:32] + b[:32], f"{name}_low")
    carry = register(m, low[32], f"{name}_carry")
    return Cat(low[:32], wire(m, Cat(1, a[32:]) + Cat(carry, b[32:]), f"{name}_high")[1:33])


def add_and_mix(
    m: Module, v: Sequence[Value], rotated: Sequence[Value], name: str, *, clocks: int = 1
) -> Lanes:
    """Return the state after half a round, with no register. `rotated` is v1 and v3, rotated for that half.

    The first term of each word comes from a carry chain. Settling it before the register is about 1 ns slower than
    `half_round`. In return the register holds a plain state, and `load_or_keep` can share that layer of logic.
    If `clocks` is 2, the result is right only on the second clock for which `v` is steady, and the 1 ns is won back.
    """
    if clocks == 1:
        left, right = (wire(m, (v[n] + v[n + 1])[:64], f"{name}_sum{n}") for n in (0, 2))
    else:
        left, right = (_add_in_two_clocks(m, v[n], v[n + 1], f"{name}_sum{n}") for n in (0, 2))
    return [[right], [left, rotated[0]], [left.rotate_left(32)], [right, rotated[1]]]


def load_or_keep(
    m: Module,
    v: Lanes,
    loads: Value,
    state: Value,
    words: Sequence[Value],
    flips: Sequence[int] = (0, 0, 0, 0),
) -> Value:
    """Return `state` if it `loads`, or else the result `v` of `add_and_mix`, with one LUT after the carry chains.

    `words` then go into v0, v2 and v3. `flips` are constants that go into the words of `state`.
    """
    loads, new = loads.replicate(64), State(state)
    (sum0,), (sum1, rotated1), (sum2,), (sum3, rotated3) = v

    def lut_row(n: int, function: Callable[..., Value], *inputs: Value) -> Value:
        m.submodules[f"next_v{n}"] = row = LutRow(function, width=64, inputs=len(inputs), constant=flips[n])
        m.d.comb += [port.eq(value) for port, value in zip(row.i, inputs, strict=True)]
        return row.o

    def with_word(total: Value, word: Value, new: Value, loads: Value, flip: Value) -> Value:
        return (loads & (new ^ flip) | ~loads & total) ^ word

    def with_rotated(total: Value, rotated: Value, new: Value, loads: Value, flip: Value) -> Value:
        return loads & (new ^ flip) | ~loads & (total ^ rotated)

    # With both a word and a rotated term, v3 has too many inputs, so all but its sum are combined first.
    early = with_word(rotated3, words[2], new[3], loads, Const(flips[3], 64))
    return Cat(
        lut_row(0, with_word, sum0, words[0], new[0], loads),
        lut_row(1, with_rotated, sum1, rotated1, new[1], loads),
        lut_row(2, with_word, sum2, words[1], new[2], loads),
        lut_row(3, lambda total, early, loads, _: early ^ total & ~loads, sum3, early, loads),
    )


def rotations(v: Sequence[Value], half: int) -> list[Value]:
    """Return v1 and v3, rotated as the first or the second half of a round requires."""
    return [v[n].rotate_left(bits) for n, bits in zip((1, 3), ROTATIONS[half], strict=True)]
