"""States what the block cores must do, for every input and every reset.

The functions that are named after a core or a property return a `Claim`. In the formulas, T is the transform
and H is its matrix. A sample is d + r, where r is its residue, and w is the watermark.
"""

from amaranth.hdl import Assert, Assume, Cat, Const, Module, ResetSignal, Signal

from hntt_hw.gateware import Adder, Butterfly, Embedder, Extractor, LogicSplit, RomSplit, Transform
from hntt_hw.gateware.shapes import trits

from .prover import Claim
from .statement import add, columns, join, layer, mod3, past, rows, transform


def timed():
    """Return an empty module whose `clock` attribute counts the clock cycles from the start of the proof."""
    m = Module()
    m.clock = Signal(6, name="clock", reset_less=True)
    m.last_check = 0
    m.d.sync += m.clock.eq(m.clock + 1)
    return m


def follows(m, actual, expected, clocks, since=0):
    """Assert that on clock number `clocks`, `actual` has the value that `expected` had on clock `since`.

    The solver can then use this fact as a lemma when it checks the later stages of the pipeline.
    """
    m.d.comb += Assert((m.clock != clocks) | (Cat(actual) == past(m, expected, clocks - since)))
    m.last_check = max(m.last_check, clocks)


def all_checked(m):
    """Return a cover condition which shows that the proof is deep enough to reach its last `follows`."""
    return m.clock == m.last_check


def transform_follows(m, core, block, clocks):
    """Assert that `core` transforms the `block` that it gets on clock `clocks`, and return the result."""
    half = columns(m, block)
    follows(
        m,
        [core._columns[k].spectrum[i] for i in range(4) for k in range(4)],
        half,
        clocks + core.latency // 2,
    )
    follows(m, core.o.p.trits, result := rows(m, half), clocks + core.latency)
    return result


def valid_follows(m, core):
    """Assert that `o.valid` is `i.valid` delayed by the latency, unless a reset has come in between."""
    resets = Cat(past(m, ResetSignal(), clocks) for clocks in range(1, core.latency + 1))
    expected = past(m, core.i.valid, core.latency) & ~resets.any()
    m.d.comb += Assert((m.clock != core.latency) | (core.o.valid == expected))


def _around(core):
    m = timed()
    m.submodules.core = core
    return m


def _claim(m, core):
    """Return the claim for a block core. Its cover is that a block goes in at the start and comes out."""
    m.last_check = max(m.last_check, core.latency)
    passed = past(m, core.o.valid, m.last_check - core.latency) & past(m, core.i.valid, m.last_check)
    return Claim(m, [core.i.valid, core.i.payload], m.last_check + 1, "any state", all_checked(m) & passed)


def embedder(**options):
    """Claim that the embedder's output is d + T(T(r) + w).

    For the folded core the claim is d + (r + T(w)). `folding` proves that the two are equal.
    """
    core = Embedder(**options)
    m = _around(core)
    for n, lane in enumerate(core._lanes):
        x = list(core.i.p.pixels)[16 * n : 16 * n + 16]
        fixed = options.get("watermark")
        w = (
            [Const(int(digit), 2) for digit in fixed]
            if fixed
            else list(core.i.p.watermark)[16 * n : 16 * n + 16]
        )
        r = [mod3(m, sample) for sample in x]
        if options.get("arch") == "folded":
            offsets = transform(m, w) if fixed else transform_follows(m, lane._transform, w, 0)
            marked_r, since = add(m, r, offsets), 0
        else:
            follows(m, lane.residue, r, split := lane._residue_at)
            marked_spectrum = add(m, transform_follows(m, lane._forward, r, split), w)
            follows(m, lane.marked_spectrum, marked_spectrum, added := split + lane._forward.latency + 1)
            since = added + lane._inverse.latency
            follows(
                m, lane.marked_residue, transform_follows(m, lane._inverse, marked_spectrum, added), since
            )
            # This signal has just been proved to be the marked residue. Using it from here on saves the
            # solver from working through the transforms again.
            marked_r = lane.marked_residue
        overflow = options.get("overflow", "step-down")
        marked = [join(past(m, x[k], since), past(m, r[k], since), marked_r[k], overflow) for k in range(16)]
        for k in range(16):  # one sample a clock, which the solver finds far easier than all at once
            follows(m, past(m, core.o.p.pixels[16 * n + k], k), marked[k], core.latency + k, since)
    return _claim(m, core)


def extractor(**options):
    """Claim that the extractor's output is T(r' − r), for marked residues r' and original residues r."""
    core = Extractor(**options)
    m = _around(core)
    pairs = zip(core.i.p.pixels, core.i.p.original, strict=True)
    difference = [mod3(m, mod3(m, new) + 3 - mod3(m, old)) for new, old in pairs]
    follows(m, core._transform.i.p.trits, difference, core.latency - core._transform.latency)
    follows(
        m,
        core.o.p.watermark,
        transform_follows(m, core._transform, difference, core.latency - core._transform.latency),
        core.latency,
    )
    return _claim(m, core)


def transform_core(**options):
    """Claim that the transform core turns a block A into H·A·H.

    Together with `folding`, this proves that the core is its own inverse.
    """
    core = Transform(**options)
    m = _around(core)
    transform_follows(m, core, list(core.i.p.trits), 0)
    return _claim(m, core)


def folding():
    """Claim that T is its own inverse and is additive, so that T(T(r) + w) = r + T(w) for all blocks.

    The steps are asserted one clock apart, so that the solver can use each step to prove the next.
    """
    m = timed()
    a, b = Signal(trits()), Signal(trits())
    m.d.comb += [Assume(trit != 3) for trit in (*a, *b)]

    def factors(block, stride):
        first = layer(m, block, 0, stride)
        return [block, first, layer(m, first, 1, stride)]

    half = columns(m, a)
    spectrum, back = rows(m, half), columns(m, half)
    crossed, swapped = columns(m, spectrum), rows(m, back)
    down = factors(half, 4)
    grid = [factors(block, 1) for block in down]
    steps = [
        *zip(columns(m, add(m, a, b)), add(m, half, columns(m, b)), strict=True),
        *zip(rows(m, add(m, a, b)), add(m, rows(m, a), rows(m, b)), strict=True),
        # H·(A·H) = (H·A)·H is too hard in one piece. It is shown for one factor of each H at a time.
        *((layer(m, grid[n][k], n, 4), grid[n + 1][k]) for k in (1, 2) for n in (0, 1)),
        (grid[0][2], spectrum),
        (down[2], back),
        (grid[2][2], swapped),
        (crossed, swapped),
        (back, a),  # H·H = I
        (crossed, rows(m, a)),
        (rows(m, crossed), a),  # T(T(A)) = A
    ]
    for clocks, (left, right) in enumerate(steps):
        follows(m, Const(1), Cat(left) == Cat(right), clocks)
    return Claim(m, [a, b], len(steps), "any state", all_checked(m) & (spectrum[0] == 2))


def no_code_3():
    """Claim that no part that makes trits ever outputs the unused code 3, whatever its input.

    Every trit in a core comes from one of these parts.
    """
    m = Module()
    parts = [Adder(), Butterfly(), RomSplit(), *(LogicSplit(depth=depth) for depth in (8, 10, 12, 14, 16))]
    m.submodules += parts
    adder, butterfly, *splits = parts
    made = [adder.sum, butterfly.sum, butterfly.difference]
    m.d.comb += [Assert(trit != 3) for trit in made]
    m.d.comb += [Assert(~past(m, Const(1), split.latency) | (split.residue != 3)) for split in splits]
    inputs = [adder.a, adder.b, butterfly.a, butterfly.b, *(split.sample for split in splits)]
    return Claim(m, inputs, 5, cover=Cat(trit == 2 for trit in (*made, *(s.residue for s in splits))).all())


def latency(make):
    """Claim that the core which `make` returns has the latency that it states."""
    core = make()
    m = _around(core)
    valid_follows(m, core)
    return _claim(m, core)
