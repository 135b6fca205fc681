"""The AXI4-Lite register map of the keyed video cores: one table, for the gateware and the C header."""

from dataclasses import dataclass

from amaranth.hdl import Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .framer import Faults
from .keyed import KeyedVideoEmbedder, KeyedVideoVerifier

CORE_IDS = {KeyedVideoEmbedder: 0x484E4501, KeyedVideoVerifier: 0x484E5601}
FAULT_BITS = tuple(name for name, _ in Faults)


@dataclass(frozen=True)
class Register:
    """`words` 32-bit words from `offset`, the least significant first. `bits` names the low bits."""

    offset: int
    access: str
    meaning: str
    words: int = 1
    bits: tuple[str, ...] = ()


REGISTERS = {
    "id": Register(0x00, "read", "0x484E4501 on the embedder, 0x484E5601 on the verifier"),
    "control": Register(
        0x04, "read/write", "Writing applies all settings, from the next frame", bits=("enable", "follow")
    ),
    "status": Register(
        0x08, "read/clear", "Faults stay set until 1 is written to them", bits=(*FAULT_BITS, "bad_size")
    ),
    "max_width": Register(0x0C, "read", "The largest width that this core was built for"),
    "width": Register(0x10, "read/write", "Pixels in a line"),
    "height": Register(0x14, "read/write", "Lines in a frame"),
    "stream_id": Register(0x18, "read/write", "64 random bits, new for every recording", words=2),
    "key": Register(0x20, "write", "The key's 16 bytes, little-endian; reads as 0", words=4),
    "frame": Register(0x30, "read/write", "The number of the next frame to start"),
    "tampered": Register(0x34, "read", "Verifier: tampered blocks in the latest frame"),
    "seen_id": Register(
        0x38, "read", "Verifier: stream ID and number that the latest frame carried", words=3
    ),
}

#: From the manager's side.
AXI_LITE = {
    **{name: Out(8) for name in ("awaddr", "araddr")},
    **{name: Out(1) for name in ("awvalid", "wvalid", "bready", "arvalid", "rready")},
    **{name: In(1) for name in ("awready", "wready", "bvalid", "arready", "rvalid")},
    **{"wdata": Out(32), "wstrb": Out(4), "bresp": In(2), "rdata": In(32), "rresp": In(2)},
}


def attach_registers(
    m: Module, bus: wiring.PureInterface, core: KeyedVideoEmbedder | KeyedVideoVerifier
) -> None:
    """Put `core`'s settings and status on the AXI4-Lite `bus`. Unused addresses read as 0."""
    settings = core.settings
    follow, faults = Signal(), Signal(len(FAULT_BITS))
    control = Cat(settings.enable, follow)
    shared = {
        "control": control,
        "width": settings.width,
        "height": settings.height,
        "stream_id": settings.stream_id,
    }
    writable = {**shared, "key": settings.key, "frame": settings.frame}
    readable = {
        **shared,
        "id": Const(CORE_IDS[type(core)], 32),
        "status": Cat(faults, core.bad_size),
        "max_width": Const(core.max_width, 32),
        "frame": core.next_frame,
    }
    if isinstance(core, KeyedVideoVerifier):
        readable |= {"tampered": core.tampered_blocks, "seen_id": core.seen_id}
        m.d.comb += core.follow.eq(follow)

    # A write is acknowledged once both its halves are there, and takes effect on that clock.
    writes = Signal()
    m.d.comb += [bus.awready.eq(writes), bus.wready.eq(writes)]
    m.d.sync += [
        writes.eq(bus.awvalid & bus.wvalid & ~writes & ~bus.bvalid),
        bus.bvalid.eq(writes | (bus.bvalid & ~bus.bready)),
        core.apply.eq(0),
        faults.eq(faults | core.faults.as_value()),
    ]
    with m.If(core.apply):
        m.d.sync += settings.set_frame.eq(0)
    with m.If(writes), m.Switch(bus.awaddr[2:]):
        with m.Case(REGISTERS["status"].offset // 4), m.If(bus.wstrb[0]):
            m.d.sync += faults.eq((faults & ~bus.wdata) | core.faults.as_value())
        for name, value in writable.items():
            for word in range(REGISTERS[name].words):
                with m.Case(REGISTERS[name].offset // 4 + word):
                    for byte in range(4):
                        with m.If(bus.wstrb[byte]):
                            low = 32 * word + 8 * byte
                            m.d.sync += value[low : low + 8].eq(bus.wdata.word_select(byte, 8))
                    if name == "control":
                        m.d.sync += core.apply.eq(1)
                    if name == "frame":
                        m.d.sync += settings.set_frame.eq(1)

    m.d.sync += [
        bus.arready.eq(bus.arvalid & ~bus.arready & ~bus.rvalid),
        bus.rvalid.eq(bus.arready | (bus.rvalid & ~bus.rready)),
    ]
    with m.If(bus.arready), m.Switch(bus.araddr[2:]):
        for name, value in readable.items():
            for word in range(REGISTERS[name].words):
                with m.Case(REGISTERS[name].offset // 4 + word):
                    m.d.sync += bus.rdata.eq(value[32 * word : 32 * word + 32])
        with m.Default():
            m.d.sync += bus.rdata.eq(0)
