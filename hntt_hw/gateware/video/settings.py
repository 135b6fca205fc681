"""This module holds the run-time settings of the keyed video cores, and applies them frame by frame."""

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ...model.options import KEYED_MIN_SIZE
from ..keyed import header
from ..logic import at_most, count, register, wire
from .format import VideoFormat, block_width, header_words, word_pixels
from .framer import Size

#: `frame` is the next frame's number, and is taken only with `set_frame`; otherwise the count runs on.
Settings = data.StructLayout(
    {"enable": 1, "width": 16, "height": 16, "key": 128, "stream_id": 64, "frame": 32, "set_frame": 1}
)


class FrameControl(wiring.Component):
    """Decides when a frame may begin, and gives each frame the settings that were in force at its first beat.

    There are two copies of the key and the image ID. One is as last applied. The other follows it until a frame
    begins, and then stands still until the hashers have no more use for it. So nothing that is applied later can
    affect a frame that is under way::

        may_begin  ‾‾‾‾‾\\____________________________/‾‾‾     falls a clock late; a frame is longer than that
        begin      __/‾\\_________________________________
        frame_key  ====<       this frame's         >====     and likewise `image_id`
        taken      _________________________________/‾\\___

    All frames under way have the same size, so a new size waits until each of them has finished. Once all 2^32
    frame numbers have been used, the core is disabled until it is given a number again.

    Parameters:
        video: The format of the pixels.
        max_width: The widest frame that is allowed.
        max_frames: The most frames that can be under way at once.

    Ports:
        settings, apply (in): The settings are taken on each clock on which `apply` is high.
        live_bytes (in): The bytes of the frame number that keep the count's value, even with `set_frame`.
        has_key (in): Whether `settings` has a key. Without one, the core is not enabled.
        relock (in): A pulse sets the next frame's image ID to `relock_id`, with `relock_step` added to its number.
        enabled, may_begin (out), begin (in): To and from the `Framer`.
        start (out): `begin`, a clock later.
        bad_size (out): The size that was last applied is not allowed.
        next_frame (out): The number that the next frame will get.
        size (out): The size of the frames under way.
        key (out): The key as last applied.
        follows (out): High if the frame's copies will take the applied values on the next clock.
        frame_key, image_id (out): The copies for the frame that began last.
        header (out): That frame's header, which is made of `size` and `image_id`.
        taken (in): A pulse releases those copies.
        finished (in): A pulse for each frame that has left the core.
    """

    def __init__(self, video: VideoFormat, *, max_width: int, max_frames: int) -> None:
        self._video = video
        self._max_width = max_width
        self._max_frames = max_frames
        super().__init__(
            {
                "settings": In(Settings),
                "live_bytes": In(4),
                "apply": In(1),
                "has_key": In(1),
                "relock": In(1),
                "relock_id": In(96),
                "relock_step": In(range(max_frames + 2)),
                "enabled": Out(1),
                "bad_size": Out(1),
                "next_frame": Out(32),
                "may_begin": Out(1),
                "begin": In(1),
                "size": Out(Size),
                "image_id": Out(96),
                "start": Out(1),
                "key": Out(128),
                "follows": Out(1),
                "frame_key": Out(128),
                "header": Out(header.Words),
                "taken": In(1),
                "finished": In(1),
            }
        )
        # These signals are attributes because the formal proofs refer to them.
        self.free = Signal(init=1)  # no frame is using the copies
        self.origin = Signal(32)  # where the count started
        self.counted = Signal()  # the count has moved since then

    def _count_frames(self, m: Module, stream_id: Signal) -> None:
        """The count moves a clock after `begin`, and leaves alone the bytes that were set in between."""
        new, number = self.settings, self.next_frame
        following = wire(m, (number + 1)[:32], "following")
        relocked = wire(
            m, (Cat(1, self.relock_id[64:]) + Cat(self.start, self.relock_step))[1:33], "relocked"
        )
        sets = wire(m, Mux(self.apply & new.set_frame, ~self.live_bytes, 0), "sets")
        fresh = register(m, sets, "fresh", reset=True)
        for byte in range(4):
            bits = slice(8 * byte, 8 * byte + 8)
            with m.If(sets[byte]):
                m.d.sync += number[bits].eq(new.frame[bits])
            with m.Elif(self.relock):
                m.d.sync += number[bits].eq(relocked[bits])
            with m.Elif(self.start & ~fresh[byte]):
                m.d.sync += number[bits].eq(following[bits])
        with m.If(self.apply):
            m.d.sync += stream_id.eq(new.stream_id)
        with m.Elif(self.relock):
            m.d.sync += stream_id.eq(self.relock_id)

        restarts = sets.any() | fresh.any() | self.relock
        m.d.sync += self.counted.eq((self.counted | self.start) & ~restarts)
        with m.If(~self.counted):
            m.d.sync += self.origin.eq(number)

    def _size_of(self, width: Value, height: Value) -> Value:
        """Return the `Size` of a frame of this width and height."""
        step = block_width(self._video)

        def in_groups_of(pixels: int, field: str) -> Value:
            rounded_up = width + (pixels - step) if pixels > step else width
            return Cat(rounded_up, Const(0, 16))[pixels.bit_length() - 1 :][: Size[field].width]

        beats = in_groups_of(self._video.pixels_per_clock, "beats")
        return Cat(width, height, beats, in_groups_of(word_pixels(self._video), "words"))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        video = self._video
        new = self.settings
        large = ~at_most(new.width, KEYED_MIN_SIZE - 1) & ~at_most(new.height, KEYED_MIN_SIZE - 1)
        whole_blocks = ~Cat(new.width & block_width(video) - 1, new.height[:2]).any()
        size_ok = wire(m, large & whole_blocks & at_most(new.width, self._max_width), "size_ok")
        stream_id = Signal(64)
        # Only the bits that an allowed size can have are kept. With any other size, no frame begins.
        new_width = (new.width & (1 << self._max_width.bit_length()) - block_width(video))[:16]
        new_height = new.height & 0xFFFC
        width = Signal(16)
        height = Signal(16)
        resizing = Signal()
        self._count_frames(m, stream_id)

        # A frame keeps its copies for longer than this comparison takes, so no frame can slip in before it.
        parts = (self.next_frame.word_select(n, 8) == self.origin.word_select(n, 8) for n in range(4))
        same = register(m, Cat(self.counted & equal for equal in parts), "same", reset=True)
        spent = register(m, same.all() & self.counted, "spent", reset=True) & self.counted
        # Checking a size takes a clock, in which `rises` keeps frames from beginning.
        sized = Signal()  # the size that was last applied is a good one
        rises = self.apply & ~register(m, self.apply, "applied", reset=True)
        given, had = Cat(new_width, new_height), Cat(width, height)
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
            m.d.sync += [resizing.eq(0), self.size.eq(self._size_of(width, height))]
        with m.If(resizes):
            m.d.sync += resizing.eq(1)
        with m.If(self.apply):
            m.d.sync += [
                self.key.eq(new.key),
                width.eq(new_width),
                height.eq(new_height),
                self.bad_size.eq(~size_ok),
                sized.eq(size_ok),
            ]

        # Between frames the copies follow the settings, so `begin` has only to stop them.
        image_id = Signal(96, reset_less=True)
        frame_key = Signal(128, reset_less=True, name="key_of_frame")
        with m.If(self.free):
            m.d.sync += [image_id.eq(Cat(stream_id, self.next_frame)), frame_key.eq(self.key)]
        m.d.comb += [
            self.follows.eq((self.free & ~self.begin) | self.taken),
            self.image_id.eq(image_id),
            self.frame_key.eq(frame_key),
            self.header.eq(header_words(video, self.size, image_id)),
        ]
        m.d.sync += [self.start.eq(self.begin), self.free.eq(self.follows)]
        return m
