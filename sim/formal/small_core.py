"""Builds the small keyed video core on which the embedder and the verifier are proved.

It is the real pipeline with the real timetable, for frames of 16×8 pixels. Its queues are short, each of its block
RAMs is a `WatchedRam`, and its hash is a stand-in. Under the stand-in, each sample's residue depends on that sample
alone. So a proof can follow one sample, and still sees if it gets the residue of any other.
"""

from functools import partial

from amaranth.hdl import Cat, Module

from hntt_hw.gateware.buffers import SmallFifo
from hntt_hw.gateware.keyed.ring import SipRing
from hntt_hw.gateware.keyed.sideband import SidebandDelay
from hntt_hw.gateware.logic import taps
from hntt_hw.gateware.video.pipelines import EmbedderPipeline, VerifierPipeline
from hntt_hw.gateware.video.reporter import Reporter
from hntt_hw.gateware.video.row_transform import RowTransform

from .bench import WatchedRam, recorded
from .statement import past

WIDTH, HEIGHT = 16, 8
READ_AHEAD = 8
REPORT_AHEAD = 4


def residue_of(bit7, bit6):
    """Return the residue that the stand-in hash gives to a sample with these top two bits.

    The stand-in reads the two bits on different clocks.
    """
    return Cat(bit7 & ~bit6, bit6 & ~bit7)


class _Ring(SipRing):
    """Stands in for the hash. It reads the samples when the real ring does, and its tag is their residues.

    Attributes:
        readings: For the first and the second reading of each word of samples, a dictionary from the clocks since the
            job's start to the register that then holds that reading.
    """

    def elaborate(self, platform):
        m, self.readings = Module(), [[], []]
        for n in range(2):
            for turn, readings in enumerate(self.readings):
                read_at = min(self.timing.loaded_at(2 * (n + turn)), self._valid_until[n])
                bits = Cat(self.message[n][7 - turn :: 8])
                readings.append(dict(enumerate(taps(m, bits, self.latency - read_at, "reading"), read_at)))
        first, second = (Cat(word[self.latency] for word in readings) for readings in self.readings)
        m.d.comb += self.tag.eq(Cat(map(residue_of, first, second)))
        return m


class _Transform(RowTransform):
    """Stands in for the transform, and passes on the rows of the watermark unchanged."""

    def elaborate(self, platform):
        m = Module()
        row = self.watermark.as_value().word_select(self.row, 8)
        m.d.comb += self.residues.eq(past(m, row, self.latency))
        return m


class SmallCore:
    """Puts a small core on a `Bench`, with free video at its input and free stalls at its output.

    The inputs lean towards well-formed frames, so that random runs get far. They can still take any value.

    Attributes:
        ports: The pipeline.
        parts: Its inner signals, by the names of their modules.
        schedule: Its sizes.
        line_rams: The RAMs of the line buffer.
        residue_ram: The RAM of the residues or the remainders.
        ring: The stand-in hash.
        reporter, report_fifo: A verifier's `Reporter`, and the FIFO in it.
        sidebands: Each `SidebandDelay` of the hashers, by its name.
        spare_words, most_spare_words: The schedule's values, as they were when the core was built.
    """

    def __init__(self, bench, video, *, is_embedder):
        self.line_rams, residue_rams, rings, sidebands, reporters, fifos = [], [], [], [], [], []
        changes = {
            "video.settings.KEYED_MIN_SIZE": HEIGHT,
            "video.schedule.PIPELINE_CLOCKS": 1,
            "video.sender.READ_AHEAD": READ_AHEAD,
            "video.reporter.REPORT_AHEAD": REPORT_AHEAD,
            "video.hashers.SipRing": recorded(_Ring, rings),
            "video.hashers.SidebandDelay": recorded(SidebandDelay, sidebands),
            "video.hashers.watermark_of": lambda m, id_trit, tag: tag[:32],
            "video.hashers.RowTransform": _Transform,
            "video.pipelines.Reporter": recorded(Reporter, reporters),
            "video.reporter.SmallFifo": recorded(SmallFifo, fifos),
            "video.line_buffer.BlockRam": recorded(WatchedRam, self.line_rams, bench=bench),
            "video.residue_ram.BlockRam": recorded(WatchedRam, residue_rams, bench=bench),
        }
        kind = partial(EmbedderPipeline, repairable=False) if is_embedder else VerifierPipeline

        def make():
            core = kind(video, max_width=WIDTH)
            self.most_spare_words = core._schedule.most_spare_words
            self.spare_words = core._schedule.spare_words
            return core

        self.ports, self.parts = bench.build(make, changes)
        self.schedule = self.ports._schedule
        (self.residue_ram,) = residue_rams
        (self.ring,) = rings
        if not is_embedder:
            (self.reporter,), (self.report_fifo,) = reporters, fifos
        self.sidebands = {sideband._name: sideband for sideband in sidebands}
        self._drive(bench, video)

    def _drive(self, bench, video):
        m, core = bench.m, self.ports
        line_beats = WIDTH // video.pixels_per_clock
        place = bench.count(core.i.valid & core.i.ready, (line_beats * HEIGHT - 1).bit_length(), "place")
        m.d.comb += [
            core.settings.enable.eq(~bench.rarely(16)),
            core.settings.key.eq(1),
            core.settings.width.eq(WIDTH),
            core.settings.height.eq(HEIGHT),
            core.apply.eq(bench.rarely(8)),
            core.i.valid.eq(bench.in_bursts()),
            core.i.p.samples.eq(Cat(bench.noise(core.i.p.samples.shape().size - 8), bench.free(8))),
            core.i.p.first.eq((place == 0) ^ bench.rarely(32 * line_beats)),
            core.i.p.last.eq((place % line_beats == line_beats - 1) ^ bench.rarely(32 * line_beats)),
            core.o.ready.eq(bench.in_bursts()),
        ]
