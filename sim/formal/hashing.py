"""States what the hashing hardware must do. Each public function returns a `Claim`.

The claims cover SipHash's round, the ring that schedules the rounds, and the logic that uses the tag.
"""

from functools import reduce
from operator import xor
from unittest import mock

from amaranth.hdl import Assert, Assume, Cat, ClockDomain, Fragment, Module, Mux, Signal

from hntt_hw.gateware.keyed import datapath, siphash
from hntt_hw.gateware.keyed.ring import SipRing
from hntt_hw.gateware.keyed.serial import CLOCKS_A_WORD, SerialHasher
from hntt_hw.gateware.keyed.sideband import SidebandDelay
from hntt_hw.gateware.logic import taps
from hntt_hw.gateware.video.row_transform import RowTransform
from hntt_hw.gateware.video.schedule import Schedule

from . import statement
from .bench import Bench
from .cores import all_checked, follows, timed
from .prover import Claim
from .statement import between_rounds, happened, mod3, past


def _plain(lanes):
    return [reduce(xor, terms) for terms in lanes]


def sip_round():
    """Claim that two half rounds make one SipHash round, and that `word` is XORed into v3.

    The hardware keeps each word of the state as terms that are still to be XORed. The terms are free here.
    """
    m = timed()
    lanes, word = [[Signal(64), Signal(width)] for width in (64, 64, 8, 64)], Signal(64)
    result = siphash.half_round(m, siphash.half_round(m, lanes, 0, "a"), 1, "b", word)
    v0, v1, v2, v3 = statement.sip_round([past(m, lane, 2) for lane in _plain(lanes)])
    follows(m, _plain(result), [v0, v1, v2, v3 ^ past(m, word, 1)], 2, since=2)
    return Claim(m, [*(term for terms in lanes for term in terms), word], 3, "any state", all_checked(m))


def _turned(v, half):
    """Return v1 and v3, rotated as SipHash specifies for this half of a round."""
    return [v[1].rotate_left((13, 17)[half]), v[3].rotate_left((16, 21)[half])]


def compact_round():
    """Claim that two uses of `add_and_mix` make one SipHash round, if each gets its half's rotated words.

    The form of `add_and_mix` that takes two clocks gives the same result, on the second clock for which the
    state is steady.
    """
    m, start = timed(), Signal(siphash.State)
    v = list(start)
    slow = _plain(siphash.add_and_mix(m, v, _turned(v, 0), "slow", clocks=2))
    halfway = _plain(siphash.add_and_mix(m, v, _turned(v, 0), "first"))
    result = _plain(siphash.add_and_mix(m, halfway, _turned(halfway, 1), "second"))
    is_steady = start.as_value() == past(m, start, 1)
    follows(m, result, statement.sip_round(v), 0)
    follows(m, Mux(is_steady, Cat(slow), Cat(halfway)), halfway, 1, since=1)
    return Claim(m, [start], 2, "any state", all_checked(m) & is_steady)


def _any_add_and_mix(uses, free):
    """Return a stand-in for `add_and_mix` whose sums are free, and are added to the list `free`.

    Each use adds its state, its rotated words and its result to the list `uses`.
    """

    def add_and_mix(m, v, rotated, name, clocks=1):
        free.extend(sums := [Signal(64), Signal(64)])
        left, right = sums
        result = [[right], [left, rotated[0]], [left.rotate_left(32)], [right, rotated[1]]]
        uses.append((list(v), Cat(rotated), _plain(result)))
        return result

    return add_and_mix


def _every(m, interval):
    phase = Signal(range(interval + 1))
    m.d.sync += phase.eq((phase + 1) * (phase != interval - 1))
    m.d.comb += Assert(phase < interval)
    return phase == 0


def _read_just_in_time(m, core, valid_until):
    """Drive a ring's message so that each word stands still only while the ring's contract says that it must.

    Return the free inputs, and a function from a job's age to that job's words.
    """
    free, histories = [Signal(64) for _ in valid_until], []
    for n, last in enumerate(valid_until):
        first = min(core.timing.loaded_at(2 * n), last)
        is_held = Cat(past(m, core.start, age) for age in range(first + 1, last + 1)).any()
        m.d.comb += core.message[n].eq(Mux(is_held, past(m, core.message[n], 1), free[n]))
        histories.append([None] * first + taps(m, core.message[n], core.latency - first, f"word{n}"))
    # A word that is not due yet plays no part in a round.
    return free, lambda age: [history[age] for history in histories]


def ring(*, words, interval, valid_until=None, saves_registers=False):
    """Claim that the ring gives each job the rounds and the message words that SipHash-2-4 specifies.

    A round's result is free here. It is proved by `sip_round`, or by `compact_round` for a compact ring.
    Block jobs and prefix jobs may start in any time slot.
    """
    core = SipRing(
        words=words,
        interval=interval,
        prefix_words=3,
        valid_until=valid_until,
        saves_registers=saves_registers,
    )
    halves, uses, free = [], [], []

    def any_half_round(m, v, half, name, word=0):
        free.extend(values := [Signal(64) for _ in range(4)])
        a, b, v1, v3 = values
        halves.append((_plain(v), [b, v1 ^ a, a.rotate_left(32), v3 ^ b]))
        return [
            [b],
            [v1, a],
            [a.rotate_left(32)],
            [v3 if isinstance(word, int) else v3 ^ past(m, word, 1), b],
        ]

    m = Module()
    with mock.patch.multiple(
        SipRing.__module__, half_round=any_half_round, add_and_mix=_any_add_and_mix(uses, free)
    ):
        m.submodules.core = Fragment.get(core, None)
    for half, (v, turned, result) in enumerate(uses):
        m.d.comb += Assert(turned == Cat(_turned(v, half)))
        halves.append((v, [past(m, lane, 1) for lane in result]))
    # The rules that the ring's user must obey are built into the logic, because the solver is much slower
    # when they are assumptions.
    m.domains.sync = sync = ClockDomain(reset_less=True)
    wants, is_prefix, slot = Signal(), Signal(), _every(m, interval)
    m.d.comb += [
        core.start.eq(wants & slot & ~is_prefix),
        core.prefix_start.eq(wants & slot & is_prefix),
        Assume(~past(m, 1, 1) | (core.prefix.as_value() == past(m, core.prefix, 1))),
    ]
    messages, message_at = _read_just_in_time(m, core, valid_until or [0] * words)

    def rounds(start, count, words_at, **options):
        """Assert each round's input up to round `count`, and return that input, its age and its output."""
        v, made_at = list(core.state), 1
        for number in range(count + 1):
            age = core.timing.loaded_at(number) + 1
            v = between_rounds([past(m, lane, age - made_at) for lane in v], number, words_at(age), **options)
            (first_in, first_out), (second_in, second_out) = halves[2 * (number % core.timing.units) :][:2]
            m.d.comb += Assert(~past(m, start, age) | (Cat(first_in) == Cat(v)))
            m.d.comb += Assert(Cat(second_in) == Cat(first_out))
            result, v, made_at = v, second_out, age + 2
        return result, age, v

    *_, v = rounds(core.start, 2 * words + 3, message_at)
    m.d.comb += Assert(core.done == past(m, core.start, core.timing.loaded_at(2 * words + 3) + 3))
    m.d.comb += Assert(~core.done | (core.tag == reduce(xor, v)))
    v, age, _ = rounds(core.prefix_start, 6, lambda _: list(core.prefix), finishes=False)
    m.d.comb += Assert(core.prefix_done == past(m, core.prefix_start, age))
    m.d.comb += Assert(~core.prefix_done | (core.prefix_state.as_value() == Cat(v)))
    inputs = [sync.clk, wants, is_prefix, core.state, core.prefix, *messages, *free]
    return Claim(m, inputs, core.latency + 2, cover=core.done & happened(m, core.prefix_start))


def video_ring(video):
    """Return the claim of `ring` for the ring that a video core of this format has."""
    schedule = Schedule(video, max_width=32)
    timing = schedule.ring
    position_until = timing.loaded_at(timing.rounds - 6) + timing.interval - 1
    return ring(
        words=timing.words,
        interval=timing.interval,
        valid_until=[*schedule.rows_valid_until, position_until],
        saves_registers=timing.saves_registers,
    )


def serial_hasher(*, words, finishes):
    """Claim that the serial hasher follows SipHash-2-4's order of rounds and words, and keeps its result.

    The sums are free here, and `compact_round` proves them. A hash may start as soon as the last one is done.
    """
    bench, uses = Bench(), []
    changes = {"keyed.serial.add_and_mix": _any_add_and_mix(uses, bench.inputs)}
    core, parts = bench.build(lambda: SerialHasher(words=words, finishes=finishes), changes)
    m, ((v, turned, result),), latency = bench.m, uses, core.latency

    # The rules for the hasher's user are built into the logic. A hash starts only after a load, and the
    # message does not change until it has been absorbed.
    age = taps(m, core.start, latency, "age")
    starts_next = bench.free() & past(m, core.loads_next, 1)
    m.d.sync += core.start.eq(starts_next)
    is_held = Cat(age[: CLOCKS_A_WORD * words]).any()
    held = core.message.shape()(past(m, core.message, 1))
    m.d.comb += [
        core.loads_next.eq(bench.free() & ~starts_next & ~Cat(age[: latency - 1]).any()),
        core.message.eq(Mux(is_held, held, bench.free(64 * words))),
    ]

    if finishes:
        m.d.comb += core.midstate.eq(bench.free(256))
        initial = [past(m, lane, 1) for lane in core.midstate]
    else:
        m.d.comb += core.key.eq(bench.free(128))
        key = past(m, core.key, 1)
        initial = [constant ^ key.word_select(n % 2, 64) for n, constant in enumerate(statement.INITIAL)]

    # Each half round has the state steady for two clocks, and its result is taken on the second.
    previous = [past(m, lane, 1) for lane in result]
    is_steady = core.state.as_value() == past(m, core.state, 1)
    assert latency == 4 * (2 * words + (4 if finishes else 0))
    for clock in range(0, latency + 1, 2):
        number, half = divmod(clock // 2, 2)
        expected = previous if clock else initial
        if not half:
            expected = between_rounds(expected, number, list(held), finishes=finishes)
        bench.require(core.state.as_value() == Cat(expected), when=age[clock])
        if clock < latency:
            bench.require(is_steady, turned == Cat(_turned(v, half)), when=age[clock + 1])
    has_result = Signal()
    m.d.sync += has_result.eq((has_result | core.done) & ~past(m, core.loads_next, 1))
    bench.require(is_steady, when=has_result)
    bench.require(Cat(v) == core.state.as_value(), core.done == age[latency])

    running = Cat(age[:latency])
    bench.note(
        *(getattr(parts, f"age_d{n}") == age[n] for n in range(1, latency + 1)),
        running & (running - 1) == 0,
        parts.goes_on == Cat(age[1 : latency - 1]).any(),
        parts.moves == Cat(age[1:latency:2], past(m, core.loads_next, 1)).any(),
        ~running.any() | (parts.second_half == Cat(age[2:latency:4], age[3:latency:4]).any()),
        ~(has_result & running.any()),
    )
    return bench.claim(3, core.done & happened(m, core.done))


def sideband(*, interval, clocks, valid_until=0):
    """Claim that a `SidebandDelay` returns each job's value at the stated age, with resets at any time.

    This covers both its registers and its queue.
    """
    m, start, value = Module(), Signal(), Signal()
    m.d.comb += Assume(_every(m, interval) | ~start)
    age = taps(m, start, clocks, "age", reset=True)
    kept, early = SidebandDelay(m, value, age, interval, "value", valid_until=valid_until), valid_until + 2
    m.d.comb += Assert(~age[early] | (kept.at(early) == past(m, value, 2)))
    m.d.comb += Assert(~age[clocks] | (kept.finally_at(clocks, None) == past(m, value, clocks - valid_until)))
    return Claim(m, [start, value], 0, "reachability", age[clocks] & past(m, start, clocks - interval))


def row_transform():
    """Claim that the video cores' transform gives the row of H·w·H that it is asked for."""
    m = timed()
    m.submodules.core = core = RowTransform()
    m.d.comb += [Assume(trit != 3) for trit in core.watermark]
    row = Cat(statement.transform(m, list(core.watermark))).word_select(core.row, 8)
    follows(m, core.residues, row, core.latency)
    return Claim(m, [core.watermark, core.row], core.latency + 1, "any state", all_checked(m))


class _AnyTag(SipRing):
    """Stands in for a `SipRing`, and models only its timing. The tag is left free."""

    def __init__(self, **options):
        super().__init__(**options)
        self.latency = 4

    def elaborate(self, platform):
        m, clocks = Module(), self.latency + self._message_delay
        m.d.comb += [
            self.age.eq(Cat(taps(m, self.start, clocks, "age"))),
            self.message_out.eq(past(m, self.message, clocks)),
        ]
        return m


def comparison():
    """Claim that a block is reported as `tampered` unless its remainders are T(w).

    Every trit of the watermark w comes from the tag, except the one that carries the image ID.
    """
    m = timed()
    with mock.patch.object(datapath, "SipRing", _AnyTag), mock.patch.object(SidebandDelay, "_MOST_HOLDS", 64):
        core = datapath.KeyedDatapath(depth=8, interval=1)
        m.submodules.core = Fragment.get(core, None)
    tagged, given = core.ring_delay + core.ring.latency, core._transform.i.p.trits
    digits = [mod3(m, core.ring.tag.word_select(n, 4)) for n in range(1, 16)]
    follows(m, list(given)[1:], digits, tagged + 1, tagged)
    # `cores.transform_core` says what the transform gives.
    residues = past(m, core._transform.o.p.trits, 1)
    remainders = Cat(Mux(x == 255, 3, mod3(m, x)) for x in core.i.p.pixels)
    follows(m, core.o.p.remainder, remainders, core.latency)
    follows(m, core.o.p.tampered, core.o.p.remainder.as_value() != residues, core.latency, core.latency)
    assert core.latency == tagged + 1 + core._transform.latency + 1
    inputs = [core.i.valid, core.i.payload, core.image_id, core.ring.tag]
    return Claim(m, inputs, core.latency + 1, "any state", all_checked(m) & ~core.o.p.tampered)
