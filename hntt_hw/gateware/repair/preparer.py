"""The stage between the framer and the line buffers that gives each sample its check."""

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.repair import levels
from ...model.repair.layout import NO_SAMPLE
from ...support.errors import InputError
from ..buffers import SmallFifo
from ..keyed.header import HeaderHasher
from ..keyed.siphash import State
from ..logic import at_most, count, delay, register, taps
from ..primitives import BlockRam, BlockRom
from ..video.format import VideoFormat, block_width, components
from ..video.framer import slot_layout
from .pad import PadHasher
from .register import CheckRegister

#: Pixels that may wait for their pad, and those that may be on their way from there to the output.
_WAITING, _UNDER_WAY = 128, 16


def require_repairable(video: VideoFormat) -> None:
    """Refuse a format that has no stream layout, or that comes too fast."""
    if video.colour not in ("grey", "bayer", "ycbcr422") or (video.depth, video.pixels_per_clock) != (8, 1):
        raise InputError(
            "a repairable core takes 8-bit grey, Bayer or 4:2:2 at one pixel a clock, "
            f"not {video.depth}-bit {video.colour} at {video.pixels_per_clock}; "
            "`hntt-hw embed --repairable` takes any format in software"
        )


def _table() -> list[int]:
    """By sample, check and whether to leave the sample alone: the new sample, and above it the upper part."""
    upper = levels.nearest_table(8)
    changed = levels.join(upper, np.array([[0], [1]], np.uint8), 8) | upper.astype(int) << 8
    return [*changed.ravel().tolist(), *(x | NO_SAMPLE << 8 for _ in range(2) for x in range(256))]


class Preparer(wiring.Component):
    """Takes and gives a slot a clock, about 75 clocks apart.

    ::

        i ─┬─ queue ────────────────┬─ table ─┬─ queue ─ o
           └─ hasher ─ queue ─ pad ─⊕         │
                                    └ register ┘

    A frame's first pad cannot be hashed until its header has been, so every pixel waits that long. `midstate` is
    read as soon as `FrameControl` has it. A frame opens a run if it is the first since a reset, a pulse on `apply`,
    or padding. Padding passes unchanged, and so does everything while `bypass`.
    """

    def __init__(self, video: VideoFormat) -> None:
        require_repairable(video)
        self._video, self._lanes, slot = video, components(video), slot_layout(video)
        self._entry = data.StructLayout({"slot": slot, "takes_word": 1, "clears": 1})
        ends = {"i": In(stream.Signature(slot)), "o": Out(stream.Signature(slot))}
        super().__init__(ends | {"midstate": In(State), "apply": In(1), "bypass": In(1)})

    def _admit(self, m: Module, hasher: PadHasher) -> tuple[Value, Value, Value]:
        """A pulse for each slot, its entry, and that pulse again once the slot's pad is ready."""
        came = register(m, self.i.valid & self.i.ready, "came", reset=True)
        slot = register(m, self.i.payload, "slot")
        begins = register(m, self.i.valid & self.i.ready & self.i.p.beat.first, "begins", reset=True)
        per_word = 64 // self._lanes
        place = Signal(range(per_word))
        with m.If(came):
            m.d.sync += place.eq(Mux(slot.frame_end, 0, place + 1))

        is_broken = Signal(init=1)
        applied = register(m, self.apply, "applied", reset=True)
        m.d.sync += is_broken.eq(applied | (came & ~slot.keep) | (is_broken & ~begins))
        with m.If(begins):
            m.d.sync += hasher.opens.eq(is_broken)

        # A frame may end early in its last word, and the next frame's first must then wait for the hasher.
        hashed, least = HeaderHasher.latency + 1, min(per_word, 4 * block_width(self._video))
        since = taps(m, begins, hashed + max(0, PadHasher.interval - least), "frame", reset=True)
        asks = delay(m, came & (place == 0) & ~begins, hashed, "asks", reset=True)
        m.d.sync += hasher.start.eq(since[-1] | asks)
        m.d.comb += [hasher.restart.eq(since[hashed]), hasher.midstate.eq(self.midstate)]
        ripens = delay(m, came, len(since) + PadHasher.latency, "ripens", reset=True)
        return came, Cat(slot, place == 0, begins & is_broken), ripens

    def _queue(self, m: Module, hasher: PadHasher) -> tuple[Value, data.View]:
        """A pulse for each entry that is read, and the entry two clocks later."""
        came, entry, ripens = self._admit(m, hasher)
        m.submodules.waiting = ram = BlockRam(self._entry.size, 2 * _WAITING)
        read = Signal()
        m.d.sync += [
            ram.write.enable.eq(came),
            ram.write.data.eq(entry),
            ram.write.address.eq(ram.write.address + ram.write.enable),
            ram.address.eq(ram.address + read),
        ]
        level, ripe = (Signal(range(2 * _WAITING), name=name) for name in ("level", "ripe"))
        asked = Signal(range(_UNDER_WAY + 1))
        count(m, level, came, read)
        count(m, ripe, ripens, read)
        count(m, asked, read, register(m, self.o.valid & self.o.ready, "given", reset=True))
        m.d.sync += [
            self.i.ready.eq(at_most(level, _WAITING - 1)),
            read.eq((ripe[1:].any() | (ripe[0] & ~read)) & at_most(asked, _UNDER_WAY - 2)),
        ]
        return read, self._entry(ram.data)

    def _pad(self, m: Module, hasher: PadHasher, steps: Value, takes_word: Value) -> Value:
        """A pixel's bits, a clock after it `steps`."""
        m.submodules.words = words = SmallFifo(64, 16)
        wiring.connect(m, hasher.o, words.i)
        word = words.o.payload
        if self._lanes == 2:  # Y has half of the word, and Cb and Cr a quarter each
            word = Cat(Cat(word[n], word[32 + 16 * (n % 2) + n // 2]) for n in range(32))
        bits = Signal(64, reset_less=True)
        m.d.comb += words.o.ready.eq(takes_word)
        with m.If(steps):
            m.d.sync += bits.eq(Mux(takes_word, word, bits >> self._lanes))
        return bits[: self._lanes]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.hasher = hasher = PadHasher()
        m.submodules.checks = checks = CheckRegister(lanes=self._lanes, turnaround=8)
        m.submodules.table = table = BlockRom(14, _table())
        m.submodules.output = output = SmallFifo(slot_layout(self._video), _UNDER_WAY)
        wiring.connect(m, output.o, wiring.flipped(self.o))

        # Both lists go by the clocks since the entry was read.
        read, entry = self._queue(m, hasher)
        valid = taps(m, read, 9, "valid", reset=True)
        slots = dict(enumerate(taps(m, entry.slot, 6, "slot"), 2))
        takes_word = delay(m, valid[2] & entry.takes_word, 2, "takes_word", reset=True)
        check = self._pad(m, hasher, valid[4], takes_word) ^ checks.terms
        m.d.comb += checks.step.eq(valid[1])
        m.d.sync += [checks.clears.eq(valid[2] & entry.clears), output.i.p.eq(slots[8])]
        for lane in range(self._lanes):
            address = Cat(slots[5].beat.samples[lane], check[lane], self.bypass | ~slots[5].keep)
            m.d.sync += [
                table.address[lane].eq(address),
                output.i.p.beat.samples[lane].eq(table.data[lane][:8]),
                checks.upper[lane].eq(table.data[lane][8:]),
            ]
        m.d.comb += output.i.valid.eq(valid[9])
        return m
