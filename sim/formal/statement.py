"""States the watermark's arithmetic plainly, as the reference with which the proofs compare the cores.

Nothing here is shared with the gateware. A block is a list of 16 values, row by row.
"""

from amaranth.hdl import Cat, Mux, Signal

H = [[1, 1, 1, 1], [1, 1, 2, 2], [1, 2, 1, 2], [1, 2, 2, 1]]
#: The constants with which SipHash starts, as its authors give them.
INITIAL = [0x736F6D6570736575, 0x646F72616E646F6D, 0x6C7967656E657261, 0x7465646279746573]


def mod3(m, value):
    """Return a signal that holds `value` modulo 3."""
    result = Signal(2)
    m.d.comb += result.eq(value % 3)
    return result


def columns(m, a):
    """Return H·A, which transforms each column of the block A."""
    return [mod3(m, sum(H[i][j] * a[4 * j + k] for j in range(4))) for i in range(4) for k in range(4)]


def rows(m, a):
    """Return A·H, which transforms each row of the block A."""
    return [mod3(m, sum(a[4 * i + j] * H[j][k] for j in range(4))) for i in range(4) for k in range(4)]


def transform(m, a):
    """Return H·A·H, the two-dimensional transform of the block A."""
    return rows(m, columns(m, a))


def layer(m, a, n, stride):
    """Apply factor `n` (0 or 1) of the matrix H to a block, as sums and differences of pairs.

    A `stride` of 4 works down the columns, and a `stride` of 1 works along the rows.
    """
    pairs = (
        [(0, 1, 1), (2, 3, 1), (0, 1, 2), (2, 3, 2)]
        if n == 0
        else [(0, 1, 1), (0, 1, 2), (2, 3, 1), (2, 3, 2)]
    )
    result = []
    for index in range(16):
        place = index // stride % 4
        first, second, factor = pairs[place]
        base = index - place * stride
        result.append(mod3(m, a[base + first * stride] + factor * a[base + second * stride]))
    return result


def add(m, a, b):
    """Return the sum of two blocks, modulo 3."""
    return [mod3(m, x + y) for x, y in zip(a, b, strict=True)]


def join(x, residue, marked_residue, overflow="step-down"):
    """Return the sample `x` with its residue replaced by `marked_residue`.

    A result above white is lowered by 3, unless `overflow` is "wrap".
    """
    total = x - residue + marked_residue
    white = (1 << len(x)) - 1
    return (total if overflow == "wrap" else Mux(total > white, total - 3, total))[: len(x)]


def sip_round(v):
    """Return the state after one round of SipHash, as its authors define it."""
    v0, v1, v2, v3 = v
    v0, v2 = (v0 + v1)[:64], (v2 + v3)[:64]
    v1, v3, v0 = v1.rotate_left(13) ^ v0, v3.rotate_left(16) ^ v2, v0.rotate_left(32)
    v2, v0 = (v2 + v1)[:64], (v0 + v3)[:64]
    return [v0, v1.rotate_left(17) ^ v2, v2.rotate_left(32), v3.rotate_left(21) ^ v0]


def between_rounds(v, number, words, *, finishes=True):
    """Return the state with the XORs that SipHash-2-4 applies before round `number`.

    The last of `words` must already hold the message's length.
    """
    v0, v1, v2, v3 = v
    index, odd = divmod(number, 2)
    if not odd and 0 < index <= len(words):
        v0 ^= words[index - 1]
    if not odd and index < len(words):
        v3 ^= words[index]
    if not odd and index == len(words) and finishes:
        v2 ^= 0xFF
    return [v0, v1, v2, v3]


def past(m, value, clocks):
    """Return `value` as it was `clocks` cycles ago, or 0 before the start. Resets do not affect it."""
    value = Cat(value)
    for _ in range(clocks):
        held = Signal(len(value), reset_less=True)
        m.d.sync += held.eq(value)
        value = held
    return value


def happened(m, event):
    """Return whether `event` has been high on an earlier clock."""
    seen = Signal()
    m.d.sync += seen.eq(seen | event)
    return seen
