"""This module turns an image sensor's parallel port (DVP, digital video port) into a video stream."""

from amaranth.hdl import Cat, ClockDomain, Module, Mux, Signal, Value
from amaranth.lib import cdc, data, fifo, wiring
from amaranth.lib.wiring import In, Out

from ...support.errors import require_choice
from ..buffers import RamQueue
from ..logic import register, wire
from ..video.format import VideoFormat, components, require_max_width

#: The pixels in the FIFO that crosses between the two clock domains.
_CROSSING = 32
#: The pixels that the main FIFO holds in addition to four lines.
_SPARE = 512


def port(depth: int) -> wiring.Signature:
    """Return the signature of a sensor's outputs, for samples of `depth` bits.

    `vsync` is high between frames, and `href` is high during a line. All are sampled on the rising edge of
    `pclk`.
    """
    return wiring.Signature({"pclk": Out(1), "vsync": Out(1), "href": Out(1), "data": Out(depth)})


class DvpInput(wiring.Component):
    """Turns an image sensor's parallel port into a video stream in the `sync` domain.

    A sensor cannot wait, and a keyed core pauses for up to four lines after a frame that was cut short. So a
    FIFO holds four lines of `max_width` pixels. If a pixel finds the FIFO full, that pixel ends its line, and
    each line that begins before there is room shrinks to one zero pixel. No pixel ever moves to another's
    place, and the next core still counts the lines correctly.

    The sensor's side has no reset, because its clock may be stopped. After a reset, the output starts at the
    beginning of a frame.

    Parameters:
        video: The format of the pixels, which must have one pixel a clock.
        max_width: The longest line in pixels. It sets the size of the FIFO.

    Ports:
        dvp (in): The sensor's `pclk`, `vsync`, `href` and `data`. `vsync` is high between frames, and `href`
            during a line. All are sampled on the rising edge of `pclk`.
        o (out): The video, with back-pressure.
        overflow (out): High from the first lost pixel until reset.

    It takes one sample on each clock of the sensor, and gives one pixel in each beat.
    """

    def __init__(self, video: VideoFormat, *, max_width: int = 3840) -> None:
        require_choice("a sensor port's pixels per clock", video.pixels_per_clock, (1,))
        require_max_width(max_width)
        self.video = video
        self.max_width = max_width
        super().__init__({"dvp": In(port(video.depth)), "o": Out(video.signature), "overflow": Out(1)})

    def _pixels(self, m: Module) -> tuple[Value, data.View]:
        """Gather samples into pixels, and return a valid flag and the beat.

        Each pixel is held back until the following clocks have shown whether it ends its line.
        """
        count, depth = components(self.video), self.video.depth
        vsync = Signal()
        href = Signal()
        sample = Signal(depth)
        gathered = Signal(count * depth)
        phase = Signal(range(count + 1))
        whole = Signal()  # `gathered` holds a complete pixel
        in_line = Signal()
        m.d.pixel += [vsync.eq(self.dvp.vsync), href.eq(self.dvp.href), sample.eq(self.dvp.data)]
        m.d.pixel += [
            gathered.eq(Cat(gathered[depth:], sample)),
            phase.eq(Mux(href & (phase != count - 1), phase + 1, 0)),
            whole.eq(href & (phase == count - 1)),
            in_line.eq(href),
        ]

        held = Signal.like(gathered, name="held")
        holding = Signal()
        between = Signal()  # no pixel has come since `vsync`
        held_first = Signal()
        arrives = Signal()
        beat = Signal(self.video.beat)
        m.d.pixel += [
            arrives.eq(holding & (whole | ~in_line)),
            beat.eq(Cat(held, held_first, ~in_line)),
            holding.eq(whole | (holding & in_line)),
            between.eq(vsync | (between & ~whole)),
        ]
        with m.If(whole):
            m.d.pixel += [held.eq(gathered), held_first.eq(between)]
        return arrives, beat

    def _write(self, m: Module, queue: fifo.AsyncFIFO) -> Value:
        """Write the pixels into `queue`, and return a bit that toggles whenever pixels are lost.

        A line that lost pixels still needs a last beat, and `pending_ends` counts such lines. They may belong to two
        frames, and then `earlier_ends` counts those of the first frame, which are written first. If a third frame
        begins meanwhile, the whole of it is dropped.
        """
        arrives, beat = self._pixels(m)
        pending_ends = Signal(17)
        has_pending_end = Signal()
        earlier_ends = Signal.like(pending_ends, name="earlier_ends")
        spans_two_frames = Signal()  # the lines that wait for their last beat are of two frames
        is_dropping_line = Signal()
        is_dropping_frame = Signal()
        ending = Signal(self.video.beat)
        loss_toggle = Signal()

        begins = wire(m, arrives & beat.first, "begins")
        drops_frame = wire(m, Mux(beat.first, spans_two_frames, is_dropping_frame), "drops_frame")
        offered = wire(m, arrives & ~is_dropping_line & ~drops_frame, "offered")
        lost = wire(m, offered & (has_pending_end | ~queue.w_rdy), "lost")
        writes_end = wire(m, has_pending_end & queue.w_rdy & ~begins, "writes_end")
        m.d.comb += [
            queue.w_en.eq(Mux(has_pending_end, ~begins, offered)),
            queue.w_data.eq(Mux(has_pending_end, Cat(ending.samples, ending.first, 1), beat)),
        ]
        with m.If(~has_pending_end):
            m.d.pixel += ending.eq(beat)
        with m.Elif(writes_end):
            m.d.pixel += [ending.samples.eq(0), ending.first.eq(spans_two_frames & (earlier_ends == 1))]
        with m.If(lost & ~writes_end):
            m.d.pixel += [pending_ends.eq(pending_ends + 1), has_pending_end.eq(1)]
        with m.Elif(writes_end & ~lost):
            m.d.pixel += [pending_ends.eq(pending_ends - 1), has_pending_end.eq(pending_ends != 1)]
        with m.If(~spans_two_frames):
            m.d.pixel += [earlier_ends.eq(pending_ends), spans_two_frames.eq(begins & has_pending_end)]
        with m.Elif(writes_end):
            m.d.pixel += [earlier_ends.eq(earlier_ends - 1), spans_two_frames.eq(earlier_ends != 1)]
        with m.If(arrives):
            m.d.pixel += [
                is_dropping_line.eq((is_dropping_line | lost) & ~beat.last),
                is_dropping_frame.eq(drops_frame),
            ]
        with m.If(lost | (begins & spans_two_frames)):
            m.d.pixel += loss_toggle.eq(~loss_toggle)
        return loss_toggle

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.pixel = pixel = ClockDomain(reset_less=True, local=True)
        m.d.comb += pixel.clk.eq(self.dvp.pclk)
        m.submodules.queue = queue = fifo.AsyncFIFO(
            width=self.video.beat.size, depth=_CROSSING, w_domain="pixel", r_domain="sync"
        )
        loss_toggle = Signal(name="loss_toggle_seen")
        m.submodules.synchroniser = cdc.FFSynchronizer(self._write(m, queue), loss_toggle)

        m.submodules.lines = lines = RamQueue(self.video.beat, 4 * self.max_width + _SPARE)
        wiring.connect(m, lines.o, wiring.flipped(self.o))
        started = Signal()
        head = Signal(self.video.beat)
        m.d.comb += [head.eq(queue.r_data), queue.r_en.eq(lines.i.ready | ~lines.i.valid)]
        with m.If(queue.r_en):
            passes = queue.r_rdy & (started | head.first)
            m.d.sync += [lines.i.valid.eq(passes), lines.i.payload.eq(head), started.eq(started | passes)]
        with m.If(loss_toggle != register(m, loss_toggle, "loss_toggle_before")):
            m.d.sync += self.overflow.eq(1)
        return m
