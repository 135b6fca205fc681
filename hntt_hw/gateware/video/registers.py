"""One table defines the AXI4-Lite registers of the keyed video cores, for both the gateware and the C header."""

from dataclasses import dataclass
from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..logic import register, taps
from .framer import Faults
from .keyed import KeyedVideoEmbedder, KeyedVideoVerifier, host_port

CORE_IDS = {KeyedVideoEmbedder: 0x484E4501, KeyedVideoVerifier: 0x484E5601}
FAULT_BITS = tuple(name for name, _ in Faults)
CONTROL_BITS = ("enable", "follow", "erase")
EVENT_BITS = ("frame_done", "frame_failed", "fault")


@dataclass(frozen=True)
class Register:
    """Describes one register, which has `words` 32-bit words from byte `offset`, the least significant first.

    `bits` gives names to its low bits.
    """

    offset: int
    access: str
    meaning: str
    words: int = 1
    bits: tuple[str, ...] = ()


REGISTERS = {
    "id": Register(0x00, "read", "0x484E4501 on the embedder, 0x484E5601 on the verifier"),
    "control": Register(
        0x04,
        "read/write",
        "Writing applies all settings, from the next frame; ERASE first wipes the key, and reads as 0",
        bits=CONTROL_BITS,
    ),
    "status": Register(
        0x08,
        "read/clear",
        "Faults stay set until 1 is written to them",
        bits=(*FAULT_BITS, "bad_size", "no_key"),
    ),
    "max_width": Register(0x0C, "read", "The largest width that this core was built for"),
    "width": Register(0x10, "read/write", "Pixels in a line"),
    "height": Register(0x14, "read/write", "Lines in a frame"),
    "stream_id": Register(0x18, "read/write", "64 random bits, new for every recording", words=2),
    "key": Register(0x20, "write", "The key's 16 bytes, little-endian; reads as 0", words=4),
    "frame": Register(0x30, "read/write", "The number of the next frame to start"),
    "tampered": Register(0x34, "read", "Verifier: tampered blocks in the latest frame"),
    "seen_id": Register(
        0x38, "read", "Verifier: stream ID and number that the latest frame carried, if it was clean", words=3
    ),
    "events": Register(0x44, "read/clear", "Events stay set until 1 is written to them", bits=EVENT_BITS),
    "irq_enable": Register(0x48, "read/write", "The events that raise irq", bits=EVENT_BITS),
    "frames_done": Register(0x4C, "read", "Frames finished since reset"),
    "frames_failed": Register(0x50, "read", "Verifier: those of them that failed"),
}

#: The signals of AXI4-Lite, with their directions as the manager sees them.
AXI_LITE = {
    **{name: Out(8) for name in ("awaddr", "araddr")},
    **{name: Out(1) for name in ("awvalid", "wvalid", "bready", "arvalid", "rready")},
    **{name: In(1) for name in ("awready", "wready", "bvalid", "arready", "rvalid")},
    **{"wdata": Out(32), "wstrb": Out(4), "bresp": In(2), "rdata": In(32), "rresp": In(2)},
}


class Registers(wiring.Component):
    """Lets a processor set up a keyed video core and read its status, over AXI4-Lite.

    It drives the core's `settings`, `apply` and `follow`, so add both as submodules and leave those ports alone.
    Unused addresses read as 0.

    Parameters:
        core: The embedder or verifier to control.

    Ports:
        bus (in): AXI4-Lite, with 8 address bits and 32 data bits.
        irq (out): High while an event that is enabled in `IRQ_ENABLE` is set.

    A read is answered in 2 clocks. A write takes effect on the clock of its handshake, and is answered 5 clocks
    after it was offered, by which time the core has acted on it.
    """

    def __init__(self, core: KeyedVideoEmbedder | KeyedVideoVerifier) -> None:
        self._core = core
        super().__init__({"bus": In(wiring.Signature(AXI_LITE)), "irq": Out(1)})

    def _decode(self, m: Module, address: Value, name: str, prefix: str) -> Value:
        """Return a bit for each word of a register, which is high if `address` selected it a clock ago."""
        entry = REGISTERS[name]
        return register(
            m, Cat(address[2:] == entry.offset // 4 + word for word in range(entry.words)), f"{prefix}_{name}"
        )

    def _take_writes(self, m: Module) -> dict[str, Value]:
        """Return a write strobe for each byte of each writable register, and one more strobe for `erase`."""
        bus = self.bus
        busy = Signal()
        accepts = bus.awvalid & bus.wvalid & ~busy
        _, decoded, writes, *_, answers = taps(m, accepts, 4, "accepted", reset=True)
        m.d.comb += [bus.awready.eq(writes), bus.wready.eq(writes)]
        m.d.sync += [
            busy.eq(accepts | (busy & ~(bus.bvalid & bus.bready))),
            bus.bvalid.eq(answers | (bus.bvalid & ~bus.bready)),
        ]
        # The manager holds the address and the data until the handshake, so the decoder can take its time.
        byte_strobes = register(m, Mux(decoded, bus.wstrb, 0), "byte_strobes", reset=True)
        strobes: dict[str, Value] = {}
        for name in (name for name, entry in REGISTERS.items() if entry.access != "read"):
            hits = self._decode(m, bus.awaddr, name, "write_names")
            strobes[name] = Cat(Mux(hit, byte_strobes, 0) for hit in hits)
            if name == "control":
                erases = decoded & hits & bus.wstrb[0] & bus.wdata[CONTROL_BITS.index("erase")]
                strobes["erase"] = register(m, erases, "erases", reset=True)
        return strobes

    def _give_reads(self, m: Module, values: dict[str, Value]) -> None:
        bus = self.bus
        m.d.sync += [
            bus.arready.eq(bus.arvalid & ~bus.arready & ~bus.rvalid),
            bus.rvalid.eq(bus.arready | (bus.rvalid & ~bus.rready)),
        ]
        words = [
            Mux(hit, value[32 * word : 32 * word + 32], 0)
            for name, value in values.items()
            for word, hit in enumerate(self._decode(m, bus.araddr, name, "read_names"))
        ]
        with m.If(bus.arready):
            m.d.sync += bus.rdata.eq(reduce(or_, words))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        core = self._core
        written = self.bus.wdata
        strobes, settings, host = self._take_writes(m), core.settings, host_port(core)
        sizes = {
            "control": 2,
            "width": 32,
            "height": 32,
            "stream_id": 64,
            "key": 128,
            "frame": 32,
            "irq_enable": 3,
        }
        stored = {name: Signal(bits, name=name) for name, bits in sizes.items()}
        for name, value in stored.items():
            for byte, strobe in enumerate(strobes[name][: -(-len(value) // 8)]):
                with m.If(strobe):
                    m.d.sync += value[8 * byte : 8 * byte + 8].eq(written.word_select(byte % 4, 8))

        # Only the bytes of the frame number that were written replace the count's.
        key_bytes = Signal(16)  # a bit for each byte of the key that has been written
        nonzero_bytes = Signal(16)
        frame_bytes = Signal(4)
        no_key = Signal()
        enable, follow = stored["control"]
        has_key = register(m, key_bytes.all() & nonzero_bytes.any(), "has_key", reset=True)
        for byte, strobe in enumerate(strobes["key"]):
            with m.If(strobe):
                m.d.sync += [
                    key_bytes[byte].eq(1),
                    nonzero_bytes[byte].eq(written.word_select(byte % 4, 8).any()),
                ]
        too_large = register(m, Cat(stored["width"][16:], stored["height"][16:]).any(), "too_large")
        m.d.sync += [
            core.apply.eq(strobes["control"].any()),
            frame_bytes.eq(Mux(core.apply, 0, frame_bytes) | strobes["frame"]),
        ]
        with m.If(strobes["erase"]):  # a clock before `apply`, so the core's own copy is overwritten too
            m.d.sync += [stored["key"].eq(0), key_bytes.eq(0), has_key.eq(0)]
        with m.If(core.apply):
            m.d.sync += no_key.eq(enable & ~has_key)
        m.d.comb += [
            settings.enable.eq(enable & has_key),
            settings.width.eq(stored["width"]),
            settings.height.eq(stored["height"][:16] | too_large),  # an odd height is a bad size
            settings.key.eq(stored["key"]),
            settings.stream_id.eq(stored["stream_id"]),
            settings.frame.eq(stored["frame"]),
            settings.set_frame.eq(frame_bytes.any()),
            host.key_is_checked.eq(1),
            host.live_bytes.eq(~frame_bytes),
        ]

        def sticky(name: str, pulses: Value) -> Value:
            bits = Signal(len(pulses), name=name)
            m.d.sync += bits.eq((bits & ~Mux(strobes[name][0], written, 0)) | pulses)
            return bits

        def counter(name: str, pulse: Value) -> Value:
            total = Signal(32, name=name)
            with m.If(pulse):
                m.d.sync += total.eq(total + 1)
            return total

        verifier = isinstance(core, KeyedVideoVerifier)
        refusal = register(m, core.apply, "applied", reset=True) & (core.bad_size | no_key)
        events = sticky("events", Cat(host.finished, host.failed, core.faults.as_value().any() | refusal))
        m.d.comb += self.irq.eq((events & stored["irq_enable"]).any())
        values = {
            **{name: value for name, value in stored.items() if name != "key"},
            "id": Const(CORE_IDS[KeyedVideoVerifier if verifier else KeyedVideoEmbedder], 32),
            "status": Cat(sticky("status", core.faults.as_value()), core.bad_size, no_key),
            "max_width": Const(core.max_width, 32),
            "frame": core.next_frame,
            "events": events,
            "frames_done": counter("frames_done", host.finished),
        }
        if isinstance(core, KeyedVideoVerifier):
            values |= {"tampered": core.tampered_blocks, "seen_id": core.seen_id}
            values["frames_failed"] = counter("frames_failed", host.failed)
            m.d.comb += core.follow.eq(follow)
        self._give_reads(m, values)
        return m
