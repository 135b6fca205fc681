"""The keyed scheme on a video stream."""

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...errors import require_choice
from ...options import KEYED_MIN_SIZE
from ..buffers import SkidBuffer, chain
from ..logic import register
from .format import VideoFormat
from .framer import Faults, Framer, slot_layout
from .hashers import Hashers
from .report import IdReader, Report, Reporter
from .settings import FrameControl, Settings
from .strips import ColumnsToLines, LinesToColumns, column_layout, queue_depth


class _KeyedVideoCore(wiring.Component):
    """The front half of both cores: from the input stream to hashed blocks."""

    def __init__(self, video: VideoFormat, max_width: int, **members: wiring.Member) -> None:
        require_choice("the largest width", max_width, range(KEYED_MIN_SIZE, 16385))
        self.video, self.max_width = video, max_width
        self._depth = queue_depth(video, max_width)
        self._control = FrameControl(video, max_width=max_width)
        self._framed = SkidBuffer(slot_layout(video))
        self._columns = LinesToColumns(video, depth=self._depth)
        self._output = SkidBuffer(video.beat)
        super().__init__(
            {
                "i": In(video.signature),
                "o": Out(video.signature),
                "settings": In(Settings),
                "apply": In(1),
                "faults": Out(Faults),
                "bad_size": Out(1),
                "next_frame": Out(32),
                **members,
            }
        )

    def _front(self, m: Module, credits: int) -> Hashers:
        """Build all but the link from `_framed` to `_columns`, and whatever feeds `_output`."""
        m.submodules.control = control = self._control
        m.submodules.input = first = SkidBuffer(self.video.beat)
        m.submodules.framer = framer = Framer(self.video, max_beats=control.max_beats)
        m.submodules.framed = self._framed
        m.submodules.columns = self._columns
        m.submodules.hashers = hashers = Hashers(self.video, max_width=self.max_width, credits=credits)
        m.submodules.output = self._output

        wiring.connect(m, wiring.flipped(self.i), first.i)
        chain(m, first, framer, self._framed)
        chain(m, self._columns, hashers)
        wiring.connect(m, self._output.o, wiring.flipped(self.o))
        m.d.sync += self.faults.eq(framer.faults)
        m.d.comb += [
            control.settings.eq(self.settings),
            control.apply.eq(self.apply),
            control.begin.eq(framer.begin),
            control.taken.eq(hashers.taken),
            framer.enabled.eq(control.enabled),
            framer.may_begin.eq(control.may_begin),
            framer.last_beat.eq(control.last_beat),
            framer.last_line.eq(control.last_line),
            hashers.prepared.eq(control.prepared),
            hashers.midstate.eq(control.midstate),
            hashers.image_id.eq(control.current.image_id),
            hashers.width.eq(control.current.width),
            self.bad_size.eq(control.bad_size),
            self.next_frame.eq(control.next_frame),
        ]
        return hashers


class KeyedVideoEmbedder(_KeyedVideoCore):
    """Marks a video stream under a key, one beat a clock, about seven lines behind its input.

    ::

        i ─ framer ─ lines to columns ─ hashers ─ columns to lines ─ o

    Pulse `apply` to take `settings`; they count from the next frame that starts. Until then, and while the
    size is bad, frames are dropped: nothing leaves unmarked. `faults` pulses on malformed input.
    """

    def __init__(self, video: VideoFormat, *, max_width: int = 3840) -> None:
        super().__init__(video, max_width)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        hashers = self._front(m, credits=self._depth)
        m.submodules.lines = lines = ColumnsToLines(self.video, depth=self._depth)
        chain(m, self._framed, self._columns)
        chain(m, lines, self._output)

        # Results shift in step by step. After a column's last step, place n holds its block n.
        result = hashers.o.payload
        blocks = Signal(len(hashers.blocks) * 16 * self.video.depth, reset_less=True)
        with m.If(hashers.o.valid):
            m.d.sync += blocks.eq(Cat(blocks, (lane.marked for lane in result.lanes))[-len(blocks) :])
        flags = register(m, result.common.flags, "flags")

        column = Signal(column_layout(self.video))
        for line, word in enumerate(column):
            m.d.comb += word.as_value()[word.samples.shape().size :].eq(flags[line])
            for n, block in enumerate(hashers.blocks):
                for k, index in enumerate(block.samples):
                    m.d.comb += word.samples[index].eq(
                        blocks.word_select(16 * n + 4 * line + k, self.video.depth)
                    )
        m.d.sync += lines.i.valid.eq(hashers.o.valid & result.common.column_end)
        m.d.comb += [lines.i.payload.eq(column), hashers.freed.eq(lines.freed)]
        return m


class KeyedVideoVerifier(_KeyedVideoCore):
    """Passes a video stream through, and sends on `report` each tampered block and each frame's count.

    It is set up as `KeyedVideoEmbedder` is, and expects the image IDs that such an embedder would use.
    `seen_id` is the ID that the latest frame carried. With `follow` high, a frame in which no block
    verifies makes the verifier count on from that ID.
    """

    def __init__(self, video: VideoFormat, *, max_width: int = 3840) -> None:
        super().__init__(
            video,
            max_width,
            report=Out(stream.Signature(Report)),
            follow=In(1),
            seen_id=Out(96),
            tampered_blocks=Out(32),
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        hashers = self._front(m, credits=Reporter.COLUMNS)
        framed, columns, output, control = self._framed.o, self._columns.i, self._output.i, self._control

        # The output forks off behind the framer, so only pixels that are checked get through.
        m.d.comb += [
            framed.ready.eq(columns.ready & output.ready),
            columns.payload.eq(framed.payload),
            columns.valid.eq(framed.valid & output.ready),
            output.payload.eq(framed.p.beat),
            output.valid.eq(framed.valid & framed.p.keep & columns.ready),
        ]

        m.submodules.reporter = reporter = Reporter(hashers)
        m.submodules.reader = reader = IdReader(hashers)
        for listener in reporter, reader:
            m.d.comb += [listener.i.valid.eq(hashers.o.valid), listener.i.payload.eq(hashers.o.payload)]
        wiring.connect(m, reporter.o, wiring.flipped(self.report))
        m.d.comb += [
            hashers.freed.eq(reporter.freed),
            self.tampered_blocks.eq(reporter.count),
            reader.begin.eq(control.begin),
            self.seen_id.eq(reader.seen_id),
            control.relock.eq(self.follow & reader.lost),
            control.relock_id.eq(reader.next_id),
        ]
        return m
