"""The block cores in Amaranth's simulator, against the model."""

import contextlib

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator
from hypothesis import given, settings
from hypothesis import strategies as st

from hntt_hw import InputError
from hntt_hw.fpga.sim.engine import SimulatedEngine
from hntt_hw.gateware import Embedder, Extractor, KeyedEmbedder, KeyedVerifier, Transform
from hntt_hw.model import keyed, paper
from hntt_hw.model.hntt import special_hntt_2d
from hntt_hw.model.options import DEFAULT_PATTERN, DEPTHS


def blocks(random, count, depth=8):
    """Samples that end in long runs of ones or zeros, where carries go furthest, and white."""
    run = random.integers(depth + 1, size=(count, 4, 4))
    values = (random.integers(1 << depth, size=run.shape) >> run << run) + random.integers(
        -2, 3, size=run.shape
    )
    return values % (1 << depth)


def process(core, result, **fields):
    with contextlib.closing(SimulatedEngine(core)) as engine:
        return engine.process(result, **fields)


@pytest.mark.parametrize(
    "options",
    [{}, {"split": "rom"}, {"arch": "folded"}, {"pipeline": "lean"}, {"pipeline": "lean", "split": "rom"}],
)
def test_worked_example(options):
    x = np.array([[0, 1, 2, 3, 52, 99, 128, 200, 250, 251, 252, 253, 254, 255, 255, 255]])
    marked = process(
        Embedder(**options), "pixels", pixels=x, watermark=np.array([list(DEFAULT_PATTERN)], int)
    )
    assert marked.ravel().tolist() == [1, 0, 1, 4, 51, 101, 126, 198, 251, 249, 253, 252, 253, 253, 254, 254]


@settings(max_examples=24)
@given(
    st.sampled_from(["systolic", "folded"]),
    st.sampled_from(DEPTHS),
    st.sampled_from(["step-down", "wrap"]),
    st.none() | st.text("012", min_size=16, max_size=16),
    st.sampled_from(["deep", "lean"]),
)
def test_embedder(arch, depth, overflow, fixed, pipeline):
    random = np.random.default_rng(depth)
    x = blocks(random, 60, depth)
    w = np.array(list(fixed), int).reshape(4, 4) if fixed else random.integers(3, size=x.shape)
    core = Embedder(arch=arch, depth=depth, overflow=overflow, watermark=fixed, pipeline=pipeline)
    assert (
        process(core, "pixels", pixels=x, watermark=w) == paper.embed(x, w, depth=depth, overflow=overflow)
    ).all()


def test_transform_and_its_inverse():
    a = np.random.default_rng(0).integers(3, size=(50, 4, 4))
    spectrum = process(Transform(), "trits", trits=a)
    assert (spectrum == special_hntt_2d(a)).all()
    assert (process(Transform(), "trits", trits=spectrum) == a).all()


@pytest.mark.parametrize("depth", [8, 14])
def test_extractor(depth):
    random = np.random.default_rng(0)
    x, w = blocks(random, 50, depth), random.integers(3, size=(50, 4, 4))
    assert (
        process(Extractor(depth=depth), "watermark", pixels=paper.embed(x, w, depth=depth), original=x) == w
    ).all()


def simulate(core, bench):
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.core = core
    simulator = Simulator(m)
    simulator.add_clock(1e-8)

    async def run(context):
        await bench(context, domain.rst)

    simulator.add_testbench(run)
    simulator.run()


@pytest.mark.parametrize("options", [{}, {"split": "rom"}, {"arch": "folded"}])
def test_two_lanes_with_gaps_and_a_reset(options):
    core, random = Embedder(lanes=2, **options), np.random.default_rng(1)
    x, w = blocks(random, 160).reshape(80, 2, 4, 4), random.integers(3, size=(80, 2, 4, 4))
    valid, reset_at, seen = random.random(80) < 0.6, 40, {}

    async def bench(context, reset):
        for clock in range(80):
            context.set(
                core.i.payload, {"pixels": x[clock].ravel().tolist(), "watermark": w[clock].ravel().tolist()}
            )
            context.set(core.i.valid, bool(valid[clock]))
            context.set(reset, clock == reset_at)
            if context.get(core.o.valid):
                seen[clock - core.latency] = list(context.get(core.o.p.pixels))
            await context.tick()

    simulate(core, bench)
    survivors = [
        n for n in range(80 - core.latency) if valid[n] and not reset_at - core.latency < n <= reset_at
    ]
    assert seen == {n: paper.embed(x[n], w[n]).ravel().tolist() for n in survivors}


@pytest.mark.parametrize(
    ("depth", "interval"), [(8, 1), (8, 2), (8, 5), (8, 6), (8, 16), (10, 1), (12, 3), (16, 16)]
)
def test_keyed_cores_over_two_frames(depth, interval):
    random = np.random.default_rng(interval)
    embedder, verifier = (
        SimulatedEngine(kind(depth=depth, interval=interval)) for kind in (KeyedEmbedder, KeyedVerifier)
    )
    for _ in range(2):
        key, header = (
            random.bytes(16),
            keyed.Header(int.from_bytes(random.bytes(12)), 65535, 65532, depth, 3, 0x11),
        )
        x = blocks(random, 8, depth)
        at = {
            "column": random.integers(1 << 14, size=8),
            "row": random.integers(1 << 14, size=8),
            "plane": np.arange(8) % 4,
        }
        embedder.load(key, header)
        verifier.load(key, header)
        marked = embedder.process("pixels", pixels=x, **at)
        assert (marked == keyed.Signer(key, header).mark_blocks(x, **at)).all()
        marked[1, 2, 3] ^= 1
        marked[4, 0, 0] = (1 << depth) - 1
        assert np.flatnonzero(verifier.process("tampered", pixels=marked, **at)).tolist() == [1, 4]


@pytest.mark.parametrize("interval", [1, 4, 16])
def test_keyed_rate_latency_and_reset(interval):
    core, taken, results = KeyedEmbedder(interval=interval), [], {}

    async def bench(context, reset):
        context.set(core.i.valid, 1)
        for clock in range(260):
            context.set(core.load, clock in (0, 71))
            context.set(reset, clock == 70)
            if clock > 70 and context.get(core.i.ready):
                taken.append(clock)
            if clock > 70 and context.get(core.o.valid):
                results[clock] = list(context.get(core.o.p.pixels))
            await context.tick()

    simulate(core, bench)
    zero = np.zeros(1, int)
    expected = keyed.Signer(bytes(16), keyed.Header(0, 0, 0)).mark_blocks(
        np.zeros((1, 4, 4), int), zero, zero, 0
    )
    assert set(np.diff(taken)) == {interval}
    assert results == {
        clock + core.latency: expected.ravel().tolist() for clock in taken if clock + core.latency < 260
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"arch": "folded", "split": "rom"}, "no ROM"),
        ({"split": "rom", "depth": 10}, "8-bit"),
        ({"depth": 9}, "depth"),
        ({"lanes": 0}, "lanes"),
        ({"watermark": "0" * 16 + "\n"}, "16 digits"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        Embedder(**options)
