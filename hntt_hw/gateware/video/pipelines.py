"""This module connects the parts of the keyed video cores. docs/video.md has the block diagram."""

import math

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..buffers import SkidBuffer, chain
from ..repair.preparer import Preparer
from .dispatcher import Dispatcher
from .format import VideoFormat
from .framer import Faults, Framer
from .hashers import HEADER_CLOCKS, Hashers
from .id_reader import IdReader
from .line_buffer import LineBuffer
from .reporter import Report, Reporter
from .residue_ram import Comparer, MarkStore
from .schedule import Schedule
from .sender import Sender
from .settings import FrameControl, Settings
from .splitter import Splitter, word_layout

#: The ports by which this package's register block and camera have closer control of a core than its users have.
#:
#: - `key_is_checked`: the host has made sure of a key, over several clocks, which spares the core a long path.
#: - `live_bytes`: the bytes of the frame number that `set_frame` leaves as they are.
#: - `omit_repair_data`: a repairable embedder marks as a plain one does.
#: - `finished`: a pulse for each frame. `failed` is high with it if the frame did not verify.
HOST = wiring.Signature(
    {
        "key_is_checked": Out(1),
        "live_bytes": Out(4),
        "omit_repair_data": Out(1),
        "finished": In(1),
        "failed": In(1),
    }
)
#: More frames than can be in a core at once. Each has at least eight words, and the FIFOs hold few.
_MAX_FRAMES = 63


def embedder_ports(video: VideoFormat) -> dict[str, wiring.Member]:
    """Return the public ports of an embedder."""
    return {
        "i": In(video.signature),
        "o": Out(video.signature),
        "settings": In(Settings),
        "apply": In(1),
        "faults": Out(Faults),
        "bad_size": Out(1),
        "next_frame": Out(32),
    }


def verifier_ports(video: VideoFormat) -> dict[str, wiring.Member]:
    """Return the public ports of a verifier."""
    return embedder_ports(video) | {
        "report": Out(stream.Signature(Report)),
        "follow": In(1),
        "seen_id": Out(96),
        "tampered_blocks": Out(32),
    }


def _copy(m: Module, source: wiring.Component, sink: wiring.Component, *names: str) -> None:
    """Drive each of these ports of `sink` from the port of `source` that has the same name."""
    m.d.comb += [getattr(sink, name).eq(getattr(source, name)) for name in names]


class _Pipeline(wiring.Component):
    """Holds what both cores have in common, which is the path from the input to the hashers' results."""

    def __init__(self, schedule: Schedule, ports: dict[str, wiring.Member], *, is_embedder: bool) -> None:
        video = schedule.video
        self._schedule = schedule
        self._word = word_layout(schedule, is_sent_on=is_embedder)
        self._control = FrameControl(video, max_width=schedule.max_width, max_frames=_MAX_FRAMES)
        self._framer = Framer(video, max_beats=math.ceil(schedule.max_width / video.pixels_per_clock))
        self._splitter = Splitter(schedule, self._word)
        self._lines = LineBuffer(schedule, self._word, reads_lines=is_embedder)
        self._dispatcher = Dispatcher(schedule)
        self._hashers = Hashers(schedule, self._word)
        # The framer's ready is the core's latest signal, and must not have to reach every sample.
        self._input = SkidBuffer(video.beat, late_bits=video.beat["samples"].width)
        self._output = SkidBuffer(video.beat)
        super().__init__(ports | {"host": In(HOST)})

    def _connect_common_parts(self, m: Module) -> None:
        """Connect all but the link from the framer to the splitter, and whatever feeds the output's buffer."""
        m.submodules.control = control = self._control
        m.submodules.input = self._input
        m.submodules.framer = framer = self._framer
        m.submodules.splitter = splitter = self._splitter
        m.submodules.lines = lines = self._lines
        m.submodules.dispatcher = dispatcher = self._dispatcher
        m.submodules.hashers = hashers = self._hashers
        m.submodules.output = self._output

        wiring.connect(m, wiring.flipped(self.i), self._input.i)
        chain(m, self._input, framer)
        wiring.connect(m, self._output.o, wiring.flipped(self.o))
        wiring.connect(m, dispatcher.read, lines.pair_read)
        wiring.connect(m, dispatcher.job, hashers.job)
        _copy(m, self, control, "settings", "apply")
        _copy(m, control, self, "bad_size", "next_frame")
        _copy(m, control, framer, "enabled", "may_begin", "size")
        _copy(m, control, hashers, "header", "key", "follows", "start", "frame_key", "image_id")
        _copy(m, dispatcher, hashers, "header_job", "read_step", "is_lower")
        m.d.sync += self.faults.eq(framer.faults)
        m.d.comb += [
            control.has_key.eq(self.host.key_is_checked | self.settings.key.any()),
            control.live_bytes.eq(self.host.live_bytes),
            control.begin.eq(framer.begin),
            control.taken.eq(hashers.taken),
            control.finished.eq(self.host.finished),
            splitter.has_room.eq(lines.has_room),
            lines.words.eq(control.size.words),
            lines.i.valid.eq(splitter.o.valid),
            lines.i.p.word.eq(splitter.o.p.word),
            lines.i.p.line_end.eq(splitter.o.p.line_end),
            dispatcher.words.eq(control.size.words),
            dispatcher.column_complete.eq(splitter.column_complete),
            dispatcher.frame_begins.eq(splitter.frame_begins),
            dispatcher.header_is_ready.eq(hashers.header_is_ready),
            hashers.pair.eq(lines.pair),
        ]


class EmbedderPipeline(_Pipeline):
    """Implements a `KeyedVideoEmbedder`, with the same parameters, ports and timing, and the extra port `host`."""

    def __init__(self, video: VideoFormat, *, max_width: int, repairable: bool) -> None:
        self._preparer = Preparer(video, header_clocks=HEADER_CLOCKS) if repairable else None
        schedule = Schedule(video, max_width, needs_early_header=repairable)
        super().__init__(schedule, embedder_ports(video), is_embedder=True)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size = self._control.size
        self._connect_common_parts(m)
        if preparer := self._preparer:
            m.submodules.preparer = preparer
            m.d.comb += [
                preparer.midstate.eq(self._hashers.early_midstate),
                preparer.apply.eq(self.apply),
                preparer.bypass.eq(self.host.omit_repair_data),
            ]
            chain(m, self._framer, preparer, self._splitter)
        else:
            chain(m, self._framer, self._splitter)

        m.submodules.marks = marks = MarkStore(self._schedule)
        m.submodules.sender = sender = Sender(self._schedule, self._word)
        wiring.connect(m, self._hashers.o, marks.i)
        wiring.connect(m, sender.advance, marks.advance)
        wiring.connect(m, sender.read, self._lines.line_read)
        chain(m, sender, self._output)
        _copy(m, marks, sender, "column_done", "residues")
        m.d.comb += [
            marks.width.eq(size.width),
            sender.words.eq(size.words),
            sender.word.eq(self._lines.line_word),
            self.host.finished.eq(sender.finished),
        ]
        return m


class VerifierPipeline(_Pipeline):
    """Implements a `KeyedVideoVerifier`, with the same parameters, ports and timing, and the extra port `host`."""

    def __init__(self, video: VideoFormat, *, max_width: int) -> None:
        schedule = Schedule(video, max_width, has_report=True)
        super().__init__(schedule, verifier_ports(video), is_embedder=False)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        control = self._control
        splitter = self._splitter
        self._connect_common_parts(m)

        # The output forks off behind the framer, so only pixels that are checked get through.
        framed, output = self._framer.o, self._output.i
        m.d.comb += [
            framed.ready.eq(splitter.i.ready & output.ready),
            splitter.i.payload.eq(framed.payload),
            splitter.i.valid.eq(framed.valid & output.ready),
            output.payload.eq(framed.p.beat),
            output.valid.eq(framed.valid & framed.p.keep & splitter.i.ready),
        ]

        m.submodules.comparer = comparer = Comparer(self._schedule)
        m.submodules.reporter = reporter = Reporter(self._schedule)
        m.submodules.reader = reader = IdReader(self._schedule, max_frames=_MAX_FRAMES)
        wiring.connect(m, self._hashers.o, comparer.expected)
        wiring.connect(m, comparer.failures, reporter.i)
        wiring.connect(m, comparer.o, reader.i)
        wiring.connect(m, reporter.o, wiring.flipped(self.report))
        m.d.sync += control.relock.eq(self.follow & reader.lost)
        _copy(m, reporter, self.host, "finished", "failed")
        m.d.comb += [
            comparer.i.valid.eq(splitter.o.valid),
            comparer.i.p.remainders.eq(splitter.o.p.remainders),
            comparer.i.p.line_end.eq(splitter.o.p.line_end),
            comparer.width.eq(control.size.width),
            self._lines.column_done.valid.eq(comparer.o.valid & comparer.o.p.column_end),
            self._lines.column_done.p.line_end.eq(comparer.o.p.line_end),
            reporter.size.eq(control.size),
            reporter.job_starts.eq(self._dispatcher.job.valid),
            self._dispatcher.may_start.eq(reporter.may_start),
            self.tampered_blocks.eq(reporter.count),
            reader.begin.eq(control.start),
            self.seen_id.eq(reader.seen_id),
            control.relock_id.eq(reader.seen_id),
            control.relock_step.eq(reader.ahead),
        ]
        return m
