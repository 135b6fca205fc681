"""The preparer lies between the framer and the line buffer, and gives each sample its parity bit."""

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.repair import levels
from ...model.repair.layout import NO_SAMPLE
from ...support.errors import InputError
from ..buffers import SmallFifo
from ..keyed.siphash import State
from ..logic import at_most, count, pulse_delay, register, taps
from ..primitives import BlockRam, BlockRom
from ..video.format import VideoFormat, block_width, components
from ..video.framer import slot_layout
from .pad import PadBuffer, PadHasher
from .register import ParityRegister

#: The most pixels that may wait for their pad.
_WAITING = 128
#: The most pixels that may be on their way from that queue to the output.
_UNDER_WAY = 16


def require_repairable(video: VideoFormat) -> None:
    """Refuse a format that has no stream layout, or that comes too fast."""
    if video.colour not in ("grey", "bayer", "ycbcr422") or (video.depth, video.pixels_per_clock) != (8, 1):
        raise InputError(
            "a repairable core takes 8-bit grey, Bayer or 4:2:2 at one pixel a clock, "
            f"not {video.depth}-bit {video.colour} at {video.pixels_per_clock}; "
            "`hntt-hw embed --repairable` takes any format in software"
        )


def _table() -> list[int]:
    """Return the new sample, with its upper part above it, for each sample and parity bit.

    The last 256 words are for samples that are left alone.
    """
    upper = levels.nearest_table(8)
    changed = levels.join(upper, np.array([[0], [1]], np.uint8), 8) | upper.astype(int) << 8
    return [*changed.ravel().tolist(), *(x | NO_SAMPLE << 8 for x in range(256))]


class Preparer(wiring.Component):
    """Changes each sample slightly, so that its remainder carries one parity bit of the repair data.

    ::

        i ─┬─ FIFO ────────────────┬─ table ─┬─ FIFO ─ o
           └─ hasher ─ pad buffer ─⊕         │
                                   └ register┘

    Every pixel waits in the first FIFO for as long as it takes to hash a header and a word of the pad. A frame opens
    a run if it is the first since a reset, a pulse on `apply`, or padding. Padding passes unchanged.

    Parameters:
        video: The format of the pixels. It must pass `require_repairable`.
        header_clocks: The time that a frame's header takes to hash.

    Ports:
        i (in), o (out): Slots, as the `Framer` gives them.
        midstate (in): SipHash's state after the frame's header. It is read `header_clocks` after the frame's first
            slot is taken.
        apply (in): A pulse when new settings are applied.
        bypass (in): While this is high, samples pass unchanged.

    It takes and gives one slot a clock, and its latency is about 75 clocks.
    """

    def __init__(self, video: VideoFormat, *, header_clocks: int) -> None:
        require_repairable(video)
        self._header_clocks = header_clocks
        self._video = video
        self._lanes = components(video)
        slot = slot_layout(video)
        self._entry = data.StructLayout({"slot": slot, "begins_half": 1, "is_second_half": 1, "clears": 1})
        ends = {"i": In(stream.Signature(slot)), "o": Out(stream.Signature(slot))}
        super().__init__(ends | {"midstate": In(State), "apply": In(1), "bypass": In(1)})

    def _admit(self, m: Module, hasher: PadHasher) -> tuple[Value, Value, Value]:
        """Return a pulse for each slot, the slot's queue entry, and the same pulse again once its pad is ready."""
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
        shortest_word = min(per_word, 4 * block_width(self._video))
        wait = max(0, PadHasher.interval - shortest_word)
        restarts = pulse_delay(m, begins, self._header_clocks - 1, "frame")
        asks = pulse_delay(m, came & (place == 0) & ~begins, self._header_clocks - 1, "asks")
        m.d.comb += [
            hasher.start.eq(pulse_delay(m, restarts, wait, "first_word") | asks),
            hasher.restart.eq(restarts),
            hasher.midstate.eq(self.midstate),
        ]
        pad_arrives = pulse_delay(m, came, self._header_clocks - 1 + wait + PadHasher.latency, "pad_arrives")
        return came, Cat(slot, place[:-1] == 0, place[-1], begins & is_broken), pad_arrives

    def _queue(self, m: Module, hasher: PadHasher) -> tuple[Value, data.View]:
        """Return a pulse for each entry that is read from the queue, and that entry two clocks later."""
        came, entry, pad_arrives = self._admit(m, hasher)
        m.submodules.waiting = ram = BlockRam(self._entry.size, 2 * _WAITING)
        read = Signal()
        m.d.sync += [
            ram.write.enable.eq(came),
            ram.write.data.eq(entry),
            ram.write.address.eq(ram.write.address + ram.write.enable),
            ram.address.eq(ram.address + read),
        ]
        level, readable = (Signal(range(2 * _WAITING), name=name) for name in ("level", "readable"))
        asked = Signal(range(_UNDER_WAY + 1))
        count(m, level, came, read)
        count(m, readable, pad_arrives, read)
        count(m, asked, read, register(m, self.o.valid & self.o.ready, "given", reset=True))
        m.d.sync += [
            self.i.ready.eq(at_most(level, _WAITING - 1)),
            read.eq((readable[1:].any() | (readable[0] & ~read)) & at_most(asked, _UNDER_WAY - 2)),
        ]
        return read, self._entry(ram.data)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.hasher = hasher = PadHasher()
        m.submodules.pad = pad = PadBuffer(self._lanes)
        wiring.connect(m, hasher.o, pad.i)
        m.submodules.parity_register = parity_register = ParityRegister(lanes=self._lanes, turnaround=8)
        m.submodules.table = table = BlockRom(14, _table())
        m.submodules.output = output = SmallFifo(slot_layout(self._video), _UNDER_WAY)
        wiring.connect(m, output.o, wiring.flipped(self.o))

        # Both lists are indexed by the clocks since the entry was read.
        read, entry = self._queue(m, hasher)
        valid = taps(m, read, 9, "valid", reset=True)
        slots = dict(enumerate(taps(m, entry.slot, 6, "slot"), 2))
        m.d.comb += [
            pad.step.eq(valid[2]),
            pad.begins_half.eq(entry.begins_half),
            pad.is_second_half.eq(entry.is_second_half),
            parity_register.step.eq(valid[1]),
        ]
        parity = pad.bits ^ parity_register.terms
        m.d.sync += [parity_register.clears.eq(valid[2] & entry.clears), output.i.p.eq(slots[8])]
        for lane in range(self._lanes):
            is_left_alone = self.bypass | ~slots[5].keep
            address = Cat(slots[5].beat.samples[lane], parity[lane] & ~is_left_alone, is_left_alone)
            m.d.sync += [
                table.address[lane].eq(address),
                output.i.p.beat.samples[lane].eq(table.data[lane][:8]),
                parity_register.upper[lane].eq(table.data[lane][8:]),
            ]
        m.d.comb += output.i.valid.eq(valid[9])
        return m
