"""These components receive and send the link's packets, which have a fixed length, a CRC-32 and SLIP framing."""

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out

from ..logic import register, select
from ..protocol import BODY_BYTES, CRC_BYTES, END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE, PAYLOAD_BYTES

Packet = data.StructLayout({"command": 8, "sequence": 8, "payload": 8 * PAYLOAD_BYTES})
_LENGTH = BODY_BYTES + CRC_BYTES


class Unpacker(wiring.Component):
    """Turns received bytes into packets, and silently drops any whose length or CRC is wrong.

    Ports:
        i (in): The stream of bytes. Each takes up to three clocks.
        o (out): The stream of `Packet`s.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(8)), "o": Out(stream.Signature(Packet))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC(8).create()
        raw = Signal(8)
        byte = Signal(8)
        count = Signal(range(_LENGTH + 2))
        escaped = Signal()
        packet = self.o.payload.as_value()
        m.d.comb += crc.data.eq(byte)
        matches = register(m, crc.match_detected, "matches")
        at_start, in_body = register(m, count == 0, "at_start"), register(m, count < BODY_BYTES, "in_body")

        with m.FSM():
            with m.State("read"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += raw.eq(self.i.payload)
                with m.If(self.i.valid):
                    m.next = "decode"
            with m.State("decode"):
                m.d.sync += escaped.eq(raw == ESCAPE)
                with m.If(raw == END):
                    m.next = "validate"
                with m.Elif(raw == ESCAPE):
                    m.next = "read"
                with m.Else():
                    m.d.sync += byte.eq(Mux(escaped, Mux(raw == ESCAPED_END, END, ESCAPE), raw))
                    m.next = "store"
            with m.State("store"):
                m.d.comb += [crc.valid.eq(1), crc.start.eq(at_start)]
                with m.If(in_body):
                    m.d.sync += packet.eq(Cat(packet[8:], byte))
                with m.If(count <= _LENGTH):
                    m.d.sync += count.eq(count + 1)
                m.next = "read"
            with m.State("validate"):
                m.d.sync += count.eq(0)
                with m.If((count == _LENGTH) & matches):
                    m.next = "offer"
                with m.Else():
                    m.next = "read"
            with m.State("offer"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "read"
        return m


class Packer(wiring.Component):
    """Turns packets into bytes to send, adding the CRC and the framing.

    Ports:
        i (in): The stream of `Packet`s. A packet is not copied, so it is accepted only after its last byte
            has gone.
        o (out): The stream of bytes.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(Packet)), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ISO_HDLC(8).create()
        count = Signal(range(_LENGTH + 1))
        byte = Signal(8)
        everything = Cat(self.i.payload, crc.crc)
        m.d.comb += [crc.data.eq(byte), crc.start.eq(count == 0)]
        special = (byte == END) | (byte == ESCAPE)

        def send(value: object, then: str) -> None:
            m.d.comb += [self.o.valid.eq(1), self.o.payload.eq(value)]
            with m.If(self.o.ready):
                m.next = then

        with m.FSM():
            with m.State("fetch"):
                m.d.sync += byte.eq(select(count, (everything.word_select(n, 8) for n in range(_LENGTH))))
                with m.If(count == _LENGTH):
                    m.next = "end"
                with m.Elif(self.i.valid):
                    m.next = "count"
            with m.State("count"):
                m.d.comb += crc.valid.eq(count < BODY_BYTES)
                m.d.sync += count.eq(count + 1)
                with m.If(special):
                    m.next = "escape"
                with m.Else():
                    m.next = "plain"
            with m.State("plain"):
                send(byte, "fetch")
            with m.State("escape"):
                send(ESCAPE, "escaped")
            with m.State("escaped"):
                send(Mux(byte == END, ESCAPED_END, ESCAPED_ESCAPE), "fetch")
            with m.State("end"):
                send(END, "done")
            with m.State("done"):
                m.d.comb += self.i.ready.eq(1)
                m.d.sync += count.eq(0)
                m.next = "fetch"
        return m
