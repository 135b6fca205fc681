"""These wrappers give the video cores the ports of AXI4-Stream video and AXI4-Lite."""

from typing import Any

from amaranth.hdl import ClockDomain, Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..camera.dvp import DvpInput, port
from .fixed import VideoEmbedder
from .keyed import KeyedVideoEmbedder, KeyedVideoVerifier
from .registers import AXI_LITE, Registers

#: For each kind of stream, our name for each of AXI's signals.
_VIDEO = {"tdata": "samples", "tuser": "first", "tlast": "last"}
_REPORT = {"tdata": "value", "tlast": "last"}


def _axi_stream(ours: stream.Interface, names: dict[str, str]) -> wiring.Signature:
    """Return the AXI4-Stream signature for one of our streams. `tdata` is padded with zeros to whole bytes."""
    bits = ours.payload.shape()[names["tdata"]].width
    members = {"tdata": Out(-(-bits // 8) * 8), "tvalid": Out(1), "tready": In(1)}
    return wiring.Signature(members | {flag: Out(1) for flag in names if flag != "tdata"})


def _receive(m: Module, axi: Any, ours: stream.Interface, names: dict[str, str]) -> None:
    m.d.comb += ours.valid.eq(axi.tvalid)
    m.d.comb += [ours.payload[field].eq(getattr(axi, name)) for name, field in names.items()]
    m.d.comb += axi.tready.eq(ours.ready)


def _send(m: Module, ours: stream.Interface, axi: Any, names: dict[str, str]) -> None:
    m.d.comb += axi.tvalid.eq(ours.valid)
    m.d.comb += [getattr(axi, name).eq(ours.payload[field]) for name, field in names.items()]
    m.d.comb += ours.ready.eq(axi.tready)


class _Wrapper(wiring.Component):
    """The base of the AXI wrappers. Its clock and reset are those of `sync`, or the ports `aclk` and `aresetn`."""

    def __init__(self, members: dict[str, wiring.Member], clock_ports: bool) -> None:
        self._clock_ports = clock_ports
        super().__init__({"aclk": In(1), "aresetn": In(1), **members} if clock_ports else members)

    def _module(self) -> Module:
        m = Module()
        if self._clock_ports:
            m.domains.sync = sync = ClockDomain(local=True)
            m.d.comb += [sync.clk.eq(self.aclk), sync.rst.eq(~self.aresetn)]
        return m


class AxiVideo(_Wrapper):
    """Wraps a video core in AXI4-Stream video ports and, if the core is keyed, an AXI4-Lite register block.

    On the video ports, `tuser` marks a frame's first beat and `tlast` marks each line's last beat. `tdata` is
    padded with zeros to whole bytes.

    Parameters:
        core: The `VideoEmbedder`, `KeyedVideoEmbedder` or `KeyedVideoVerifier` to wrap.
        clock_ports: Whether to add ports for the clock and the reset. Otherwise it runs in the `sync` domain.

    Ports:
        aclk, aresetn (in): The clock and the active-low reset, if `clock_ports` is true.
        s_axis_video (in), m_axis_video (out): The video.
        s_axi_ctrl (in), irq (out): The bus and the interrupt of `Registers`, for a keyed core.
        m_axis_report (out): For a verifier, a packet for each frame that lists its tampered blocks.

    The wrapper adds no latency, and does not limit the core's throughput.
    """

    def __init__(
        self, core: VideoEmbedder | KeyedVideoEmbedder | KeyedVideoVerifier, *, clock_ports: bool = False
    ) -> None:
        self.core = core
        video = _axi_stream(core.i, _VIDEO)
        members = {"s_axis_video": In(video), "m_axis_video": Out(video)}
        if not isinstance(core, VideoEmbedder):
            members |= {"s_axi_ctrl": In(wiring.Signature(AXI_LITE)), "irq": Out(1)}
        if isinstance(core, KeyedVideoVerifier):
            members["m_axis_report"] = Out(_axi_stream(core.report, _REPORT))
        super().__init__(members, clock_ports)

    def elaborate(self, platform: object) -> Module:
        m = self._module()
        m.submodules.video = core = self.core
        _receive(m, self.s_axis_video, core.i, _VIDEO)
        _send(m, core.o, self.m_axis_video, _VIDEO)
        if not isinstance(core, VideoEmbedder):
            m.submodules.registers = registers = Registers(core)
            wiring.connect(m, wiring.flipped(self.s_axi_ctrl), registers.bus)
            m.d.comb += self.irq.eq(registers.irq)
        if isinstance(core, KeyedVideoVerifier):
            _send(m, core.report, self.m_axis_report, _REPORT)
        return m


class AxiDvp(_Wrapper):
    """Wraps a sensor's parallel port so that its video comes out as AXI4-Stream video.

    Parameters:
        core: The `DvpInput` to wrap.
        clock_ports: Whether to add ports for the clock and the reset. Otherwise it runs in the `sync` domain.

    Ports:
        aclk, aresetn (in): The clock and the active-low reset, if `clock_ports` is true.
        dvp (in), overflow (out): As for `DvpInput`.
        m_axis_video (out): The video. `tuser` marks a frame's first beat, and `tlast` each line's last beat.

    The wrapper adds no latency.
    """

    def __init__(self, core: DvpInput, *, clock_ports: bool = False) -> None:
        self.core = core
        members = {"dvp": In(port(core.video.depth)), "overflow": Out(1)}
        super().__init__(members | {"m_axis_video": Out(_axi_stream(core.o, _VIDEO))}, clock_ports)

    def elaborate(self, platform: object) -> Module:
        m = self._module()
        m.submodules.port = core = self.core
        wiring.connect(m, wiring.flipped(self.dvp), core.dvp)
        m.d.comb += self.overflow.eq(core.overflow)
        _send(m, core.o, self.m_axis_video, _VIDEO)
        return m
