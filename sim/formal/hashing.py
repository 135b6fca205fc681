"""SipHash's round, the ring that schedules rounds, and what is made of the tag. Each function returns a `Claim`."""

from functools import reduce
from operator import xor
from unittest import mock

from amaranth.hdl import Assert, Assume, Cat, ClockDomain, Fragment, Module, Mux, Signal

from hntt_hw.gateware.keyed import datapath, siphash
from hntt_hw.gateware.keyed.sideband import SidebandDelay
from hntt_hw.gateware.logic import taps

from . import statement
from .cores import all_checked, follows, timed
from .prover import Claim
from .statement import between_rounds, happened, mod3, past


def _plain(lanes):
    return [reduce(xor, terms) for terms in lanes]


def sip_round():
    """Two half rounds are SipHash's round, whichever terms are still to be XORed, and `word` goes into v3."""
    m = timed()
    lanes, word = [[Signal(64), Signal(width)] for width in (64, 64, 8, 64)], Signal(64)
    result = siphash.half_round(m, siphash.half_round(m, lanes, 0, "a"), 1, "b", word)
    v0, v1, v2, v3 = statement.sip_round([past(m, lane, 2) for lane in _plain(lanes)])
    follows(m, _plain(result), [v0, v1, v2, v3 ^ past(m, word, 1)], 2, since=2)
    return Claim(m, [*(term for terms in lanes for term in terms), word], 3, "any state", all_checked(m))


def _every(m, interval):
    phase = Signal(range(interval + 1))
    m.d.sync += phase.eq((phase + 1) * (phase != interval - 1))
    m.d.comb += Assert(phase < interval)
    return phase == 0


def ring(*, words, interval):
    """Whatever a round computes, the ring gives each job the rounds and the words that SipHash-2-4 does.

    A round's result is free here; `sip_round` says what it is. Jobs of both kinds start in any slots.
    """
    core, halves, free = siphash.SipRing(words=words, interval=interval, prefix_words=3), [], []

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
    with mock.patch.object(siphash, "half_round", any_half_round):
        m.submodules.core = Fragment.get(core, None)
    # The caller's duties are built in, since the solver is much slower where they are assumptions.
    m.domains.sync = sync = ClockDomain(reset_less=True)
    wants, is_prefix, slot = Signal(), Signal(), _every(m, interval)
    m.d.comb += [
        core.start.eq(wants & slot & ~is_prefix),
        core.prefix_start.eq(wants & slot & is_prefix),
        Assume(~past(m, 1, 1) | (core.prefix.as_value() == past(m, core.prefix, 1))),
    ]
    messages = [Cat(core.message)]
    for _ in range(core.latency):
        messages.append(past(m, messages[-1], 1))

    def rounds(start, count, words_at, **options):
        """The state before round `count`, at the age that is returned with it."""
        v, made_at = list(core.state), 1
        for number in range(count + 1):
            age = core._loaded_at(number) + 1
            v = between_rounds([past(m, lane, age - made_at) for lane in v], number, words_at(age), **options)
            (first_in, first_out), (second_in, second_out) = halves[2 * (number % core._units) :][:2]
            m.d.comb += Assert(~past(m, start, age) | (Cat(first_in) == Cat(v)))
            m.d.comb += Assert(Cat(second_in) == Cat(first_out))
            result, v, made_at = v, second_out, age + 2
        return result, age, v

    *_, v = rounds(
        core.start, 2 * words + 3, lambda age: [messages[age].word_select(n, 64) for n in range(words)]
    )
    m.d.comb += Assert(core.done == past(m, core.start, core._loaded_at(2 * words + 3) + 3))
    m.d.comb += Assert(~core.done | (core.tag == reduce(xor, v)))
    v, age, _ = rounds(core.prefix_start, 6, lambda _: list(core.prefix), finishes=False)
    m.d.comb += Assert(core.prefix_done == past(m, core.prefix_start, age))
    m.d.comb += Assert(~core.prefix_done | (core.prefix_state.as_value() == Cat(v)))
    inputs = [sync.clk, wants, is_prefix, core.state, core.message, core.prefix, *free]
    return Claim(m, inputs, core.latency + 2, cover=core.done & happened(m, core.prefix_start))


def carrier(*, interval, clocks):
    """A job's value comes back at the stated age, through registers and queue, with resets at any time."""
    m, start, value = Module(), Signal(), Signal()
    m.d.comb += Assume(_every(m, interval) | ~start)
    age = taps(m, start, clocks, "age", reset=True)
    kept = SidebandDelay(m, value, age, interval, "value")
    m.d.comb += Assert(~age[2] | (kept.at(2) == past(m, value, 2)))
    m.d.comb += Assert(~age[clocks] | (kept.finally_at(clocks, None) == past(m, value, clocks)))
    return Claim(m, [start, value], 0, "reachability", age[clocks] & past(m, start, clocks - interval))


class _AnyTag(siphash.SipRing):
    """Only a ring's timing. Its tag is left free."""

    def __init__(self, **options):
        super().__init__(**options)
        self.latency = 4

    def elaborate(self, platform):
        m, clocks = Module(), self.latency + self._linger
        m.d.comb += [
            self.age.eq(Cat(taps(m, self.start, clocks, "age"))),
            self.message_out.eq(past(m, self.message, clocks)),
        ]
        return m


def comparison():
    """A block is `tampered` unless its remainders are T(w), where all of w but the ID's trit comes from the tag."""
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
