"""This module holds all of the board design except its pins and its clock generator."""

import struct

from amaranth.hdl import Cat, Const, DomainRenamer, Module, Mux, Signal
from amaranth.lib import cdc, wiring
from amaranth.lib.wiring import In, Out

from .. import protocol
from ..buffers import RamQueue, chain
from ..logic import register
from ..protocol import Command, Flags
from ..recipe import Recipe
from .packets import Packer, Unpacker
from .runner import Runner
from .uart import Receiver, Transmitter


def flags_of(recipe: Recipe) -> Flags:
    """Return the bits that tell the host, in the serial link's identity reply, how the design was built."""
    flags = Flags(0)
    if recipe.keyed:
        flags |= Flags.KEYED
    if recipe.arch == "folded":
        flags |= Flags.FOLDED
    if recipe.split == "rom":
        flags |= Flags.ROM
    if recipe.overflow == "wrap":
        flags |= Flags.WRAP
    return flags


class BoardDesign(wiring.Component):
    """Marks the blocks that a host sends over a serial link, and tests itself at power-up.

    The link runs in the `sync` domain, and the embedder in the `core` domain::

        rx ─ queue ─ unpacker ─┬─ runner ⇄ embedder ─┬─ packer ─ tx
                               └─────────────────────┘

    Parameters:
        recipe: Which embedder to build.
        divisor: The clocks of `sync` in one bit of the UART.
        core_khz: The frequency of the `core` domain, which the board reports to the host.
        selftest_blocks: The number of blocks that the self-test marks.
        signature: The checksum of those blocks that a correct embedder gives.

    Ports:
        rx (in), tx (out): The UART's lines.
        passed, failed (out): The result of the self-test. Both are low while it runs.
    """

    def __init__(
        self, recipe: Recipe, *, divisor: int, core_khz: int, selftest_blocks: int, signature: bytes
    ) -> None:
        self._keyed = recipe.keyed
        self._divisor = divisor
        self._signature = signature
        self._core = recipe.embedder()
        self._runner = Runner(self._core, blocks=selftest_blocks)
        facts = protocol.VERSION, flags_of(recipe), recipe.interval, 0, core_khz, selftest_blocks
        self._identity = struct.pack(protocol.IDENTITY, protocol.MAGIC, *facts, self._core.latency)
        super().__init__({"rx": In(1, init=1), "tx": Out(1, init=1), "passed": Out(1), "failed": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = Receiver(divisor=self._divisor)
        m.submodules.queue = queue = RamQueue(8, protocol.BUFFER_BYTES)
        m.submodules.unpacker = unpacker = Unpacker()
        m.submodules.packer = packer = Packer()
        m.submodules.transmitter = transmitter = Transmitter(divisor=self._divisor)
        m.submodules.runner = DomainRenamer("core")(self._runner)
        runner, request, reply = self._runner, unpacker.o.payload, packer.i.payload
        chain(m, queue, unpacker)
        chain(m, packer, transmitter)

        acknowledge = Signal()
        asked = Signal()
        m.submodules.synchroniser = cdc.FFSynchronizer(runner.acknowledge, acknowledge)
        seed = Const(int.from_bytes(protocol.SELFTEST_SEED, "little"), 160)
        identity = Const(int.from_bytes(self._identity, "little"), 160)
        identity |= Cat(self.passed, self.failed).shift_left(8 * protocol.VERDICT_BYTE)
        ran = register(m, (request.command == Command.MARK) | (request.command == Command.SELFTEST), "ran")
        m.d.comb += [
            receiver.line.eq(self.rx),
            self.tx.eq(transmitter.line),
            queue.i.valid.eq(receiver.o.valid),
            queue.i.payload.eq(receiver.o.payload),
            runner.seed.eq(Mux(runner.long, seed, request.payload)),
            reply.command.eq(request.command),
            reply.sequence.eq(request.sequence),
            reply.payload.eq(Mux(ran, Cat(runner.checksum, runner.cycles), identity)),
        ]
        key = Signal(128)
        frame = Signal(144)
        if self._keyed:
            core = self._core
            m.d.comb += [core.key.eq(key), Cat(core.image_id, core.width, core.height).eq(frame[:128])]
            m.d.comb += [core.subsampling.eq(frame[128:136]), core.colour.eq(frame[136:])]

        expected = Const(int.from_bytes(self._signature, "little"), 128)
        parts = Cat(runner.checksum.word_select(n, 16) == expected.word_select(n, 16) for n in range(8))
        right = register(m, parts, "right").all()

        with m.FSM():
            with m.State("selftest"):
                m.d.sync += [runner.long.eq(1), runner.reload.eq(1), key.eq(0), frame.eq(0)]
                m.d.sync += [self.passed.eq(0), self.failed.eq(0)]
                m.next = "run"
            with m.State("run"):
                m.d.sync += runner.request.eq(~acknowledge)
                with m.If(acknowledge):
                    m.next = "finish"
            with m.State("finish"), m.If(~acknowledge):
                m.d.sync += [runner.long.eq(0), runner.reload.eq(0)]
                with m.If(runner.long):
                    m.d.sync += [self.passed.eq(right), self.failed.eq(~right)]
                with m.If(asked):
                    m.next = "reply"
                with m.Else():
                    m.next = "idle"
            with m.State("idle"), m.If(unpacker.o.valid):
                m.d.sync += asked.eq(1)
                m.next = "execute"
            with m.State("execute"):
                m.next = "reply"
                with m.Switch(request.command):
                    with m.Case(Command.MARK):
                        m.next = "run"
                    with m.Case(Command.SELFTEST):
                        m.next = "selftest"
                    with m.Case(Command.SET_KEY):
                        m.d.sync += [key.eq(request.payload), runner.reload.eq(1)]
                    with m.Case(Command.SET_FRAME):
                        m.d.sync += [frame.eq(request.payload), runner.reload.eq(1)]
            with m.State("reply"):
                m.d.comb += [packer.i.valid.eq(1), unpacker.o.ready.eq(packer.i.ready)]
                with m.If(packer.i.ready):
                    m.next = "idle"
        return m
