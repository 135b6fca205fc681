"""Run-time settings of the keyed video cores, and how they move from frame to frame."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.options import KEYED_MIN_SIZE
from ..keyed import header
from ..keyed.header import HeaderHasher
from ..keyed.siphash import State
from ..logic import at_most, count, register, wire
from .format import VideoFormat, block_width, header_layout, word_pixels
from .framer import Size

#: `frame` is the next frame's number, and is taken only with `set_frame`; otherwise the count runs on.
Settings = data.StructLayout(
    {"enable": 1, "width": 16, "height": 16, "key": 128, "stream_id": 64, "frame": 32, "set_frame": 1}
)


class FrameControl(wiring.Component):
    """Keeps the settings for the next frame, and hashes a frame's header while its first lines arrive.

    `apply` takes `settings`, except for the `live_bytes` of the frame number, which keep the count's. They
    enable the core only if `has_key`. A frame gets the settings in force on the clock of its `begin`::

        may_begin ‾‾‾‾‾\\____________________________/‾‾‾     falls a clock late; a frame is longer
        begin     __/‾\\_________________________________
        prepared  ________________/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\\___     `image_id` and `midstate` are this frame's
        taken     _________________________________/‾\\___    the hashers have copied them

    All frames under way have one `size`, so a new size waits until each has been `finished`. `relock`
    replaces the next frame's image ID. Once all 2^32 numbers have been used the core is not `enabled`,
    until it is given a number again.
    """

    def __init__(self, video: VideoFormat, *, max_width: int, max_frames: int) -> None:
        self._video, self._max_width, self._max_frames = video, max_width, max_frames
        super().__init__(
            {
                "settings": In(Settings),
                "live_bytes": In(4),
                "apply": In(1),
                "has_key": In(1),
                "relock": In(1),
                "relock_id": In(96),
                "enabled": Out(1),
                "bad_size": Out(1),
                "next_frame": Out(32),
                "may_begin": Out(1),
                "begin": In(1),
                "size": Out(Size),
                "image_id": Out(96),
                "prepared": Out(1),
                "midstate": Out(State),
                "taken": In(1),
                "finished": In(1),
            }
        )
        # The proofs refer to these.
        self.free = Signal(init=1)  # the next frame's header is not in use
        self.origin = Signal(32)  # where the count started
        self.counted = Signal()  # it has moved since
        self.start = Signal()

    def _count_frames(self, m: Module, stream_id: Signal) -> None:
        """The count moves a clock after `begin`, and leaves alone the bytes that were set in between."""
        new, number, following = self.settings, self.next_frame, self.next_frame + 1
        sets = wire(m, Mux(self.apply & new.set_frame, ~self.live_bytes, 0), "sets")
        fresh = register(m, sets, "fresh", reset=True)
        for byte in range(4):
            bits = slice(8 * byte, 8 * byte + 8)
            with m.If(sets[byte]):
                m.d.sync += number[bits].eq(new.frame[bits])
            with m.Elif(self.start & ~fresh[byte]):
                m.d.sync += number[bits].eq(following[bits])
            with m.Elif(self.relock & ~self.start):
                m.d.sync += number[bits].eq(self.relock_id[64:][bits])
        with m.If(self.apply):
            m.d.sync += stream_id.eq(new.stream_id)
        with m.Elif(self.relock & ~self.start):
            m.d.sync += stream_id.eq(self.relock_id)

        restarts = sets.any() | fresh.any() | self.relock
        m.d.sync += self.counted.eq((self.counted | self.start) & ~restarts)
        with m.If(~self.counted):
            m.d.sync += self.origin.eq(number)

    def elaborate(self, platform: object) -> Module:
        m, video, new = Module(), self._video, self.settings
        large = ~at_most(new.width, KEYED_MIN_SIZE - 1) & ~at_most(new.height, KEYED_MIN_SIZE - 1)
        whole_blocks = ~Cat(new.width & block_width(video) - 1, new.height[:2]).any()
        size_ok = wire(m, large & whole_blocks & at_most(new.width, self._max_width), "size_ok")
        key = Signal(128)
        stream_id = Signal(64)
        width = Signal(16)
        height = Signal(16)
        resizing = Signal()
        self._count_frames(m, stream_id)

        # A frame's header takes longer than this comparison, so no frame can slip in before it.
        parts = (self.next_frame.word_select(n, 8) == self.origin.word_select(n, 8) for n in range(4))
        same = register(m, Cat(self.counted & equal for equal in parts), "same", reset=True)
        spent = register(m, same.all() & self.counted, "spent", reset=True) & self.counted
        # Checking a size takes a clock, in which `rises` keeps frames from beginning.
        sized = Signal()  # the size that was last applied is a good one
        rises = self.apply & ~register(m, self.apply, "applied", reset=True)
        given, had = Cat(new.width, new.height), Cat(width, height)
        differs = Cat(self.apply & (given.word_select(n, 8) != had.word_select(n, 8)) for n in range(4))
        resizes = register(m, differs, "differs", reset=True).any()
        wanted = Mux(self.apply, new.enable & self.has_key & (new.set_frame | ~spent), self.enabled & ~spent)
        m.d.sync += [
            self.enabled.eq(wanted & (sized | rises)),
            self.may_begin.eq(wanted & sized & ~rises & ~resizes & ~resizing & self.free),
        ]

        under_way = Signal(range(self._max_frames + 1))
        count(m, under_way, self.start, self.finished)
        with m.If(resizing & self.free & register(m, under_way == 0, "empty")):
            beats, words = (
                (width - (1 + n)) >> n.bit_length() - 1 for n in (video.pixels_per_clock, word_pixels(video))
            )
            m.d.sync += [
                resizing.eq(0),
                self.size.width.eq(width),
                self.size.height.eq(height),
                self.size.beats_less_two.eq(beats),
                self.size.words_less_two.eq(words),
                self.size.lines_less_two.eq(height - 2),
            ]
        with m.If(resizes):
            m.d.sync += resizing.eq(1)
        with m.If(self.apply):
            m.d.sync += [
                key.eq(new.key),
                width.eq(new.width),
                height.eq(new.height),
                self.bad_size.eq(~size_ok),
                sized.eq(size_ok),
            ]

        # Between frames the header follows the settings, so `begin` has only to stop it.
        m.submodules.header = hasher = HeaderHasher()
        image_id = Signal(96, reset_less=True)
        with m.If(self.free):
            m.d.sync += image_id.eq(Cat(stream_id, self.next_frame))
        colour, subsampling = header_layout(video)
        fields = {"colour": Const(colour, 2), "subsampling": Const(subsampling, 8), "image_id": image_id}
        m.d.comb += [
            hasher.idles.eq((self.free & ~self.begin) | self.taken),
            hasher.start.eq(self.start),
            hasher.key.eq(key),
            hasher.header.eq(
                header.words(video.depth, width=self.size.width, height=self.size.height, **fields)
            ),
            self.midstate.eq(hasher.state),
            self.image_id.eq(image_id),
        ]
        m.d.sync += [
            self.start.eq(self.begin),
            self.free.eq(hasher.idles),
            self.prepared.eq((self.prepared | hasher.done) & ~self.taken),
        ]
        return m
