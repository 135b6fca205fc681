"""This module holds the transmitting half of a gigabit Ethernet MAC, with RGMII pins."""

from amaranth.hdl import Cat, ClockSignal, Const, Instance, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from ..logic import register, taps
from ..primitives import is_ecp5

RGMII = wiring.Signature({"clk": Out(1), "ctl": Out(1), "data": Out(4)})


def both_edges(m: Module, platform: object, high: Value, low: Value, name: str) -> Signal:
    """Return pins that show `high` in the first half of a clock and `low` in the second, some clocks later.

    The ECP5's double-rate register has no enable pin. It needs none if `high` and `low` come from registers:
    while an `EnableInserter` holds those, it repeats the same pair of values, as the portable form does.
    """
    pins = Signal(len(high), name=name)
    if not is_ecp5(platform):
        m.d.comb += pins.eq(
            Mux(ClockSignal(), register(m, high, f"{name}_high"), register(m, low, f"{name}_low"))
        )
        return pins
    for n, pin in enumerate(pins):
        m.submodules[f"{name}{n}"] = Instance(
            "ODDRX1F", i_SCLK=ClockSignal(), i_RST=Const(0), i_D0=high[n], i_D1=low[n], o_Q=pin
        )
    return pins


class Transmitter(wiring.Component):
    """Sends Ethernet packets to a gigabit PHY, adding the preamble and the frame check sequence (FCS).

    ::

        i      ──< packet >───────────────────
        rgmii  ───< 55 × 7, D5 >< packet >< FCS >──

    Ports:
        i (in): The bytes, without back-pressure. A packet is an unbroken run of at least 60 bytes, and
            packets must be at least `protocol.FRAMING_CLOCKS` apart.
        rgmii (out): The PHY's transmit pins. The clock's edges leave at the same time as the data's.

    It sends one byte a clock, and must run at 125 MHz.
    """

    def __init__(self) -> None:
        super().__init__({"i": In(stream.Signature(8, always_ready=True)), "rgmii": Out(RGMII)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC32_ETHERNET(8).create()
        valid, byte = taps(m, self.i.valid, 12, "valid", reset=True), taps(m, self.i.payload, 8, "byte")
        m.d.comb += [crc.valid.eq(valid[7]), crc.data.eq(byte[7]), crc.start.eq(~valid[8])]
        check = Signal(32, reset_less=True)
        m.d.sync += check.eq(Mux(valid[8], crc.crc, check[8:]))

        preamble = Mux(valid[0], Mux(valid[7], 0xD5, 0x55), 0)
        sent = register(m, Mux(valid[8], byte[8], Mux(valid[12], check[:8], preamble)), "sent")
        enable = register(m, valid[0] | valid[12], "enable", reset=True)
        pins = both_edges(m, platform, Cat(sent[:4], enable, 1), Cat(sent[4:], enable, 0), "pins")
        m.d.comb += Cat(self.rgmii.data, self.rgmii.ctl, self.rgmii.clk).eq(pins)
        return m
