"""The keyed scheme on a video stream."""

import math

from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..buffers import SkidBuffer, chain
from ..repair.preparer import Preparer
from .columns import Schedule
from .format import VideoFormat, require_max_width
from .framer import Faults, Framer
from .hashers import Hashers, gather
from .reporter import IdReader, Report, Reporter
from .settings import FrameControl, Settings
from .strips import Beats, Strips, depth_for


class _KeyedVideoCore(wiring.Component):
    """The front half of both cores: from the input stream to hashed blocks."""

    def __init__(
        self, video: VideoFormat, max_width: int, *, rewrites: bool, **members: wiring.Member
    ) -> None:
        require_max_width(max_width)
        self.video, self.max_width = video, max_width
        schedule, depth = Schedule(video), depth_for(video, max_width)
        self._control = FrameControl(video, max_width=max_width, max_frames=2 * depth - 1)
        self._framer = Framer(video, max_beats=math.ceil(max_width / video.pixels_per_clock))
        self._strips = Strips(schedule, depth=depth, rewrites=rewrites)
        self._hashers = Hashers(schedule, max_width=max_width)
        # The framer's ready is the core's latest signal, and must not have to reach every sample.
        self._input = SkidBuffer(video.beat, late_bits=video.beat["samples"].width)
        self._output = SkidBuffer(video.beat)
        # For the register map: the bytes of the frame number that `set_frame` leaves alone, and a frame's end.
        self._live_bytes, self._finished = self._control.live_bytes, self._control.finished
        # The register map looks at the key a few clocks ahead, and so spares the long path from it to `enabled`.
        self._key_is_checked = Signal(name="key_is_checked")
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

    def _front(self, m: Module) -> None:
        """Build all but the link from the framer to the strips, and whatever feeds `_output`."""
        m.submodules.control = control = self._control
        m.submodules.input = first = self._input
        m.submodules.framer = framer = self._framer
        m.submodules.strips = strips = self._strips
        m.submodules.hashers = hashers = self._hashers
        m.submodules.output = self._output

        wiring.connect(m, wiring.flipped(self.i), first.i)
        chain(m, first, framer)
        wiring.connect(m, self._output.o, wiring.flipped(self.o))
        m.d.sync += self.faults.eq(framer.faults)
        m.d.comb += [
            control.settings.eq(self.settings),
            control.apply.eq(self.apply),
            control.has_key.eq(self._key_is_checked | self.settings.key.any()),
            control.begin.eq(framer.begin),
            control.taken.eq(hashers.taken),
            framer.enabled.eq(control.enabled),
            framer.may_begin.eq(control.may_begin),
            framer.size.eq(control.size),
            strips.size.eq(control.size),
            strips.prepared.eq(control.prepared),
            hashers.column_comes.eq(strips.column_comes),
            hashers.column.eq(strips.column),
            hashers.midstate.eq(control.midstate),
            hashers.image_id.eq(control.image_id),
            hashers.width.eq(control.size.width),
            self.bad_size.eq(control.bad_size),
            self.next_frame.eq(control.next_frame),
        ]


class KeyedVideoEmbedder(_KeyedVideoCore):
    """Marks a video stream under a key, one beat a clock, about seven lines behind its input.

    ::

        i ─ framer ─ strips ─ beats ─ o
                      │  ▲
                     hashers

    Pulse `apply` to take `settings`; they count from the next frame that starts. Until then, and while the
    size is bad or the key is all zeros, frames are dropped: nothing leaves unmarked.
    `faults` pulses on malformed input. With `repairable`, the frames also carry repair data.
    """

    def __init__(self, video: VideoFormat, *, max_width: int = 3840, repairable: bool = False) -> None:
        self._preparer = Preparer(video) if repairable else None
        super().__init__(video, max_width, rewrites=True)

    def elaborate(self, platform: object) -> Module:
        m, strips = Module(), self._strips
        self._front(m)
        m.submodules.beats = beats = Beats(self.video)
        if preparer := self._preparer:
            m.submodules.preparer = preparer
            m.d.comb += [preparer.midstate.eq(self._control.midstate), preparer.apply.eq(self.apply)]
            chain(m, self._framer, preparer, strips)
        else:
            chain(m, self._framer, strips)
        wiring.connect(m, strips.lines, beats.i)
        chain(m, beats, self._output)
        marked = gather(m, self._hashers)
        m.d.comb += [
            strips.rewrite.eq(self._hashers.column_is_due),
            strips.marked.eq(marked),
            self._finished.eq(beats.finished),
        ]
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
            rewrites=False,
            report=Out(stream.Signature(Report)),
            follow=In(1),
            seen_id=Out(96),
            tampered_blocks=Out(32),
        )
        self._failed = Signal(name="failed")
        self._reporter = Reporter(self._hashers, max_width=max_width)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._front(m)
        framed, strips, output = self._framer.o, self._strips, self._output.i
        control, hashers = self._control, self._hashers

        # The output forks off behind the framer, so only pixels that are checked get through.
        m.d.comb += [
            framed.ready.eq(strips.i.ready & output.ready),
            strips.i.payload.eq(framed.payload),
            strips.i.valid.eq(framed.valid & output.ready),
            output.payload.eq(framed.p.beat),
            output.valid.eq(framed.valid & framed.p.keep & strips.i.ready),
        ]

        m.submodules.reporter = reporter = self._reporter
        m.submodules.reader = reader = IdReader(hashers)
        for listener in reporter, reader:
            m.d.comb += [listener.i.valid.eq(hashers.o.valid), listener.i.payload.eq(hashers.o.payload)]
        wiring.connect(m, reporter.o, wiring.flipped(self.report))
        m.d.comb += [
            reporter.size.eq(control.size),
            reporter.sent.eq(strips.sends),
            strips.may_send.eq(reporter.may_send),
            self.tampered_blocks.eq(reporter.count),
            self._finished.eq(reporter.finished),
            self._failed.eq(reporter.failed),
            reader.begin.eq(control.start),
            self.seen_id.eq(reader.seen_id),
            control.relock.eq(self.follow & reader.lost),
            control.relock_id.eq(reader.next_id),
        ]
        return m
