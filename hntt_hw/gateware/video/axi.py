"""AXI4-Stream video and AXI4-Lite ports around a video core, for export."""

from amaranth.hdl import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .fixed import VideoEmbedder
from .keyed import KeyedVideoEmbedder, KeyedVideoVerifier
from .registers import AXI_LITE, Registers


def axi_stream(bits: int, *flags: str) -> wiring.Signature:
    """`tdata` is padded with zeros to whole bytes."""
    members = {"tdata": Out(-(-bits // 8) * 8), "tvalid": Out(1), "tready": In(1)}
    return wiring.Signature(members | {flag: Out(1) for flag in flags})


class AxiVideo(wiring.Component):
    """`core` with the port names of AXI4-Stream video. It brings its own clock and reset ports."""

    def __init__(self, core: VideoEmbedder | KeyedVideoEmbedder | KeyedVideoVerifier) -> None:
        self.core = core
        video = axi_stream(core.i.p.samples.shape().size, "tuser", "tlast")
        members = {"aclk": In(1), "aresetn": In(1), "s_axis_video": In(video), "m_axis_video": Out(video)}
        if not isinstance(core, VideoEmbedder):
            members |= {"s_axi_ctrl": In(wiring.Signature(AXI_LITE)), "irq": Out(1)}
        if isinstance(core, KeyedVideoVerifier):
            members["m_axis_report"] = Out(axi_stream(32, "tlast"))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = sync = ClockDomain(local=True)
        m.submodules.video = core = self.core
        sink, source = self.s_axis_video, self.m_axis_video
        m.d.comb += [
            sync.clk.eq(self.aclk),
            sync.rst.eq(~self.aresetn),
            core.i.valid.eq(sink.tvalid),
            core.i.p.samples.eq(sink.tdata),
            core.i.p.first.eq(sink.tuser),
            core.i.p.last.eq(sink.tlast),
            sink.tready.eq(core.i.ready),
            source.tvalid.eq(core.o.valid),
            source.tdata.eq(core.o.p.samples),
            source.tuser.eq(core.o.p.first),
            source.tlast.eq(core.o.p.last),
            core.o.ready.eq(source.tready),
        ]
        if not isinstance(core, VideoEmbedder):
            m.submodules.registers = registers = Registers(core)
            wiring.connect(m, wiring.flipped(self.s_axi_ctrl), registers.bus)
            m.d.comb += self.irq.eq(registers.irq)
        if isinstance(core, KeyedVideoVerifier):
            report = self.m_axis_report
            m.d.comb += [
                report.tvalid.eq(core.report.valid),
                report.tdata.eq(core.report.p.value),
                report.tlast.eq(core.report.p.last),
                core.report.ready.eq(report.tready),
            ]
        return m
