"""Every public component converts, simulates and connects as any other of Amaranth's does."""

import pytest
from amaranth.back import rtlil
from amaranth.hdl import ClockDomain, Module
from amaranth.lib import stream, wiring
from amaranth.sim import Simulator

from hntt_hw import gateware
from hntt_hw.gateware import Embedder, KeyedVideoEmbedder, KeyedVideoVerifier, Transform, VideoFormat
from tests.helpers.components import make

COMPONENTS = [name for name in gateware.__all__ if name not in ("Trit", "VideoFormat")]


@pytest.mark.parametrize("name", COMPONENTS)
def test_it_converts_and_simulates(name):
    assert "module \\top" in rtlil.convert(make(name))

    async def bench(context):
        await context.tick().repeat(3)
        finished.append(name)

    m, finished = Module(), []
    m.domains.sync, m.submodules.core = ClockDomain("sync"), make(name)
    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert finished


def test_a_core_without_back_pressure_connects_only_to_a_sink_that_never_stalls():
    m, first, second = Module(), Transform(), Transform()
    wiring.connect(m, first.o, second.i)
    shape = first.o.payload.shape()
    for always_ready in True, False:
        wiring.connect(m, stream.Signature(shape, always_ready=always_ready).create(), first.i)
    wiring.connect(m, second.o, stream.Signature(shape, always_ready=True).flip().create())
    with pytest.raises(wiring.ConnectionError):
        wiring.connect(m, second.o, stream.Signature(shape).flip().create())
    assert first.signature == second.signature != Embedder().signature


@pytest.mark.parametrize("kind", [KeyedVideoEmbedder, KeyedVideoVerifier])
@pytest.mark.parametrize("keys", [[0], [1 << 127, 0], [0, 1], [0, 1 << 127]], ids=str)
def test_a_core_with_no_key_drops_its_frames(kind, keys):
    core, seen = kind(VideoFormat(pixels_per_clock=4), max_width=32), {"beats": 0, "refused": 0}

    async def bench(context):
        context.set(core.o.ready, 1)
        context.set(core.apply, 1)
        for key in keys:
            context.set(core.settings, {"enable": 1, "width": 32, "height": 32, "key": key})
            await context.tick().repeat(8)
        context.set(core.i.valid, 1)
        for beat in range(120):
            context.set(core.i.payload, {"first": beat == 0, "last": beat % 8 == 7})
            await context.tick().until(core.i.ready)
            seen["beats"] += context.get(core.o.valid)
            seen["refused"] += context.get(core.faults.refused)

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert (seen["beats"] > 0, seen["refused"]) == ((True, 0) if keys[-1] else (False, 1))
