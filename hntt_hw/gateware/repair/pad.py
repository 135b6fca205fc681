"""The pad is a keyed bit sequence that hides the repair data's parity bits. It takes one hash for 64 samples."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.repair.layout import CONTINUING, OPENING, pad_message_word
from ..keyed.serial import SerialHasher
from ..keyed.siphash import State
from ..logic import count_up, delay, register
from ..primitives import LutRow, lut_ram

#: The bits that are enough to number the words of the largest frame.
_NUMBER_BITS = 25


class PadHasher(wiring.Component):
    """Computes the words of a frame's pad, one after another.

    Each word is the hash of the frame's header and the word's number.

    Ports:
        restart (in): A pulse takes `midstate` and `opens` for a new frame, whose words count from 0. It may come on
            the clock of that frame's first `start`, or up to 15 clocks earlier.
        midstate (in): SipHash's state after the frame's header.
        opens (in): Whether the frame opens a run.
        start (in): A pulse begins the next word. Two pulses must be at least `interval` clocks apart.
        o (out): The word, `latency` clocks after its `start`. The payload stays for one clock more.
    """

    latency = 26
    interval = 26

    def __init__(self) -> None:
        super().__init__(
            {
                "restart": In(1),
                "midstate": In(State),
                "opens": In(1),
                "start": In(1),
                "o": Out(stream.Signature(64, always_ready=True)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.hasher = hasher = SerialHasher(words=1, finishes=True)
        midstate = Signal(State, reset_less=True, name="kept")
        opens = Signal(reset_less=True, name="kept_opens")
        with m.If(self.restart):
            m.d.sync += [midstate.eq(self.midstate), opens.eq(self.opens)]

        # The number moves on once the hasher has absorbed it, which is before the next frame can restart it.
        number = Signal(_NUMBER_BITS, reset_less=True)
        started = delay(m, self.start, 2, "started", reset=True)
        count_up(m, number, delay(m, started, 7, "absorbed", reset=True), restarts=self.restart)
        last_word = (
            Mux(opens, Const(pad_message_word(OPENING, 0), 64), Const(pad_message_word(CONTINUING, 0), 64))
            | number
        )
        m.submodules.tag = tag = LutRow(lambda a, b, c, d, _: a ^ b ^ c ^ d, width=64, inputs=4)
        m.d.comb += [
            Cat(tag.i).eq(hasher.state),
            hasher.loads_next.eq(self.start),
            hasher.start.eq(started),
            hasher.midstate.eq(midstate),
            hasher.message.eq(last_word),
            self.o.payload.eq(tag.o),
            self.o.valid.eq(hasher.done),
        ]
        return m


class PadBuffer(wiring.Component):
    """Keeps the pad's words until their pixels come, and gives each pixel its bits.

    The words are stored as halves, because a LUT RAM costs the same for any depth up to sixteen.

    Parameters:
        lanes: The number of samples in a pixel: 1, or 2 for 4:2:2.

    Ports:
        i (in): The words, from the `PadHasher`. At most `WORDS` of them may be waiting or in use.
        step (in): A pulse for each pixel. Its word must have come at least a clock earlier.
        begins_half, is_second_half (in): With `step`, whether the pixel is the first in half a word, and which half.
        bits (out): The pixel's bits, `latency` clocks after its step.
    """

    WORDS = 8
    latency = 3

    def __init__(self, lanes: int) -> None:
        super().__init__(
            {
                "i": In(stream.Signature(64, always_ready=True)),
                "step": In(1),
                "begins_half": In(1),
                "is_second_half": In(1),
                "bits": Out(lanes),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = len(self.bits)
        word = self.i.payload
        if lanes == 2:  # Y has half of the word, and Cb and Cr a quarter each
            word = Cat(Cat(word[n], word[32 + 16 * (n % 2) + n // 2]) for n in range(32))
        writer, reader = lut_ram(m, platform, 32, 2 * self.WORDS, "halves")
        put = Signal(range(self.WORDS))
        puts_second = register(m, self.i.valid, "puts_second", reset=True)
        with m.If(puts_second):
            m.d.sync += put.eq(put + 1)
        m.d.comb += [
            writer.en.eq(self.i.valid | puts_second),
            writer.addr.eq(Cat(puts_second, put)),
            writer.data.eq(Mux(puts_second, word[32:], word[:32])),
        ]

        # A frame's last word may be left before its second half, so `take` moves on when the next word begins.
        take = Signal(range(self.WORDS), init=self.WORDS - 1)
        takes_second = Signal()
        with m.If(self.step & self.begins_half):
            m.d.sync += [take.eq(take + ~self.is_second_half), takes_second.eq(self.is_second_half)]
        m.d.comb += reader.addr.eq(Cat(takes_second, take))
        half = Signal(32, reset_less=True)
        loads = delay(m, self.begins_half, self.latency - 1, "loads")
        with m.If(delay(m, self.step, self.latency - 1, "step", reset=True)):
            m.d.sync += half.eq(Mux(loads, reader.data, half >> lanes))
        m.d.comb += self.bits.eq(half)
        return m
