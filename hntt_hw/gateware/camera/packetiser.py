"""This module packs uncompressed video into RTP packets (RFC 4175), with their UDP, IPv4 and Ethernet headers."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.options import PAYLOAD_TYPE
from ..logic import at_most, delay, register, select, wire
from ..primitives import BlockRam
from ..protocol import FRAMING_CLOCKS, HEADER_BYTES, LONGEST_SEGMENT
from .settings import VIDEO, Pace, Route, Start

_Place = data.StructLayout({"timestamp": 32, "line": 15, "offset": 15, "ends_frame": 1})
#: The counter of a packet's bytes has this value at the first pixel. A pixel's address in its RAM slot is half
#: the counter's value, because a pixel has two bytes.
_PIXELS_AT = 64
_SLOT = 1024
_IP_VERSION, _DONT_FRAGMENT, _TTL_AND_UDP = 0x4500, 0x4000, 0x4011


def _bytes(value: Value) -> list[Value]:
    return [value.word_select(n, 8) for n in range(len(value) // 8)]


def _big_endian(value: Value | int, count: int) -> list[Value]:
    return _bytes(Cat(Value.cast(value), Const(0, 8 * count)))[count - 1 :: -1]


class Packetiser(wiring.Component):
    """Cuts each line of video into one, two or four equal segments, and sends each segment as a packet.

    A RAM has two slots. One fills while the other is sent, so a packet never has to wait for a pixel::

        slot 0   fill ─ send ─────────── fill ──────── send ─
        slot 1          fill ─────────── send ─────────fill ─

    If a line or a frame ends in the middle of a segment, that segment is not sent.

    Ports:
        i (in): The video, with back-pressure.
        o (out): The packets at one byte a clock, without back-pressure.
        route, pace, start (in): The stream's settings, which may change only during reset.
        halt (in): While this is high, no new packet begins.
        busy (out): High during a packet and the gap after it.
        packets, frames (out): The number of packets sent, and of frames whose last packet was sent.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "i": In(VIDEO.signature),
                "o": Out(stream.Signature(8, always_ready=True)),
                "route": In(Route),
                "pace": In(Pace),
                "start": In(Start),
                "halt": In(1),
                "busy": Out(1),
                "packets": Out(32),
                "frames": Out(32),
            }
        )

    def _fill(
        self, m: Module, ram: BlockRam, segment: Value, slot: Value, taken: Value
    ) -> tuple[Value, Value]:
        """Write pixels into the slot that is filling. Return whether it is full, and its place in the video."""
        beat, place = self.i.payload, Signal(_Place, name="filling")
        at = Signal(range(_SLOT), init=_PIXELS_AT // 2)
        full = Signal()
        completes = Signal()
        line_ended = Signal()
        began = Signal()  # the frame whose first beat is waiting has been counted
        before_last = register(m, (segment + (_PIXELS_AT // 2 - 2))[: len(at)], "before_last")
        last_line = register(m, (self.start.height - 1)[:15], "last_line")
        moves = wire(m, self.i.valid & self.i.ready, "moves")
        m.d.comb += self.i.ready.eq(~full & (~beat.first | began))
        m.d.sync += [ram.write.enable.eq(moves), ram.write.address.eq(Cat(at, slot))]
        m.d.sync += [
            ram.write.data.eq(beat.samples),
            place.ends_frame.eq(line_ended & (place.line == last_line)),
        ]

        restart = [at.eq(at.init), completes.eq(0)]
        with m.If(moves):
            m.d.sync += [at.eq(at + 1), completes.eq(at == before_last), full.eq(completes), began.eq(0)]
            m.d.sync += line_ended.eq(beat.last)
            with m.If(completes | beat.last):
                m.d.sync += restart
        cut_short = register(m, moves & beat.last & ~completes, "cut_short", reset=True)
        with m.If(taken):
            m.d.sync += [full.eq(0), place.offset.eq(place.offset + segment)]
        with m.If(cut_short | (taken & line_ended)):
            m.d.sync += [place.line.eq(place.line + 1), place.offset.eq(0)]
        new_frame = Signal()
        m.d.sync += new_frame.eq(self.i.valid & beat.first & ~full & ~began & ~new_frame)
        with m.If(new_frame):
            m.d.sync += [*restart, began.eq(1), place.line.eq(0), place.offset.eq(0)]
            m.d.sync += place.timestamp.eq(place.timestamp + self.pace.ticks)
        return register(m, full & ~taken, "waiting", reset=True), place

    def _header(self, m: Module, segment: Value, place: data.View) -> list[Value]:
        """Return the bytes of a packet's headers.

        The IP header is the same for a whole stream, so its checksum has many clocks to settle.
        """
        route, length = self.route, Cat(0, segment)
        ip_length = register(m, length + (HEADER_BYTES - 14), "ip_length")
        udp_length = register(m, length + (HEADER_BYTES - 34), "udp_length")
        addresses = [*_bytes(route.source), *_bytes(route.address)]
        total = register(m, ip_length + (_IP_VERSION + _DONT_FRAGMENT + _TTL_AND_UDP), "sum")
        for n in range(0, 8, 2):
            total = register(m, total + Cat(addresses[n + 1], addresses[n]), f"sum{n}")
        for n in range(2):
            total = register(m, total[:16] + total[16:], f"folded{n}")

        def words(*values: Value | int) -> list[Value]:
            return [byte for value in values for byte in _big_endian(value, 2)]

        return [
            *(*_bytes(route.mac), *words(0x0200), *addresses[:4], *words(0x0800)),
            *(*words(_IP_VERSION, ip_length, 0, _DONT_FRAGMENT, _TTL_AND_UDP, ~total[:16]), *addresses),
            *words(route.port, route.port, udp_length, 0),
            *words(Cat(Const(PAYLOAD_TYPE, 7), place.ends_frame, Const(0x80, 8)), self.packets[:16]),
            *(*_big_endian(place.timestamp, 4), *_big_endian(self.start.stream_id[:32], 4)),
            *words(self.packets[16:], length, place.line, place.offset),
        ]

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width = self.start.width[:11]
        m.submodules.slots = ram = BlockRam(16, 2 * _SLOT)
        halved = register(m, ~at_most(width, LONGEST_SEGMENT), "halved")
        quartered = register(m, ~at_most(width, 2 * LONGEST_SEGMENT), "quartered")
        segment = register(m, Mux(quartered, width[2:], Mux(halved, width[1:], width[:10])), "segment")

        slot = Signal()  # which slot is filling
        taken = Signal()
        waiting, filled = self._fill(m, ram, segment, slot, taken)
        place = Signal(_Place, reset_less=True)
        at = Signal(range(2 * _SLOT))
        sending = Signal()
        wait = Signal(25, init=1 << 24)  # its top bit says that the next packet is due
        before_last = register(m, (Cat(0, segment) + (_PIXELS_AT - 2))[: len(at)], "last_byte_less_one")
        before_free = register(m, (before_last + (FRAMING_CLOCKS - 2))[: len(at)], "before_free")
        ends = register(m, self.busy & (at == before_last), "ends", reset=True)
        frees = register(m, self.busy & (at == before_free), "frees", reset=True)

        m.d.sync += [taken.eq(waiting & wait[24] & ~self.busy & ~self.halt & ~taken), at.eq(at + 1)]
        with m.If(~wait[24]):
            m.d.sync += wait.eq(wait - 1)
        with m.If(taken):
            m.d.sync += [place.eq(filled), slot.eq(~slot), at.eq(_PIXELS_AT - HEADER_BYTES)]
            m.d.sync += [sending.eq(1), self.busy.eq(1), wait.eq(self.pace.packet_clocks[:24])]
        with m.If(ends):
            m.d.sync += [sending.eq(0), self.packets.eq(self.packets + 1)]
            m.d.sync += self.frames.eq(self.frames + place.ends_frame)
        with m.If(frees):
            m.d.sync += self.busy.eq(0)

        # The header is chosen in two steps, which take as long as the RAM does.
        header = [*[Const(0, 8)] * (_PIXELS_AT - HEADER_BYTES), *self._header(m, segment, place)]
        eighths = [
            register(m, select(at[:3], header[n : n + 8]), f"header{n}") for n in range(0, _PIXELS_AT, 8)
        ]
        header_byte = register(m, select(register(m, at[3:6], "eighth"), eighths), "header_byte")
        m.d.comb += ram.address.eq(Cat(at[1:], ~slot))
        pixel_byte = Mux(delay(m, at[0], ram.latency, "is_luma"), ram.data[:8], ram.data[8:])
        m.d.sync += [
            self.o.payload.eq(Mux(delay(m, at[6:].any(), ram.latency, "in_pixels"), pixel_byte, header_byte)),
            self.o.valid.eq(delay(m, sending, ram.latency, "sending", reset=True)),
        ]
        return m
